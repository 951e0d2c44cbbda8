"""Tables with more than names above their values: GEO's, Firehose's and NDA's."""

import pytest

from ract_lib.errors import InputError
from tests.readers.helpers import features, remarks, rows, samples, write

ABOUT = (
    '!Series_title\t"Invented"\n!Sample_title\t"a"\t"b"\n!Sample_geo_accession\t"GSM1"\t"GSM2"\n'
    '!Sample_characteristics_ch1\t"age: 40"\t"state: ill: very"\n'
    '!Sample_characteristics_ch1\t"state: well"\t""\n'
    '!series_matrix_table_begin\n"ID_REF"\t"GSM1"\t"GSM2"\n'
)
VALUES, END = '"1_at"\t1\t2\n"2_at"\t3\t4\n', "!series_matrix_table_end\n"


def test_geo_characteristics_go_by_their_names(tmp_path):
    table = features(write(tmp_path / "t.txt", ABOUT + VALUES + END))
    assert rows(table) == {"GSM1": [1, 3], "GSM2": [2, 4]}
    assert table.samples.to_dict("list") == {
        "title": ["a", "b"],
        "age": ["40", None],
        "state": ["well", "ill: very"],
    }


def test_geo_without_values_is_only_a_sheet(tmp_path):
    path = write(tmp_path / "t.txt", ABOUT + END)
    assert samples(path).table.loc["GSM1", "state"] == "well"
    with pytest.raises(InputError, match="supplementary counts"):
        features(path)
    with pytest.raises(InputError, match="cut short"):
        features(write(path, ABOUT + VALUES))


def test_firehose_with_several_measures(tmp_path):
    path = write(
        tmp_path / "t.txt",
        "Hybridization REF\ts1\ts1\ts1\ts2\ts2\ts2\n"
        + ("gene_id" + "\traw_count\tscaled_estimate\ttranscript_id" * 2)
        + "\nTP53|7157\t1\t0.5\tuc1\t2\t0.25\tuc1\n",
    )
    assert rows(features(path, metric="raw_count")) == {"s1": [1], "s2": [2]}
    with pytest.raises(InputError, match=r"\('raw_count', 'scaled_estimate'\); set `metric`"):
        features(path)


@pytest.mark.parametrize(
    "second", ["subject,years,mm,mm", ",years,mm,mm", "The person,Age at scan,Left one,Right one"]
)
def test_a_row_of_descriptions_is_skipped(tmp_path, second):
    table = features(write(tmp_path / "t.csv", f"subject,age,a,b\n{second}\ns1,9,1,2\ns2,8,3,4\n"))
    assert rows(table) == {"s1": [1, 2], "s2": [3, 4]}
    assert "line 2 describes the columns" in remarks(table)


def test_other_text_among_numbers_is_not_skipped(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*'scan failed' is not a finite number"):
        features(write(tmp_path / "t.csv", "subject,a,b\ns 0,scan failed,bad\ns1,1,2\ns2,3,4\n"))
    path = write(tmp_path / "t.csv", "gene,s1,s2\ncell type,T cell,B cell\nA,1,2\nB,3,4\n")
    assert features(path, exclude=["cell type"]).samples["cell type"].tolist()[0] == "T cell"
