"""Choose the features to analyse: gene sets, filters, missing values and constants."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ract_lib.cohorts.feature_names import NOT_INCLUDED, ByName
from ract_lib.cohorts.gene_sets import GeneSets
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.measurements import Measurements
from ract_lib.cohorts.prepared import FeatureSet
from ract_lib.cohorts.screening.support import warn_of_losses, warn_of_thin_sets
from ract_lib.config.cohort import FeatureFilter, MissingRule, Preparation
from ract_lib.errors import InputError
from ract_lib.readers.labels import is_coding
from ract_lib.readers.sets.members import looks_like_gene, share
from ract_lib.records import Gene
from ract_lib.wording import counted, listed

MIN_FEATURES = 2
_MANY_GENES = 1000  # in a smaller table, members are absent because it is a panel
_ADD_A_MAPPING = (
    "For human genes, add `mapping: hgnc` to gene_set (`ract test --gene-mapping hgnc`), which "
    "matches symbols, previous symbols, Entrez and Ensembl ids. For others, name a table there"
)


class FeatureChoice:
    """The columns still in the analysis, in the table's order, and the sets that they form.

    In a scan, `eligible` holds the columns that pass the filters, whether in a set or not.
    """

    def __init__(
        self,
        settings: Preparation,
        source: Measurements,
        by_name: ByName,
        sets: GeneSets | None,
        ledger: Ledger,
    ):
        self._source = source
        self._ledger = ledger
        self._size_limits = settings.gene_set if sets and sets.is_scan else None
        self.columns: np.ndarray = np.arange(len(source.index.labels))
        self.unmatched: tuple[str, ...] = ()
        self._sets = [FeatureSet("", "", tuple(self.columns.tolist()))]
        self._asked_for = by_name.asked_for
        self._given = sets
        self._matched: Collection[Gene] = ()
        for reason in dict.fromkeys(by_name.reasons.values()):
            named = [column for column, own in by_name.reasons.items() if own == reason]
            self.drop(np.isin(self.columns, named), reason)
        self.eligible = self.columns if self._size_limits else self.columns[:0]
        if sets:
            self._match(sets)

    def names(self) -> np.ndarray:
        return np.array(self._source.index.readable(self.columns.tolist()), dtype=object)

    def was_asked_for(self, column: int) -> bool:
        return column in self._asked_for

    def apply_filter(self, rule: FeatureFilter) -> None:
        columns = np.union1d(self.columns, self.eligible)
        for unwanted, reason in self._filtered(columns, rule):
            self.drop(np.isin(self.columns, columns[unwanted]), reason)
            self.eligible = np.setdiff1d(self.eligible, columns[unwanted])

    def _filtered(
        self, columns: np.ndarray, rule: FeatureFilter
    ) -> Iterator[tuple[np.ndarray, str]]:
        if rule.protein_coding:
            gene_types = self._source.index.gene_types
            if not any(gene_types):
                raise self._source.error(
                    "gives no gene types, which filter.protein_coding needs; add a gene_type "
                    "column, or list the genes in a gene_set"
                )
            coding = {kind for kind in set(gene_types) if is_coding(kind)}
            yield np.array([gene_types[n] not in coding for n in columns]), "not protein-coding"
        if rule.min_count is not None:
            blocks = self._source.blocks(columns)
            shares = np.concatenate([(block >= rule.min_count).mean(axis=0) for _, block in blocks])
            yield (
                shares < rule.min_fraction,
                f"reaches {rule.min_count:g} in under {100 * rule.min_fraction:g}% of the samples",
            )

    def apply_missing_rule(
        self, rule: MissingRule, groups: pd.Series, fewest: Mapping[str, int]
    ) -> Measurements:
        """Drop features, then samples, and return the samples that are left.

        `groups` gives each sample's group, and `fewest` the samples that each group needs.
        """
        source = self._source
        groups = groups[source.sample_ids]
        missing = self._missing()
        if missing.any():
            percent = f"{100 * rule.max_fraction:g}%"
            self._ledger.note(
                f"Missing values: a feature missing in over {percent} of the samples is dropped, "
                "then any sample that still has a missing value."
            )
            # A sample with nothing at all should not count against every feature.
            measured = ~missing.all(axis=1)
            if not measured.any():
                raise source.error("every value of the chosen samples and features is missing")
            too_often = missing[measured].mean(axis=0) > rule.max_fraction
            self.drop(too_often, f"missing in over {percent} of the samples")
            if rule.max_fraction < 1:
                self._spare_groups(missing[measured][:, ~too_often], groups[measured], fewest)
        self._limit_set_sizes()
        missing = self._missing()
        incomplete = missing.sum(axis=1) > 0
        if incomplete.any():
            if rule.samples == "error":
                row, position = np.argwhere(missing)[0]
                place = source.cell(row, self.columns[position])
                raise source.error("the value is missing, and missing.samples is 'error'", place)
            self._ledger.drop("sample", source.sample_ids[incomplete], "a measurement is missing")
            counts = missing.sum(axis=0)
            worst_first = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
            names = listed(map(source.index.name, self.columns[worst_first].tolist()))
            self._ledger.note(f"Samples were lost to missing values in {names} (most first).")
            measured = ~missing.all(axis=1)
            complete = int((~missing[measured].any(axis=0)).sum())
            remedy = (
                f"missing: {{max_fraction: 0}} keeps all {measured.sum():,} samples with "
                f"{counted(complete, 'feature')}."
                if complete >= MIN_FEATURES
                else "A lower missing.max_fraction drops features in their place."
            )
            lost = pd.Series(incomplete, groups.index)[measured]
            warn_of_losses(lost, groups, "scattered missing values", remedy, self._ledger)
        self._source = source.keep(~incomplete)
        return self._source

    def drop_constant(self, groups: Sequence[np.ndarray], matrix: str) -> np.ndarray:
        """Given each group's values in `columns`, return which of those columns remain."""
        before = self.columns
        constant = np.sum([np.ptp(values, axis=0) == 0 for values in groups], axis=0)
        self.drop(constant == len(groups), "constant in every group")
        if matrix != "covariance":
            in_one = constant[np.isin(before, self.columns)] > 0
            self.drop(in_one, "constant in one group, so it has no correlation there")
        self._limit_set_sizes()
        return np.isin(before, self.columns)

    def warn_of_thin_sets(self) -> None:
        if self._given:
            tested, index = {each.name for each in self._sets}, self._source.index
            sets = [each for each in self._given.sets if each.name in tested]
            names: Iterator[str] = map(index.name, range(len(index.labels)))
            if index.mapped:  # the table then has every kind of id by which a member matched
                names = (gene.name for gene in self._matched)
            warn_of_thin_sets(sets, self._matched, names, self._ledger)

    def sets(self) -> tuple[FeatureSet, ...]:
        """The sets, with their members as positions in `columns`."""
        positions = {column: position for position, column in enumerate(self.columns.tolist())}
        return tuple(
            replace(each, columns=tuple(positions[c] for c in each.columns if c in positions))
            for each in self._sets
        )

    def _match(self, given: GeneSets) -> None:
        index = self._source.index
        genes = [gene for each in given.sets for gene in each.genes]
        self._matched = matches = index.match(genes, self._ledger)
        self.unmatched = tuple(dict.fromkeys(gene.name for gene in genes if gene not in matches))
        if not matches:
            examples = listed(map(index.name, self.columns.tolist()), 3)
            advice = f"Both need the same kind of id. {_ADD_A_MAPPING}"
            if index.mapped:
                advice = (
                    f"{index.mapped.coverage()}. gene_set.mapping needs the species and the kinds "
                    "of id of both, as in an export from BioMart"
                )
            raise InputError(
                f"no member matches a feature: it has {listed(self.unmatched, 3)}, and the table "
                f"has {examples}. {advice}",
                given.file.path,
            )
        if absent := [name for name in self.unmatched if name not in index.ambiguous]:
            self._ledger.note(f"Not in the table: {listed(absent, 60)}.")
            is_large = len(index.labels) >= _MANY_GENES
            if is_large and not index.mapped and share(looks_like_gene, absent) > 0.5:
                self._ledger.note(f"The table may have them under other names. {_ADD_A_MAPPING}.")
        self._sets = [
            FeatureSet(
                each.name,
                each.description,
                tuple(sorted({matches[gene] for gene in each.genes if gene in matches})),
            )
            for each in given.sets
        ]
        self._drop_non_members(
            "in none of the gene sets" if given.is_scan else "not in the gene set"
        )

    def _spare_groups(
        self, missing: np.ndarray, groups: pd.Series, fewest: Mapping[str, int]
    ) -> None:
        """Drop the features whose gaps alone would cost a whole group."""
        columns = self.columns
        for group in groups.unique():
            present = (~missing[(groups == group).to_numpy()]).sum(axis=0)
            if (size := (groups == group).sum()) < fewest[group]:
                continue
            for extent, unwanted in (
                ("throughout", present == 0),
                ("in too much of", (present > 0) & (present < fewest[group])),
            ):
                if (found := np.isin(self.columns, columns[unwanted])).any():
                    self._ledger.note(
                        f"Dropped as missing {extent} '{group}' ({counted(size, 'sample')}): "
                        f"{listed(self.names()[found])}. To keep them and lose that group, leave "
                        "it out of group.levels."
                    )
                    self.drop(found, f"missing {extent} '{group}'")

    def _limit_set_sizes(self) -> None:
        if (limits := self._size_limits) is None:
            return
        smallest = max(limits.min_size, MIN_FEATURES)
        kept = []
        for each, usable in zip(self._sets, self.sets(), strict=True):
            if len(usable.columns) < smallest:
                self._ledger.drop("gene_set", [each.name], f"fewer than {smallest} usable genes")
            elif len(usable.columns) > limits.max_size:
                self._ledger.drop("gene_set", [each.name], f"more than {limits.max_size} genes")
            else:
                kept.append(each)
        if not kept:
            raise InputError(
                f"no set has from {smallest} to {limits.max_size} usable genes; change min_size "
                f"or max_size{self._ledger.losses('gene_set')}",
                place="gene_set",
            )
        self._sets = kept
        self._drop_non_members("only in gene sets that are too small or too large")

    def _missing(self) -> np.ndarray:
        return np.hstack([np.isnan(block) for _, block in self._source.blocks(self.columns)])

    def _drop_non_members(self, reason: str) -> None:
        members = [column for each in self._sets for column in each.columns]
        self.drop(~np.isin(self.columns, members), reason)

    def drop(self, unwanted: np.ndarray, reason: str) -> None:
        names = map(self._source.index.name, self.columns[unwanted].tolist())
        self._ledger.drop("feature", names, reason)
        self.columns = self.columns[~unwanted]
        if len(self.columns) < MIN_FEATURES:
            raise self._source.error(
                f"a covariance test needs {MIN_FEATURES} features, and this leaves "
                f"{len(self.columns)}{self._ledger.losses('feature')}"
                + (
                    '; filter.include keeps only what it lists, and "*" lists all'
                    * (reason == NOT_INCLUDED)
                )
            )
