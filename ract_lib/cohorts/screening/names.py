"""The usual names of columns that are no features, and of rows that are no samples."""

import re
from dataclasses import replace

from ract_lib.cohorts.genes import FeatureIndex
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.roster import NOT_IN_SHEET, Roster
from ract_lib.readers.tabular.cells import name_key

TOTAL = "a total or an average, not a feature"

# These patterns match the whole of a name as `name_key` leaves it, so RIN1 and ID1 stay genes.
_SUMMARY = (
    "(row|col|column|grand|overall|global|sample|gene|group)?"
    "(averages?|avg|means?|median|totals?|sums?)(all|ofall|expression|expr|value)?"
    "|stdev|stddev|std|standarddeviation|variance|minimum|maximum"
)
_CODE = "(id|code|coded|num|number|numeric|no|nr|index|label)?"
_PLACE = "site|scanner|cent(er|re)|batch|plate|lane|flowcell|chip|cohort|study|hospital|clinic"
_SIDE = "(lh|rh|l|r|left|right)"
_PATTERNS = {
    "a row counter, not a feature": r"unnamed\d+|index|idx|level0|row(id|names?|num|number|no)?",
    "describes the sample, not a feature": (
        "(scan|interview|mri|baseline|subject|patient|gestational)?age(at[a-z]+|in)?"
        "(years?|yrs?|months?|mos|days|weeks|sq|squared|centered|group|scan|baseline)?"
        f"|(mri|scan|imaging|seq|sequencing)?({_PLACE}){_CODE}"
        f"|(sex|gender|group|dx|diagnosis|session|visit|wave|timepoint|ethnicity){_CODE}"
        f"|(subject|subj|participant|patient|sample|scan|family|donor){_CODE}|id"
        "|dxgroup|[fvp]iq|fsiq|bmi|education(years)?|yearsofeducation|handedness(scores?)?"
    ),
    "a measure of quality or depth, not a feature": (
        "rin(score|value|number)?|rnaintegrity(number)?|dv200|pmi|(tumou?r)?purity"
        "|lib(rary)?sizes?|(sequencing|seq|read)depth|(size|norm)factors?"
        "|(total|mapped|totalmapped|n|num)(reads|counts|umis?)|n(count|feature)rna"
        "|ngenes(bycounts)?|(pct|percent)(counts)?(mt|mito)"
        "|(func)?meanfd|fdmean|(mean|head)motion|euler(number)?|(lh|rh)?surfaceholes"
    ),
    "a counter's total, not a feature": (
        "x?(empty|ambiguous(readpairposition)?|lowaqual|notaligned)|unmapped|assigned"
        "|unassigned(unmapped|multimapping|nofeatures|ambiguity|mappingquality|duplicate"
        "|secondary|chimera|fragmentlength|nonsplit|overlappinglength|readtype|singleton)?"
    ),
    TOTAL: (
        f"{_SUMMARY}|(average|avg|mean|global|wholebrain)(fa|md|ad|rd|thickness)"
        # FreeSurfer's, also as ENIGMA and the Human Connectome Project spell them
        "|e?tiv|e?icv|tbv|(brainsegvol|maskvol)toetiv|(fs)?brainseg(vol)?(not?vent(surf)?)?"
        "|(fs)?((estimated)?(total)?intracranial|totalbrain|wholebrain|totalgray|subcortgray"
        "|supratentorial)(vol|volume)?(notvent(vox)?)?"
        f"|(fs)?{_SIDE}?(mask|cortex|(cerebral|cortical)whitematter|ventriclechoroid"
        "|(total|tot|subcort|[lr]cort|totcort)?[gw]m)vol"
        f"|{_SIDE}?(meanthickness(thickness)?|(white|pial|total)surf(ace)?area(area)?|numvert)"
        "|[lr](thickness|surfarea)"
        # ABCD's
        "|smri[a-z]+(mean|total)(lh|rh)?|smrivolscs(intracranialv|wholeb|suprateialv|subcorticalgv)"
        "|dmri[a-z]+fiberatallf[a-z]+"
    ),
}
_NO_FEATURE = re.compile("|".join(f"(?P<n{n}>{each})" for n, each in enumerate(_PATTERNS.values())))
_REASONS = {f"n{n}": reason for n, reason in enumerate(_PATTERNS)}
_ID = re.compile(r".+[ _.](id|ID|Id)|.*[a-z]{3}(ID|Id)")
# As written, since NO is nitric oxide.
_COUNTER = re.compile(r"(S[lr]?\.? ?)?N[or]\.?|Obs|#")
_UNNAMED_IN_R = re.compile(r"X(\.\d)?|\.\.\.\d")
_FLY_GENES = {"rin", "dx", "Pmi", "Chip", "wave"}
_FLY_GENE = re.compile(r"CG\d{4,5}")
# Initials and genes too, so these count only beside a plainer summary.
_SHORT_SUMMARIES = {"sd", "se", "sem", "var", "cv", "min", "max", "n", "count"}
_NO_SAMPLE = re.compile(f"{_SUMMARY}|basemean|aveexpr|log2?(fc|foldchange)|p(value|val|adj)|fdr")
_GROUP_SUMMARY = re.compile(r"(?i)(average|avg|mean|median)[ _.(].+|.+[ _.](average|avg|mean)")
_LABELS_PLACES = re.compile(f"(mri|scan|seq)?({_PLACE}){_CODE}")


def non_features(index: FeatureIndex) -> dict[int, str]:
    """The columns that by their names are no features, each with what it is."""
    labels, found = index.labels, {}
    for column, label in enumerate(labels):
        if index.gene_types[column]:
            continue
        if usual := _NO_FEATURE.fullmatch(name_key(label)):
            found[column] = _REASONS[str(usual.lastgroup)]
        elif _ID.fullmatch(label):
            found[column] = "an id, not a feature"
        elif _COUNTER.fullmatch(label) or (_UNNAMED_IN_R.fullmatch(label) and "Y" not in labels):
            found[column] = _REASONS["n0"]
    if TOTAL in found.values():
        spreads = {"SD", "Min", "Max"} if "Min" in labels else {"SD"}
        found |= {column: TOTAL for column, label in enumerate(labels) if label in spreads}
    if found and any(map(_FLY_GENE.fullmatch, labels)):
        found = {column: why for column, why in found.items() if labels[column] not in _FLY_GENES}
    return found


def without_summaries(everyone: Roster, ledger: Ledger) -> Roster:
    """Drop a spreadsheet's `Average` and the like. What a sample sheet lists is a sample."""
    reason = "a summary, not a sample"
    unlisted = {
        item.name: at
        for at, item in enumerate(ledger.dropped)
        if item.kind == "sample" and item.reason == NOT_IN_SHEET
    }
    names = [*unlisted, *(name for name in everyone.table.index if name not in everyone.sheet_ids)]
    found = {name for name in names if _NO_SAMPLE.fullmatch(name_key(name))}
    # Where all are like `s01_mean`, they are the samples.
    if len(of_groups := set(filter(_GROUP_SUMMARY.fullmatch, names))) < len(everyone.table) / 4:
        found |= of_groups
    if not found:
        return everyone
    found |= {name for name in names if name_key(name) in _SHORT_SUMMARIES}
    for name in found & unlisted.keys():
        ledger.dropped[unlisted[name]] = replace(ledger.dropped[unlisted[name]], reason=reason)
    return everyone.keep(~everyone.table.index.to_series().isin(found), reason, ledger)


def labels_places(covariate: str) -> bool:
    """Whether a covariate is named for sites, scanners or batches."""
    words = re.findall(r"[^\W_]+", covariate.casefold())
    is_amount = {"n", "num", "per", "to", "from", "at", "in", "of", "since"} & set(words[:-1])
    return not is_amount and any(
        _LABELS_PLACES.fullmatch("".join(words[start:])) for start in range(len(words))
    )
