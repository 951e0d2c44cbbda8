"""Which of a file's columns holds the measure that `metric` names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ract_lib.readers.tabular import Table, name_key
from ract_lib.records import Notice
from ract_lib.wording import listed

NO_NUMBERS = "has no column of numbers; check `delimiter` and `header_line`"
_SYNONYMS = {
    "fractionalanisotropy": "fa",
    "meandiffusivity": "md",
    "axialdiffusivity": "ad",
    "maxeigenvalue": "ad",
    "radialdiffusivity": "rd",
    "fa1": "fa",
    "trace1": "trace",
}
# Where a file lacks the measure itself: the measures to add up, and the divisor.
_DERIVED = {"md": (("trace",), 3), "rd": (("mideigenvalue", "mineigenvalue"), 2)}
_OTHER_STATISTICS = frozenset({"max", "min", "median", "nan", "variance", "sd", "std", "var"})


@dataclass(frozen=True)
class Metric:
    """The sum of some fields, over a divisor."""

    fields: tuple[str, ...]
    divisor: int = 1

    def values(self, table: Table) -> np.ndarray:
        columns = [table.header.index(field) for field in self.fields]
        return table.numbers(columns).sum(axis=1) / self.divisor

    def notice(self) -> Notice:
        formula = " + ".join(f"'{field}'" for field in self.fields)
        formula = f"({formula})" if len(self.fields) > 1 else formula
        return Notice(f"The measure is {formula}{f' / {self.divisor}' * (self.divisor > 1)}.")


def choose_metric(fields: Sequence[str], stated: str | None, table: Table) -> Metric:
    """Find a field by its own name or by the measure's, as `fa` finds `dki_fa`."""
    if not fields:
        raise table.error(NO_NUMBERS)
    if stated is None:
        if len(fields) == 1:
            return Metric((fields[0],))
        raise table.error(f"holds several measures ({listed(fields, 12)}); set `metric` to one")
    for field in fields:
        if name_key(field) == name_key(stated):
            return Metric((field,))
    measure = _measure(stated)
    for parts, divisor in (((measure,), 1), _DERIVED.get(measure, ((measure,), 1))):
        found = [_fields_of(part, fields) for part in parts]
        if all(len(matches) == 1 for matches in found):
            return Metric(tuple(matches[0] for matches in found), divisor)
        if len(found[0]) > 1:
            raise table.error(f"'{stated}' could be {listed(found[0])}; set `metric` to one")
    raise table.error(f"has no measure '{stated}'; it has {listed(fields, 12)}")


def without_measure(name: str, metric: str) -> str | None:
    """Return `CST_L` for a column such as `FA_CST_L` or `CST_L.fa`; None for another measure's."""
    for pattern in (
        r"(?P<measure>[^\W_]+)[\W_]+(?P<rest>.+)",
        r"(?P<rest>.+?)[\W_]+(?P<measure>[^\W_]+)",
    ):
        parts = re.fullmatch(pattern, name)
        if parts and _measure(parts["measure"]) == _measure(metric):
            return parts["rest"]
    return None


def _measure(name: str) -> str:
    return _SYNONYMS.get(name_key(name), name_key(name))


def _fields_of(measure: str, fields: Sequence[str]) -> list[str]:
    found = []
    for field in fields:
        words = set(map(_measure, [*re.split(r"[\W_]+", field), *field.split(".")]))
        if measure in words and not words & _OTHER_STATISTICS:
            found.append(field)
    # Two-tensor tractography follows its first tensor.
    return [field for field in found if field.lower().startswith("tensor1")] or found
