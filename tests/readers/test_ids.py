import pytest

from ract_lib.errors import InputError
from ract_lib.readers.samples.ids import match_ids


@pytest.mark.parametrize(
    ("name", "row", "cause"),
    [
        ("abc", "ABC", "letter case"),
        ("X12.a", "12-a", "R's changes"),
        ("7", "007", "leading zeros"),
        ("X007", "7", "leading zeros"),
        ("1", "sub-01", "BIDS"),
        ("TCGA.AA.0001.01A.11R", "TCGA-AA-0001", "barcodes"),
        ("TCGA-AA-0001-01", "TCGA-AA-0001-01A", "barcodes"),
    ],
)
def test_respelt_ids_match_with_a_notice(name, row, cause):
    matches, (notice,) = match_ids([name, "same", "lonely"], ["same", row, "other"])
    assert matches == {name: row, "same": "same"}
    assert cause in notice.text


def test_exact_matches_come_first_and_use_up_their_row():
    assert match_ids(["a", "A", "01", "1"], ["A", "a", "1"]) == ({"a": "a", "A": "A", "1": "1"}, ())


def test_samples_share_their_patients_row_but_not_each_others():
    tumour, normal = "TCGA-AA-0001-01A", "TCGA-AA-0001-11A"
    assert match_ids([tumour, normal], [tumour[:12]])[0] == dict.fromkeys(
        [tumour, normal], tumour[:12]
    )
    assert match_ids([tumour, normal], [tumour[:15]])[0] == {tumour: tumour[:15]}
    assert match_ids([tumour], [tumour[:12], tumour[:15]])[0] == {tumour: tumour[:15]}


@pytest.mark.parametrize(
    ("names", "sheet", "cause"),
    [
        (["7"], ["07", "007"], "leading zeros"),
        (["ab", "aB"], ["AB"], "letter case"),
        (["a.1"], ["a-1", "a 1"], "R's changes"),
        (["TCGA-AA-0001"], ["TCGA-AA-0001-01A", "TCGA-AA-0001-11A"], "barcode"),
    ],
)
def test_ambiguity_is_an_error(names, sheet, cause):
    with pytest.raises(InputError, match=f"ambiguous.*{cause}"):
        match_ids(names, sheet)
