"""A prepared cohort in a few lines of plain text, for a terminal or a log."""

from collections import defaultdict

from ract_lib.cohorts.prepared import Outline
from ract_lib.wording import counted, listed, printable

_EVERY_NAME = 10**6


def summarise(outline: Outline, most_names: int = 3) -> list[str]:
    """What is analysed, what was dropped and why, and the notices.

    With room for every name, the features that are kept are listed too.
    """
    sizes = outline.group_sizes
    groups = ", ".join(f"{name} {size:,}" for name, size in sizes.items())
    lines = [f"Samples: {sum(sizes.values()):,} of {outline.samples_read:,} ({groups})"]
    lines += _dropped(outline, "sample", most_names)
    lines += _dropped(outline, "set_aside", most_names)
    lines.append(f"Features: {len(outline.features):,} of {outline.features_read:,}")
    if most_names >= _EVERY_NAME:
        lines.append(f"  kept: {listed(outline.features, most_names)}")
    lines += _dropped(outline, "feature", most_names)
    if outline.is_scan:
        lengths = [len(each.columns) for each in outline.sets]
        lines.append(f"Scan: {counted(len(lengths), 'set')} of {min(lengths)} to {max(lengths)}")
        lines += _dropped(outline, "gene_set", most_names)
    elif outline.sets[0].name:
        lines.append(f"Gene set: {outline.sets[0].name}")
    notices = sorted(outline.notices, key=lambda notice: notice.level == "warning")
    lines += [f"{notice.level.capitalize()}: {notice.text}" for notice in notices]
    return list(map(printable, lines))


def _dropped(outline: Outline, kind: str, most_names: int) -> list[str]:
    by_reason, fate = defaultdict(list), "set aside" if kind == "set_aside" else "dropped"
    for item in outline.dropped:
        if item.kind == kind:
            by_reason[item.reason].append(item.name)
    return [
        f"  {fate} {len(names):,}, {reason}: {listed(names, most_names)}"
        for reason, names in by_reason.items()
    ]
