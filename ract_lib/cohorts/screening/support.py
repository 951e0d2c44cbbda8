"""Results that rest on little: few of a set's members, of the samples or of the voxels."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.measurements import Measurements
from ract_lib.records import Gene, GeneSet
from ract_lib.wording import counted, listed

_FEW_MEMBERS = 1 / 3
_MANY_LOST = 0.2
_MANY_OF_A_GROUP = 0.4
_ID_KINDS = {
    "Entrez ids": re.compile(r"\d+"),
    "Ensembl ids": re.compile(r"ENS[A-Z]*\d+(\.\d+)?"),
    "symbols or names": re.compile(r".*", re.DOTALL),
}


def warn_of_thin_sets(
    sets: Sequence[GeneSet], matched: Collection[Gene], features: Iterable[str], ledger: Ledger
) -> None:
    """`sets` are those that are tested, and `features` the names of the table's."""
    members = {each.name: set(each.genes) for each in sets}
    found = {name: sum(gene in matched for gene in genes) for name, genes in members.items()}
    thin = [name for name in members if found[name] < _FEW_MEMBERS * len(members[name])]
    if not thin:
        return
    thin.sort(key=lambda name: found[name] / len(members[name]))
    lost = {gene.name for name in thin for gene in members[name] if gene not in matched}
    theirs, ours = _commonest_kind(sorted(lost)), _commonest_kind(features)
    hint = f" The other {len(lost):,} look like {theirs}, while the table has {ours}."
    hint = hint if theirs != ours else " Check the ids and the species, or rename the set."
    if len(sets) == 1:
        name, total = thin[0], len(members[thin[0]])
        ledger.warn(
            f"Only {found[name]:,} of {total:,} members ({found[name] / total:.0%}) of '{name}' "
            f"matched, so the result says little about that set.{hint}"
        )
        return
    examples = ", ".join(f"'{name}' ({found[name]} of {len(members[name]):,})" for name in thin[:5])
    text = (
        f"Under a third of the members matched in {len(thin):,} of the {len(sets):,} sets tested, "
        f"so their results say little about the sets; the worst are {examples}."
    )
    # A targeted panel covers little of any set, and its user knows that.
    if theirs == ours and len(thin) > len(sets) / 2:
        ledger.note(text)
    else:
        ledger.warn(text + (hint if theirs != ours else " gene_set.min_size skips small sets."))


def warn_of_losses(
    lost: pd.Series, groups: pd.Series, cause: str, remedy: str, ledger: Ledger
) -> None:
    """`lost` marks samples, and `groups` gives each one's group."""
    by_group = lost.groupby(groups[lost.index]).agg(["sum", "mean"])
    worst = by_group.index[(by_group["mean"] >= _MANY_OF_A_GROUP) & (by_group["sum"] > 2)]
    if len(worst) or (lost.mean() > _MANY_LOST and lost.sum() > 2):
        where = f", with {_MANY_OF_A_GROUP:.0%} or more of {listed(worst)}" if len(worst) else ""
        ledger.warn(
            f"{lost.sum():,} of {counted(len(lost), 'sample')} ({lost.mean():.0%}) were lost to "
            f"{cause}{where}. {remedy}"
        )


def warn_of_lost_voxels(source: Measurements, ledger: Ledger) -> None:
    """A few maps with holes can cost all the others much of the brain."""
    gaps = np.hstack([np.isnan(block) for _, block in source.blocks(source.library)])
    gaps = gaps[:, gaps.mean(axis=0) < 0.5]  # the rest only show that the mask is generous
    if (lost := gaps.any(axis=0)).sum() > _MANY_LOST * lost.size:
        counts = gaps.sum(axis=1)
        worst = np.argsort(-counts, kind="stable")[: min(3, np.count_nonzero(counts))]
        maps = ", ".join(f"'{source.sample_ids[at]}' ({counts[at]:,})" for at in worst)
        ledger.warn(
            f"{lost.sum():,} of the {lost.size:,} voxels that most maps have were lost to gaps in "
            f"the others, most of all in {maps}. select.exclude_ids leaves samples out; "
            "if zeros are measurements, set features.zeros to 'data'."
        )


def _commonest_kind(names: Iterable[str]) -> str:
    kinds = (next(k for k, form in _ID_KINDS.items() if form.fullmatch(name)) for name in names)
    return Counter(kinds).most_common(1)[0][0]
