from types import SimpleNamespace

import pandas as pd

from ract_lib.report.sections.accounting import MOST_NAMES, _left_out


def test_every_unmatched_member_is_named_though_other_lists_are_cut():
    names = [f"G{n}" for n in range(MOST_NAMES + 1)]
    cohort = SimpleNamespace(rows=lambda *_, kind: pd.DataFrame({"name": names, "reason": "why"}))
    assert names[-1] in str(_left_out(cohort, "unmatched_gene"))
    assert names[-1] not in str(_left_out(cohort, "feature"))
