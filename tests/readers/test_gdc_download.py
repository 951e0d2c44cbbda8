import gzip

import numpy as np
import pandas as pd
import pytest

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.readers import feature_files
from ract_lib.readers.expression.star import parse_star
from ract_lib.readers.tabular.text import read_bytes
from tests.readers.helpers import features, remarks, rows, samples, star_text, write

SUFFIX = ".rna_seq.augmented_star_gene_counts.tsv"
SHEET_HEADER = (
    "File ID\tFile Name\tData Type\tProject ID\tCase ID\tSample ID\tTissue Type\t"
    "Tumor Descriptor\tPreservation Method\n"
)
CART = [
    ("TCGA-AA-0001-01A", "Tumor\tPrimary\tOCT"),
    ("TCGA-AA-0001-01A", "Tumor\tPrimary\tFFPE"),
    ("TCGA-AA-0002-11A", "Normal\tNot Applicable\tUnknown"),
    ("TCGA-AA-0003-01A", "Tumor\tPrimary\tUnknown"),
]


@pytest.fixture
def download(tmp_path):
    """A cart of four files, of which the last is missing."""
    sheet = SHEET_HEADER + "f9\tslide.svs\tSlide Image\tP\tTCGA-AA-0001\tTCGA-AA-0001-01A\t\t\t\n"
    for n, (barcode, kind) in enumerate(CART):
        sheet += f"f{n}\tn{n}{SUFFIX}\tGene Expression Quantification\tP\t"
        sheet += f"{barcode[:12]}\t{barcode}\t{kind}\n"
        if n < 3:
            write(tmp_path / "cart" / f"f{n}" / f"n{n}{SUFFIX}", star_text(n, 10 + n))
            write(tmp_path / "cart" / f"f{n}" / "logs" / f"n{n}{SUFFIX}.parcel", "log")
    write(tmp_path / "gdc_sample_sheet.2026-01-01.tsv", sheet)
    clinical = "case_id\tcase_submitter_id\tage_at_index\tgender\nx\tTCGA-AA-0001\t60\tfemale\n"
    write(tmp_path / "clinical.cart.2026-01-01" / "clinical.tsv", clinical)
    return tmp_path / "cart"


def test_a_download_keeps_every_file(download):
    table = features(download)
    assert table.format == "gdc_download"
    assert rows(table) == {
        "TCGA-AA-0001-01A_f0": [0, 10],
        "TCGA-AA-0001-01A_f1": [1, 11],
        "TCGA-AA-0002-11A": [2, 12],
    }
    about = table.samples
    assert about["sample_type"].tolist() == ["Primary Tumor"] * 2 + ["Solid Tissue Normal"]
    assert about["preservation_method"].tolist() == ["OCT", "FFPE", "Unknown"]
    assert about["age"].tolist() == ["60", "60", None]
    assert [item.name for item in table.dropped] == ["TCGA-AA-0003-01A"]
    assert "lacks 1 file" in remarks(table, "warning")
    assert list(table.files) == feature_files(FeatureSource(path=download))
    assert len(table.files) == 5


def test_its_sheet_gives_the_same_labels_when_read_alone(download):
    sheet = download.parent / "gdc_sample_sheet.2026-01-01.tsv"
    assert set(features(download).values.index) < set(samples(sheet).table.index)
    assert samples(sheet, id_column="file id").table.index.tolist() == ["f0", "f1", "f2", "f3"]


def test_files_saved_again_are_read_and_damaged_ones_placed(download):
    path = download / "f1" / f"n1{SUFFIX}"
    write(path, star_text(7, 8).replace("\n", "\r\n").encode("utf-16"))
    assert rows(features(download))["TCGA-AA-0001-01A_f1"] == [7, 8]
    write(path, star_text(7, "many"))
    with pytest.raises(InputError, match=r"n1.*line 5, column 4 \('unstranded'\)"):
        features(download)


def test_a_folder_without_counts(tmp_path):
    with pytest.raises(InputError, match="holds no STAR or HTSeq counts"):
        feature_files(FeatureSource(path=tmp_path))


@pytest.mark.parametrize("count", [0, 7, 123_456_789, 10**14])
def test_star_counts_of_any_length(tmp_path, count):
    parse_star(star_text(1, 2).encode(), "first")
    path = write(tmp_path / "a.gz", gzip.compress(star_text(count, 3).encode()))
    genes, counts = parse_star(read_bytes(path), path)
    assert genes["gene_name"].to_pylist() == ["AAA", "BBB"]
    assert counts.tolist() == [count, 3]


def test_a_known_gene_list_hides_no_change():
    text = star_text(1, 2)
    first, _ = parse_star(text.encode(), "first")
    assert parse_star(star_text(3, 4).encode(), "second")[0] is first
    for damaged in (text[:-20], star_text("", 2), star_text(1.5, 2), "<html>"):
        with pytest.raises(InputError, match="third: is not an intact STAR"):
            parse_star(damaged.encode(), "third")
    renamed, _ = parse_star(text.replace("AAA", "AAB").encode(), "fourth")
    assert renamed["gene_name"][0].as_py() == "AAB"


def test_real_star_files_agree_with_pandas(shared_data):
    folder = shared_data / "formats"
    table = features(
        folder / "gdc_star", clinical=folder / "gdc_clinical/clinical.2026-04.LUAD.tsv"
    )
    assert table.values.shape == (2, 60_616)
    for label, about in table.samples.iterrows():
        path = folder / "gdc_star" / about["file_id"] / f"{about['file_name']}.gz"
        expected = pd.read_csv(path, sep="\t", skiprows=1, index_col=0)["unstranded"]
        np.testing.assert_array_equal(table.values.loc[label], expected[table.values.columns])
        assert about["project"] == "TCGA-LUAD"


def test_real_htseq_download(shared_data):
    folder = shared_data / "formats"
    table = features(
        folder / "gdc_htseq",
        sample_sheet=folder / "gdc_sample_sheet/gdc_sample_sheet.2020-02-13.tsv",
        clinical=folder / "gdc_clinical/clinical.2020.LUSC.tsv",
    )
    expected = pd.read_csv(table.files[0], sep="\t", header=None)[1][:-5]
    np.testing.assert_array_equal(table.values.iloc[0], expected)
    assert table.samples[["project", "age", "sex"]].notna().all(axis=None)
