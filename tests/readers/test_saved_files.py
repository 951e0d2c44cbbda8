"""However a table was saved, it gives the clean file's result or a message with the cause."""

import bz2
import datetime
import gzip
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ract_lib.errors import InputError
from tests.readers.helpers import features, remarks, rows, samples, write

CLEAN = "subject,Fornix é,FX/ST,=CST\n007,0.5,1250.25,3\n010,0.25,NA,4\nb2,0.125,2.5,5\n"
EXPECTED = pd.DataFrame(
    [[0.5, 1250.25, 3], [0.25, np.nan, 4], [0.125, 2.5, 5]],
    ["007", "010", "b2"],
    ["Fornix é", "FX/ST", "=CST"],
    dtype=float,
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "cr": CLEAN.replace("\n", "\r"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1250", "1.250"),
    "thousands commas": CLEAN.replace("1250.25", '"1,250.25"'),
    "excel hint": "sep=;\n" + GERMAN,
    "title": "Study 1, by tract\n\n" + CLEAN,
    "padded title": "Results,,,\n,,,\n" + CLEAN,
    "title with commas": "Study 1, final, by tract\n" + CLEAN,
    "comments": "# made by a script\n" + CLEAN,
    "commented header": "#" + CLEAN,
    "footnote": CLEAN + "\nSource: our scanner,,,\n",
    "total": CLEAN + "Total,0.875,1252.75,12\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "stray spaces": CLEAN.replace(",", " ,\xa0 "),
    "margins": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "header case": CLEAN.replace("subject", "SUBJECT"),
    "repeated header": CLEAN.replace("b2", CLEAN.splitlines()[0] + "\nb2"),
    "row numbers": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    **{f"missing {mark}": CLEAN.replace("NA", mark) for mark in ("", "n/a", "'--", "NaN", "#N/A")},
    **{module.__name__: module.compress(CLEAN.encode()) for module in (bz2, lzma)},
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_clean_result(tmp_path, form):
    table = features(write(tmp_path / "fa.csv", SAVED[form]))
    pd.testing.assert_frame_equal(table.values, EXPECTED)


@pytest.mark.parametrize("form", [form for form in SAVED if form not in ("total", "row numbers")])
def test_sample_sheets_take_the_same_forms(tmp_path, form):
    sheet = samples(write(tmp_path / "sheet.csv", SAVED[form])).table
    pd.testing.assert_frame_equal(sheet.astype(float), EXPECTED, check_names=False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("2.5", "failed"), r"line 4, column 3 \('FX/ST'\): 'failed' is not"),
        (CLEAN.replace("2.5", "Inf"), "line 4, column 3.*not a finite number"),
        (CLEAN.replace("b2", "007"), "line 4.*duplicate sample id '007'.*also at line 2"),
        (CLEAN.replace("=CST", "FX/ST"), "column 4.*duplicate feature 'FX/ST'.*column 3"),
        (CLEAN[:-8], "line 4: has 2 cells.*cut short"),
        (CLEAN.replace(",0.25,", ",0,25,"), "line 3: has 5 cells"),
        (CLEAN.replace("b2", '"b2'), "line 4: a quotation mark"),
        (GERMAN.replace("2,5", "2.5"), "line 4.*'2.5'.*set `decimal`"),
        ("gene\ta\tb\nX\t1,234\t5\nY\t7\t8\n", "line 2, column 2.*'1,234' is ambiguous"),
        ("gene\ta\tb\nX\t1.234\t55\nY\t7\t8\n", "line 2, column 2.*'1.234' is ambiguous"),
        (CLEAN.replace("Fornix é", "Линии").encode("cp1251"), "line 1: .*set `encoding`"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        ("a,0.5,0.6\nb,0.1,0.2\n", "numbers where the header should be"),
        ("x,y\n0.1,0.2\n0.3,0.4\n", "numbers where the rows' labels should be"),
        ("subject,a\n", "no measurements"),
        ("", "is empty"),
        (b"\x01\x02\x00\x03" * 9, "not a text file"),
    ],
)
def test_bad_tables_name_the_place_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"bad.csv.*{message}"):
        features(write(tmp_path / "bad.csv", content))


def test_keys_settle_what_is_ambiguous(tmp_path):
    path = write(tmp_path / "t.tsv", "gene\tЛинии\tb\nX\t1,234\t5\n".encode("cp1251"))
    assert rows(features(path, encoding="cp1251", decimal=","))["Линии"] == [1.234]
    assert rows(features(path, encoding="cp1251", decimal="."))["Линии"] == [1234]
    path = write(tmp_path / "t.csv", "brain,left,right\nsubject,a,b\ns1,1,2\n")
    assert rows(features(path, header_line=2)) == {"s1": [1, 2]}


def test_guesses_are_reported(tmp_path):
    assert "Windows-1252" in remarks(features(write(tmp_path / "a.csv", SAVED["cp1252"])))
    assert "as a title" in remarks(features(write(tmp_path / "a.csv", SAVED["title"])))


def test_a_zip_of_one_table_is_read_and_a_larger_one_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", CLEAN)
    pd.testing.assert_frame_equal(features(tmp_path / "a.zip").values, EXPECTED)
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("b.csv", CLEAN)
    with pytest.raises(InputError, match="archive of 2 files"):
        features(tmp_path / "a.zip")


@pytest.mark.parametrize("name", [None, "subject"])
def test_parquet_with_a_pandas_index(tmp_path, name):
    EXPECTED.rename_axis(name).to_parquet(tmp_path / "a.parquet")
    pd.testing.assert_frame_equal(features(tmp_path / "a.parquet", ["b2"]).values, EXPECTED)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(path)
    return path


def test_workbook_with_a_title_dates_and_failed_formulas(tmp_path):
    lines = [["Counts"], [], ["gene", 1, 2], ["TP53", 0.1, 5], [datetime.date(2024, 9, 2), 3, 4]]
    path = workbook(tmp_path / "a.xlsx", counts=[*lines, ["MYC", "#DIV/0!", 7]], notes=[["hello"]])
    table = features(path)
    assert rows(table)["2"] == [5, 4, 7]
    assert table.values.loc["1", "TP53"] == 0.1
    assert "2024-09-02" in remarks(table, "warning")
    assert "B6: #DIV/0!" in remarks(table, "warning")


def test_one_of_several_sheets_must_be_named(tmp_path):
    header = ["subject", "a"]
    path = workbook(tmp_path / "a.xlsx", FA=[header, ["s", 1]], MD=[header, ["s", 2], ["t", "x"]])
    with pytest.raises(InputError, match=r"'FA', 'MD'.*`sheet`"):
        features(path)
    assert rows(features(path, sheet="fa")) == {"s": [1]}
    with pytest.raises(InputError, match="row 3, column 2"):
        features(path, sheet="MD")


@given(
    st.lists(st.floats(allow_infinity=False), min_size=6, max_size=6),
    st.text("ab<>=/'\",;|é ", max_size=8),
    st.sampled_from([",", "\t"]),
)
def test_what_pandas_writes_comes_back_exactly(tmp_path_factory, numbers, label, delimiter):
    frame = pd.DataFrame(
        np.reshape(numbers, (3, 2)), ["s1", f"s{label}2", "s3"], ["a", f"b{label}b"]
    )
    path = tmp_path_factory.mktemp("written") / "t.txt"
    frame.to_csv(path, sep=delimiter, index_label="sample")
    pd.testing.assert_frame_equal(features(path, decimal=".").values, frame, check_exact=True)


def test_a_bad_cell_far_down_a_large_table_has_its_place(tmp_path):
    lines = ["\t".join(["gene", *(f"s{n}" for n in range(300))])]
    lines += [f"G{n}" + "\t1" * 300 for n in range(2000)]
    lines[1900] += "x"
    with pytest.raises(InputError, match=r"line 1901, column 301 \('s299'\): '1x'"):
        features(write(tmp_path / "t.tsv", "\n".join(lines)))


def test_ids_that_start_with_a_hash_are_no_comments(tmp_path):
    text = "sample,A,B\n#1,0.1,0.2\n#2,,0.3\n# checked, twice,\n#end,,\n#3,0.4,0.5\n"
    table = features(write(tmp_path / "table.csv", text))
    assert table.values["B"].to_dict() == {"#1": 0.2, "#2": 0.3, "#3": 0.5}
    assert not table.notices


def test_a_row_that_was_commented_out_draws_a_warning(tmp_path):
    table = features(write(tmp_path / "table.csv", CLEAN.replace("b2", "#b2")))
    assert "1 row of data, first on line 4" in remarks(table, "warning")
