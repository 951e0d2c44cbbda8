"""Keeping, editing and pinning the file list."""

import shutil

import pandas as pd
import pytest

from ract_lib.errors import InputError
from tests.servers.gdc import RELEASE
from tests.sources.helpers import assert_has_counts, said


@pytest.fixture
def pin(gdc, run):
    run.fetch()
    gdc.requests.clear()
    return run.manifest.rename(run.folder / "pinned.tsv")


def test_the_list_is_a_plain_table_with_checksums_and_release(gdc, pin):
    table = pd.read_csv(pin, sep="\t", comment="#", index_col="file_id")
    assert list(table["md5"]) == [gdc.files[i].record["md5sum"] for i in table.index]
    assert set(table["data_release"]) == {RELEASE}


def test_a_pinned_list_needs_no_request(gdc, run, pin, lung):
    table = run.fetch(pin=pin)
    assert_has_counts(table, lung)
    assert not gdc.requests
    assert "pinned by pinned.tsv" in said(table.notices)


def test_a_pinned_list_refills_a_cache_without_a_search(gdc, run, pin, lung):
    shutil.rmtree(run.cache)
    gdc.release = "a later release"
    table = run.fetch(pin=pin)
    assert_has_counts(table, lung)
    assert gdc.paths() == gdc.paths("/data")
    assert RELEASE in said(table.notices)


def test_projects_select_from_a_pinned_list(run, pin):
    table = run.fetch(["TCGA-LUAD"], pin)
    assert set(table.samples["project"]) == {"TCGA-LUAD"}
    assert "16 files of other projects" in said(table.notices)
    with pytest.raises(InputError, match="no files of TCGA-ACC, only of TCGA-LUAD, TCGA-LUSC"):
        run.fetch(["TCGA-ACC"], pin)


def test_a_list_survives_a_spreadsheet(run, pin):
    title, version, *rows = pin.read_text().splitlines()
    lines = [f'"{title}"\t\t', f"{version}\t\t", *rows[:-2], "\t\t"]
    pin.write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    assert len(run.fetch(pin=pin).values) == 30


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:-60], "line 35: has .* cells"),
        (lambda text: text + text.splitlines()[-1], "line 36: file .* is listed twice"),
        (lambda text: text.replace("\tmd5\t", "\tsum\t"), "lacks md5"),
        (lambda text: text.replace("file_id\tfile_name", "file_name\tfile_id"), "not a UUID"),
        (lambda text: text.replace("format_version: 1", "format_version: 99"), "upgrade RACT"),
        (lambda text: "id\tfilename\tmd5\tsize\tstate\na\tb\tc\t1\td\n", "from the GDC portal"),
        (lambda text: "", "lists no files"),
    ],
)
def test_a_bad_list_is_named_with_the_cause(run, pin, edit, message):
    pin.write_text(edit(pin.read_text()))
    with pytest.raises(InputError, match=rf"pinned\.tsv.*{message}"):
        run.fetch(pin=pin)


def test_a_missing_list_is_named(run):
    with pytest.raises(InputError, match=r"absent\.tsv: cannot be read"):
        run.fetch(pin=run.folder / "absent.tsv")
