"""Parse a covariate formula, written as in R or formulaic, without evaluating any of it.

The result names its variables x0, x1, ..., so formulaic never sees a user's text.
"""

import re
from dataclasses import dataclass
from typing import NoReturn

from ract_lib.errors import InputError

ELEMENTWISE = ("log", "log2", "log10", "log1p", "sqrt", "exp", "abs", "scale", "center", "I")
CATEGORICAL = ("factor", "as.factor", "C")
BASES = {"poly": "degree", "ns": "df"}  # and the name of each one's second argument
COMPONENTS = "pcs"

_MAX_TOKENS = 400
_MAX_DEPTH = 20
_MAX_ORDER = 10
_MAX_COMPONENTS = 100
_MAX_TERMS = 500
_ON_ITS_OWN = "pcs() is added once, as a term of its own, as in age + pcs(3)"
_TOKEN = re.compile(
    r"""\s*(?:
        `(?P<quoted>[^`]+)`
      | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![\w.])
      | (?P<name>[^\W\d][\w.]*)
      | (?P<symbol>\*\*|[-+*/:^(),=~])
      | (?P<other>\S+)
    )""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Operation:
    """An arithmetic operator or one of the allowed functions, with its operands."""

    name: str
    operands: tuple["Expression", ...]


Expression = Operation | str | float  # a str is a column's name


@dataclass(frozen=True)
class Variable:
    label: str  # as the user wrote it
    expression: Expression


@dataclass(frozen=True)
class Formula:
    structure: str  # such as "x0 + x1 + x0:x1", where xi is variables[i]
    variables: tuple[Variable, ...]
    columns: tuple[str, ...]
    factors: frozenset[str]  # the columns that appear only inside factor()
    notes: tuple[str, ...]
    components: int  # of the whole table, which are no part of `structure`


def parse_formula(text: str | None) -> Formula:
    """Raise InputError for anything but columns, formula operators and the allowed functions."""
    return _Parser(text or "").parse()


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    start: int
    end: int


@dataclass(frozen=True)
class _Terms:
    text: str
    most: int = 1  # an upper bound on the terms that `text` expands to
    variable: Variable | None = None  # set where `text` is one variable and nothing else


class _Parser:
    """Recursive descent with R's precedence: one grammar for terms, one for arithmetic."""

    def __init__(self, text: str):
        self.text = text
        self.tokens = [
            _Token(kind, found[kind].replace("**", "^") if kind == "symbol" else found[kind],
                   found.end() - len(found[0].lstrip()), found.end())
            for found in _TOKEN.finditer(text)
            if (kind := found.lastgroup)
        ]  # fmt: skip
        self.tokens.append(_Token("end", "", len(text), len(text)))
        self.position = 0
        self.variables: list[Variable] = []
        self.columns: list[str] = []
        self.factors: list[str] = []
        self.notes: list[str] = []
        self.components = 0

    def parse(self) -> Formula:
        self._check_size()
        self._accept("~")
        terms = _Terms("1") if self._next.kind == "end" else self._sum()
        if self._next.kind != "end":
            self._unexpected()
        if terms.most > _MAX_TERMS:
            self._fail(f"it expands to more than {_MAX_TERMS} terms")
        columns = tuple(dict.fromkeys(self.columns))
        factors = frozenset(c for c in columns if self.factors.count(c) == self.columns.count(c))
        variables, notes = tuple(self.variables), tuple(self.notes)
        return Formula(terms.text, variables, columns, factors, notes, self.components)

    def _sum(self) -> _Terms:
        terms = self._product()
        while operator := self._accept("+", "-"):
            right = self._product()
            if operator == "-" and right.text == "1":
                self._fail("the intercept is always fitted and cannot be removed")
            terms = _Terms(f"{terms.text} {operator} {right.text}", terms.most + right.most)
        return terms

    def _product(self) -> _Terms:
        terms = self._interaction()
        while operator := self._accept("*", "/"):
            right = self._interaction()
            most = (terms.most + 1) * (right.most + 1) - 1
            terms = _Terms(f"({terms.text} {operator} {right.text})", most)
        return terms

    def _interaction(self) -> _Terms:
        terms = self._crossing()
        while self._accept(":"):
            right = self._crossing()
            terms = _Terms(f"{terms.text}:{right.text}", terms.most * right.most)
        return terms

    def _crossing(self) -> _Terms:
        terms = self._term()
        if not self._accept("^"):
            return terms
        order = self._order()
        if terms.variable is None:
            return _Terms(f"({terms.text}**{order})", terms.most**order)
        base = terms.variable.expression
        if isinstance(base, Operation) and base.name in CATEGORICAL:
            self._fail(f"{terms.variable.label} has no powers")
        # R reads age^2 as plain age, which nobody who writes it means.
        written = f"{terms.variable.label}^{order}"
        self.notes.append(f"In the covariates, {written} was read as the power I({written}).")
        return self._register(f"I({written})", Operation("^", (base, order)))

    def _term(self) -> _Terms:
        first = self._next
        if self._accept("("):
            inner = self._sum()
            self._expect(")")
            return _Terms(f"({inner.text})", inner.most, inner.variable)
        if first.text == "-" or (first.kind == "number" and float(first.text) == 0):
            self._fail("the intercept is always fitted and cannot be removed")
        if first.kind == "number":
            beside = self.tokens[self.position - 1].text, self.tokens[self.position + 1].text
            if first.text != "1" or set(beside) & set("*/:^"):
                self._fail("arithmetic goes inside I(), as in I(age / 10)")
            self.position += 1
            return _Terms("1")
        if first.text == COMPONENTS and self.tokens[self.position + 1].text == "(":
            return self._components()
        expression = self._operand(outermost=True)
        label = self.text[first.start : self.tokens[self.position - 1].end]
        return self._register(expression if isinstance(expression, str) else label, expression)

    def _components(self) -> _Terms:
        before = [token.text for token in self.tokens[: self.position]]
        self.position += 2
        count = self._order(_MAX_COMPONENTS)
        self._expect(")")
        is_added = before[-1:] in ([], ["+"], ["~"]) and self._next.text not in set("*/:^")
        if self.components or not is_added or before.count("(") > before.count(")"):
            self._fail(_ON_ITS_OWN)
        self.components = count
        return _Terms("1")

    def _register(self, label: str, expression: Expression) -> _Terms:
        known = [variable.expression for variable in self.variables]
        if expression not in known:
            known.append(expression)
            self.variables.append(Variable(label, expression))
        index = known.index(expression)
        if isinstance(expression, Operation) and expression.name in BASES:
            return _Terms(f"{expression.name}(x{index}, {expression.operands[1]})")
        return _Terms(f"x{index}", 1, self.variables[index])

    def _arithmetic(self, levels: tuple[str, ...] = ("+-", "*/")) -> Expression:
        if not levels:
            return self._power()
        value = self._arithmetic(levels[1:])
        while operator := self._accept(*levels[0]):
            value = Operation(operator, (value, self._arithmetic(levels[1:])))
        return value

    def _power(self) -> Expression:
        if self._accept("-"):
            return Operation("-", (0.0, self._power()))
        base = self._operand()
        return Operation("^", (base, self._power())) if self._accept("^") else base

    def _operand(self, outermost: bool = False) -> Expression:
        if self._accept("("):
            inner = self._arithmetic()
            self._expect(")")
            return inner
        token = self._next
        if token.kind not in ("number", "name", "quoted"):
            self._unexpected()
        self.position += 1
        if token.kind == "number":
            return float(token.text)
        if token.kind == "name" and self._accept("("):
            return self._call(token.text, outermost)
        self.columns.append(token.text)
        return token.text

    def _call(self, function: str, outermost: bool) -> Operation:
        allowed = (*ELEMENTWISE, *CATEGORICAL, *BASES, COMPONENTS)
        if function not in allowed:
            self._fail(f"{function}() is not one of the allowed functions: {', '.join(allowed)}")
        if function not in ELEMENTWISE and not outermost:
            self._fail(f"{function}() cannot stand inside another function")
        operands: tuple[Expression, ...] = (self._arithmetic(),)
        if function in CATEGORICAL:
            if not isinstance(operands[0], str):
                self._fail(f"{function}() takes the name of one column")
            self.factors.append(operands[0])
        if function in BASES:
            self._expect(",")
            if self._next.text == BASES[function]:
                self.position += 1
                self._expect("=")
            operands += (self._order(),)
        if self._next.text == ",":
            self._fail(f"{function}() takes no further argument")
        self._expect(")")
        return Operation(function, operands)

    def _order(self, most: int = _MAX_ORDER) -> int:
        text = self._next.text
        if text not in map(str, range(1, most + 1)):
            self._fail(f"expected a whole number from 1 to {most}, not '{text}'")
        self.position += 1
        return int(text)

    @property
    def _next(self) -> _Token:
        return self.tokens[self.position]

    def _accept(self, *symbols: str) -> str | None:
        token = self._next
        if token.kind != "symbol" or token.text not in symbols:
            return None
        self.position += 1
        return token.text

    def _expect(self, symbol: str) -> None:
        if not self._accept(symbol):
            self._fail(f"expected '{symbol}' at character {self._next.start + 1}")

    def _check_size(self) -> None:
        depth = 0
        for token in self.tokens:
            depth += {"(": 1, ")": -1}.get(token.text, 0)
            if depth > _MAX_DEPTH or len(self.tokens) > _MAX_TOKENS:
                self._fail("it is too long, or nested too deeply")

    def _unexpected(self) -> NoReturn:
        token = self._next
        if token.kind == "end":
            self._fail("it ends too early")
        hint = {"~": "give only the right-hand side", ",": "join covariates with +"}.get(
            token.text, "join covariates with +, and put an unusual name in `backticks`"
        )
        self._fail(f"unexpected '{token.text}' at character {token.start + 1}; {hint}")

    def _fail(self, cause: str) -> NoReturn:
        raise InputError(cause, place=f"covariates '{self.text[:200]}'")
