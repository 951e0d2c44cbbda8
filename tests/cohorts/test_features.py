"""Gene sets, filters, transforms, missing values and constants."""

import numpy as np
import pandas as pd
import pytest

from ract_lib.cohorts.genes import FeatureIndex
from ract_lib.cohorts.ledger import Ledger
from ract_lib.errors import InputError
from ract_lib.records import FeatureTable, Gene
from tests.cohorts.helpers import dropped, notices, simulated

ANNOTATION = pd.DataFrame(
    [
        ("ENSG00000000001.5", "TP53", "7157", "protein_coding"),
        ("ENSG00000000002.1_PAR_Y", "CD99", None, "protein_coding"),
        ("ENSG00000000002.1", "CD99", None, "protein_coding"),
        ("ENSG00000000003.2", "MATR3", None, "lncRNA"),
        ("ENSG00000000004.2", "MATR3", None, "protein_coding"),
        ("ENSG00000000005.1", "MT-CO1", None, "protein_coding"),
        ("ENSG00000000006.1", "DDX58", None, "protein_coding"),
        ("ENSG00000000007.1", "TAZ", None, "protein_coding"),
    ],
    columns=["ensembl_id", "symbol", "entrez_id", "gene_type"],
).set_index("ensembl_id", drop=False)
INDEX = FeatureIndex(FeatureTable(pd.DataFrame(columns=ANNOTATION.index), "matrix", ANNOTATION))


@pytest.mark.parametrize(
    ("genes", "columns"),
    [
        ([Gene("tp53"), Gene("7157"), Gene("RENAMED", "7157")], [0, 0, 0]),
        ([Gene("ENSG00000000001"), Gene("ENSG00000000001.9")], [0, 0]),
        ([Gene("CD99"), Gene("ENSG00000000002")], [2, 2]),
        ([Gene("MATR3")], [4]),
        ([Gene("COX1", "4512"), Gene("PTGS1", "5742", aliases=("COX1",))], [5, None]),
        ([Gene("RIGI", aliases=("RIG-I", "DDX58"))], [6]),
        ([Gene("RIGI", aliases=("DDX58", "TAZ"))], [None]),
        ([Gene("TAZ"), Gene("WWTR1", aliases=("TAZ",))], [7, None]),
        ([Gene("TAFAZZIN", aliases=("TAZ",)), Gene("WWTR1", aliases=("TAZ",))], [None, None]),
        ([Gene("OTHER", "1", aliases=("TP53",))], [None]),
    ],
)
def test_gene_matching(genes, columns):
    matches = INDEX.match(genes, Ledger())
    assert [matches.get(gene) for gene in genes] == columns


def test_features_get_readable_unique_names():
    assert INDEX.readable([0, 3, 4]) == (
        "TP53",
        "MATR3 (ENSG00000000003.2)",
        "MATR3 (ENSG00000000004.2)",
    )


def test_a_list_takes_each_feature_once_in_the_table_s_order(study):
    study.values = study.values.rename(columns={"G4": "Left Arcuate"})
    (path := study.folder / "mine.txt").write_text("left arcuate\nG1\ng1\nABSENT\nG0\n")
    cohort = study(gene_set={"path": path})
    outline = cohort.outline
    assert outline.features == ("G0", "G1", "Left Arcuate")
    assert (outline.is_scan, outline.sets[0].columns) == (False, (0, 1, 2))
    assert outline.unmatched_genes == ("ABSENT",)
    assert "Not in the table: 'ABSENT'" in notices(cohort)
    assert dropped(cohort, "feature") == dict.fromkeys(["G2", "G3", "G5"], "not in the gene set")
    assert outline.features_read == 6
    assert outline.inputs[-1].path == str(path)


def test_a_scan_holds_the_union_of_the_sets_within_the_limits(study):
    study.values.loc["s00", "G0"] = np.nan  # only in a set that is skipped, so it costs no sample
    path = study.gmt(one="G3 G1", two="G5 G3 G4", tiny="G2 NONE", huge="G0 G1 G3 G4")
    scan = study(gene_set={"path": path, "min_size": 2, "max_size": 3})
    assert scan.outline.is_scan
    assert scan.outline.features == ("G1", "G3", "G4", "G5")
    assert {s.name: s.columns for s in scan.outline.sets} == {"one": (0, 1), "two": (1, 2, 3)}
    assert set(dropped(scan, "gene_set")) == {"tiny", "huge"}
    single = study(gene_set={"path": path, "name": "TWO"})
    assert not single.outline.is_scan
    np.testing.assert_allclose(single.groups["a"].residuals, scan.groups["a"].residuals[:, 1:])
    assert not study(gene_set={"path": study.gmt(only="G1 G2")}).outline.is_scan


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"name": "frist"}, "no set named 'frist'; did you mean 'first'"),
        ({"name": "foreign"}, "no member matches a feature: it has '1', '2'"),
        ({"name": "lonely"}, "needs 2 features, and this leaves 1"),
        ({}, "no set has from 5 to 500 usable genes"),
    ],
)
def test_unusable_gene_sets(study, keys, message):
    path = study.gmt(first="G1 G2", foreign="1 2", lonely="G1")
    with pytest.raises(InputError, match=message):
        study(gene_set={"path": path, **keys})


def test_library_sizes_are_taken_before_any_filter(study):
    study.values["G5"] = np.resize([0, 0, 0, 0, 0, 50], 24)
    cohort = study(
        transform="logcpm",
        adjustment="none",
        gene_set={"path": study.gmt(some="G0 G1 G5")},
        filter={"min_count": 10},
    )
    expected = np.log2(1 + 1e6 * study.values[["G0", "G1"]].div(study.values.sum(axis=1), axis=0))
    np.testing.assert_allclose(cohort.groups["b"].adjusted, expected[1::2])
    assert dropped(cohort, "feature")["G5"] == "reaches 10 in under 20% of the samples"
    assert "too few for a whole library" in notices(cohort, "warning")


def test_a_whole_library_gets_no_warning(study):
    study.values, study.sheet = simulated(n=6, p=5001)
    cohort = study(transform="logcpm", adjustment="none")
    np.testing.assert_allclose((2 ** cohort.groups["a"].adjusted - 1).sum(axis=1), 1e6)
    assert not notices(cohort, "warning")


def test_logs_of_unfit_data(study):
    assert "log" not in notices(study(transform="log2p1"), "warning")
    study.values = np.log2(study.values)
    assert "look logged already" in notices(study(transform="log2p1"), "warning")
    study.values.loc["s02"] = 0
    with pytest.raises(InputError, match="sample 's02': has no counts"):
        study(transform="logcpm")
    study.values.loc["s05", "G2"] = -1.5
    with pytest.raises(InputError, match=r"features.csv, sample 's05', feature 'G2': -1.5 is neg"):
        study(transform="log2p1")


def test_raw_counts_without_a_transform_are_noted(study):
    study.values = (study.values * 100).round()
    assert "look like raw counts" in notices(study())


def test_protein_coding_needs_gene_types(study):
    with pytest.raises(InputError, match="gives no gene types"):
        study(filter={"protein_coding": True})


@pytest.mark.parametrize(
    ("rule", "features", "samples"),
    [
        ({}, {"G0"}, {"s10"}),
        ({"max_fraction": 0}, {"G0", "G1"}, set()),
        ({"max_fraction": 1}, set(), {"s00", "s01", "s02", "s10"}),
    ],
)
def test_the_rule_for_missing_values(study, rule, features, samples):
    study.values.loc[["s00", "s01", "s02"], "G0"] = np.nan
    study.values.loc["s10", "G1"] = np.nan
    cohort = study(missing=rule)
    assert set(dropped(cohort, "feature")) == features
    assert set(dropped(cohort, "sample")) == samples
    assert "Missing values: a feature missing in over" in notices(cohort)


def test_missing_values_can_be_an_error(study):
    study.values.loc["s10", "G1"] = np.nan
    with pytest.raises(InputError, match="sample 's10', feature 'G1': the value is missing"):
        study(missing={"samples": "error"})


def test_samples_without_a_covariate_do_not_count_against_a_feature(study):
    study.values.loc[["s00", "s01", "s02"], "G0"] = np.nan
    study.sheet.loc[["s00", "s01", "s02"], "age"] = None
    assert not dropped(study(covariates="age"), "feature")


def test_constant_features(study):
    study.values["G1"] = 7.0
    study.values.loc[study.sheet["group"] == "a", "G3"] = 0.0
    assert dropped(study(), "feature") == {"G1": "constant in every group"}
    cohort = study(matrix="correlation")
    assert cohort.outline.features == ("G0", "G2", "G4", "G5")
    rows = study.values[list(cohort.outline.features)][1::2].to_numpy()
    np.testing.assert_allclose(cohort.groups["b"].residuals, rows - rows.mean(axis=0))
