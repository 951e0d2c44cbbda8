"""Which of a file's columns holds the measure that `metric` names."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ract_lib.readers.labels import require_unique, with_notices
from ract_lib.readers.tabular import Table, name_key
from ract_lib.records import Dropped, FeatureTable, Notice
from ract_lib.wording import counted, listed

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
_SUMMARIES = frozenset({"median", "variance", "sd", "std", "stdev", "var"})
_OTHER_STATISTICS = _SUMMARIES | {"max", "min", "nan"}
_MEASURES = frozenset(
    {"fa", "md", "ad", "rd", "mo", "l1", "l2", "l3", "adc", "qa", "mk", "ak", "rk", "trace"}
    | {"icvf", "isovf", "od", "odi", "ndi", "thickness", "area", "volume"}
)
_SPELT_OUT = re.compile(r"fractional[\W_]+anisotropy|(mean|axial|radial)[\W_]+diffusivity")
# TBSS takes every measure on the skeleton of FA.
_SKELETON = re.compile(r"(?<=[\W_]on[\W_])FA[\W_]+skeleton", re.IGNORECASE)


@dataclass(frozen=True)
class Metric:
    """The sum of some fields, over a divisor."""

    fields: tuple[str, ...]
    divisor: int = 1

    def values(self, table: Table) -> np.ndarray:
        columns = [n for n, name in enumerate(table.header) if name in self.fields]
        names = [table.header[n] for n in columns]
        require_unique(names, "column", table.path, lambda n: table.place(None, columns[n]))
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
        found = [fields_of(part, fields) for part in parts]
        if all(len(matches) == 1 for matches in found):
            return Metric(tuple(matches[0] for matches in found), divisor)
        if len(found[0]) > 1:
            raise table.error(f"'{stated}' could be {listed(found[0])}; set `metric` to one")
    raise table.error(f"has no measure '{stated}'; it has {listed(fields, 12)}")


def of_metric(features: FeatureTable, metric: str | None, table: Table) -> FeatureTable:
    """Keep one measure's columns of a wide table, such as `FA_CST_L` beside `MD_CST_L`."""
    if metric is None:
        return features
    names = features.values.columns
    kept = {name: tract for name in names if (tract := without_measure(name, metric))}
    if len(kept) < 2:
        named = Counter(filter(None, map(_named_measure, names)))
        if named.total() > len(names) / 2:
            raise table.error(
                f"has {counted(len(kept), 'feature')} of the measure '{metric}'; its names hold "
                f"{listed(named)}. Set `metric` to one of these"
            )
        text = f"The features of {table.path.name} are not named by measure, so all were read"
        return with_notices(features, Notice(f"{text} as '{metric}'."))
    # A spread or a median beside the mean is another measure.
    means = [name for name in kept if _SUMMARIES.isdisjoint(_words(name))]
    kept = {name: kept[name] for name in means} if len(means) > 1 else kept
    if len(set(kept.values())) < len(kept):
        kept = {name: name for name in kept}
    others = [Dropped("feature", name, f"not {metric}") for name in names if name not in kept]
    values = features.values[list(kept)].rename(columns=kept)
    return replace(features, values=values, annotation=None, dropped=(*features.dropped, *others))


def without_measure(name: str, metric: str) -> str | None:
    """Return `CST_L` for a column such as `FA_CST_L` or `CST_L.fa`; None for another measure's.

    A name with the measure in its middle, such as `Mean FA in fornix`, stays whole.
    """
    for pattern in (
        r"(?P<measure>[^\W_]+)[\W_]+(?P<rest>.+)",
        r"(?P<rest>.+?)[\W_]+(?P<measure>[^\W_]+)",
    ):
        parts = re.fullmatch(pattern, _SKELETON.sub("skeleton", name))
        if parts and _measure(parts["measure"]) == _measure(metric):
            return parts["rest"]
    wanted = _words(metric)
    if is_measure(metric):
        return name if _named_measure(name) == wanted[0] else None
    return name if f" {' '.join(wanted)} " in f" {' '.join(_words(name))} " else None


def is_measure(name: str) -> bool:
    return len(words := _words(name)) == 1 and words[0] in _MEASURES


def _words(name: str) -> list[str]:
    """Split `MeanFA`, `dmri_dtifa` and `mean diffusivity` so that the measure is one word."""
    name = re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()
    name = _SPELT_OUT.sub(lambda found: _measure(found[0]), _SKELETON.sub("skeleton", name))
    return [_measure(word) for word in re.findall(r"d[tk]i|[^\W_]+", name)]


def _named_measure(name: str) -> str | None:
    """MD is also a nucleus, so a measure at either end of a name outranks one in its middle."""
    words = _words(name)
    return next((word for word in (*words[:1], *words[-1:], *words) if word in _MEASURES), None)


def _measure(name: str) -> str:
    return _SYNONYMS.get(name_key(name), name_key(name))


def fields_of(measure: str, fields: Sequence[str]) -> list[str]:
    found = []
    for field in fields:
        words = set(map(_measure, [*re.split(r"[\W_]+", field), *field.split(".")]))
        is_named = _measure(measure) in {*words, _measure(field)}
        if is_named and not words & _OTHER_STATISTICS:
            found.append(field)
    # Two-tensor tractography follows its first tensor.
    return [field for field in found if field.lower().startswith("tensor1")] or found
