"""Searching and loading, against a GDC that works."""

import gzip
import sys

import numpy as np
import pandas as pd
import pytest

from ract_lib.errors import InputError, ServiceError
from ract_lib.sources import gdc_search
from tests.servers.gdc import RELEASE, GdcServer
from tests.servers.simulated import case_record, invented_genes, stable_id, star_body, star_file
from tests.sources.helpers import Run, assert_has_counts, said


def fetch_bodies(bodies, folder):
    patients = [f"P{number}" for number in range(len(bodies))]
    files = [star_file("OTHER-1", *pair) for pair in zip(patients, bodies, strict=True)]
    with GdcServer(files, [case_record("OTHER-1", p, 50, "male") for p in patients]) as server:
        return Run(server.url, folder).fetch(["other-1"])


@pytest.mark.parametrize(
    "vintage",
    [
        {},
        {"sex_field": "gender"},
        {"has_sample_type": False},
        {"has_sample_type": False, "unknown_fields": "error"},
        {"max_page_size": 5},
    ],
    ids=str,
)
def test_every_file_arrives_with_its_sample(gdc, run, lung, vintage):
    vars(gdc).update(vintage)
    table = run.fetch()

    assert_has_counts(table, lung)
    assert set(table.values.dtypes) == {np.dtype("int32")}
    assert table.annotation.index.equals(table.values.columns)
    assert table.annotation.loc["ENSG90000000001.2", "ensembl_id"] == "ENSG90000000001"
    assert table.samples.index.equals(table.values.index)
    expected = lung.samples.loc[table.samples.index]
    for column in ("project", "patient", "sample_type", "preservation_method", "sex"):
        assert list(table.samples[column].fillna("-")) == list(expected[column].fillna("-"))
    np.testing.assert_array_equal(table.samples["age"].astype(float), expected["age"])
    assert expected["age"].isna().any()
    assert RELEASE in said(table.notices)
    assert not said(table.notices, "warning")


def test_searches_page_by_page(gdc, run, monkeypatch):
    monkeypatch.setattr(gdc_search, "PAGE_SIZE", 6)
    assert len(run.fetch(["TCGA-LUAD"]).values) == 16
    assert [r.parameters["from"] for r in gdc.requests if r.path == "/files"] == [0, 6, 12]


def test_pages_that_overlap_are_refused(gdc, run):
    gdc.max_page_size = 5
    answer = gdc.answer

    def first_page(request):
        request.parameters["from"] = 0
        return answer(request)

    gdc.answer = first_page
    with pytest.raises(ServiceError, match="do not add up to the 16 files"):
        run.fetch()


def test_a_project_without_hits_is_named_before_any_download(gdc, run):
    with pytest.raises(InputError, match="no open STAR count files for the project 'TCGA-LUDA'"):
        run.fetch(["TCGA-LUSC", "TCGA-LUDA"])
    assert not gdc.paths("/data")
    assert not run.manifest.exists()


def test_a_warning_beside_data_reaches_the_notices_once(gdc, run, lung):
    gdc.warnings = {"expand": "unrecognized values:\n[\x1b[2Jx]"}
    table = run.fetch()
    assert_has_counts(table, lung)
    assert said(table.notices, "warning") == (
        "GDC answered with a warning: expand: unrecognized values: [ [2Jx]"
    )


def test_sex_missing_for_everyone_is_a_warning(gdc, run):
    gdc.sex_field = "renamed_again"
    assert "no sex for any patient of TCGA-LUAD" in said(run.fetch().notices, "warning")


def test_a_status_without_a_release_is_said(gdc, run):
    gdc.release = None
    assert "data release not stated" in said(run.fetch().notices)


def test_downloads_run_a_few_at_a_time(gdc, run):
    gdc.delay_seconds = 0.05
    run.fetch(["TCGA-LUAD"], parallel_downloads=3)
    assert 1 < gdc.most_at_once <= 3


def test_labels_stay_unique_without_distinct_barcodes(gdc, run):
    for file in gdc.files.values():
        file.record["associated_entities"] = []
        file.record["cases"][0]["samples"][0]["portions"] = []
    labels = run.fetch().values.index
    assert labels.is_unique
    assert "TCGA-ZD-0001-01A" in labels
    assert f"TCGA-ZD-0009-01A_{stable_id('TCGA-ZD-0009-01A-21R-S000-07')}" in labels


@pytest.mark.parametrize("field", ["file_id", "md5sum", "file_size"])
def test_an_id_that_looks_like_a_path_is_refused(gdc, run, field):
    next(iter(gdc.files.values())).record[field] = "../../elsewhere"
    with pytest.raises(ServiceError, match=r"'\.\./\.\./elsewhere' is not a"):
        run.fetch()
    assert not list(run.folder.iterdir())


def test_names_from_the_server_stay_text(gdc, run):
    record = next(iter(gdc.files.values())).record
    record["file_name"] = "../../../escaped.tsv"
    record["cases"][0]["submitter_id"] = '=SUM("a")\t#/<b>'
    assert '=SUM("a") #/<b>' in set(run.fetch().samples["patient"])
    assert "'=SUM" in run.manifest.read_text()
    assert not list(run.folder.parent.rglob("escaped.tsv"))


def test_counts_beyond_32_bits_are_kept(tmp_path):
    counts = np.array([[1, 2], [3, 2**31], [5, 6]])
    table = fetch_bodies([star_body(invented_genes(2), row) for row in counts], tmp_path)
    np.testing.assert_array_equal(table.values, counts)


def test_different_gene_models_are_not_stacked(tmp_path):
    genes = invented_genes(3)
    bodies = [star_body(model, np.arange(3)) for model in (genes, genes[::-1])]
    with pytest.raises(InputError, match=r"P0.* and P1.* different gene models"):
        fetch_bodies(bodies, tmp_path)


def test_a_file_that_is_not_counts_is_named_by_its_id(tmp_path):
    with pytest.raises(InputError, match=f"GDC file {stable_id('P0-01A-11R-S000-07')}"):
        fetch_bodies([b"something\telse\n1\t2\n"], tmp_path)


def test_real_files_give_what_pandas_reads(shared_data, tmp_path):
    paths = sorted(shared_data.glob("formats/gdc_star/*/*.tsv.gz"))
    table = fetch_bodies([gzip.decompress(path.read_bytes()) for path in paths], tmp_path)
    assert table.values.shape == (2, 60_616)
    for row, path in enumerate(paths):
        plain = pd.read_csv(path, sep="\t", skiprows=1)
        plain = plain[~plain["gene_id"].str.contains("^N_|_PAR_Y$")]
        np.testing.assert_array_equal(table.values.iloc[row], plain["unstranded"])
        assert list(table.annotation["symbol"]) == list(plain["gene_name"])


def test_a_log_gets_plain_lines(run, capsys):
    run.fetch()
    log = capsys.readouterr().err
    assert "GDC: 32 of 32 files\n" in log
    assert "\x1b" not in log


def test_a_terminal_gets_a_bar(run, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run.fetch()
    assert "100%" in capsys.readouterr().err
