"""The columns by which a table's row says which set of features and which two groups it is of."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from ract_lib.experiments.base import Tables

QUESTION = ["gene_set", "group1", "group2"]


def questions_in(table: pd.DataFrame) -> list[tuple[str, ...]]:
    """Each once, in order. A table without rows may lack the columns."""
    return [*table.reindex(columns=QUESTION).drop_duplicates().itertuples(index=False, name=None)]


def stacked(
    answers: Mapping[tuple[str, ...], Tables], kinds: Iterable[str], **about: str
) -> Tables:
    """One table of each kind, whose first columns are `about` and the question."""

    def labelled(table: pd.DataFrame, question: Sequence[str]) -> pd.DataFrame:
        labels = about | dict(zip(QUESTION, question, strict=True))
        return table.assign(**labels)[[*labels, *table.columns]]

    return {
        kind: pd.concat(
            [labelled(own[kind], question) for question, own in answers.items()]
            or [pd.DataFrame()],
            ignore_index=True,
        )
        for kind in kinds
    }
