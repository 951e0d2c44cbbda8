"""Joining, grouping and selecting samples."""

import numpy as np
import pandas as pd
import pytest

from ract_lib.config.cohort import Preparation
from ract_lib.config.services import Services
from ract_lib.errors import InputError
from tests.cohorts.helpers import assert_same_rows, dropped, notices, prepared, settings_for
from tests.servers.simulated import PATHWAY, PROJECTS, SimulatedLung, stable_id, star_body


def test_row_order_changes_nothing(study):
    clean = study(covariates="age + sex")
    study.values = study.values.sample(frac=1, random_state=1)
    study.sheet = study.sheet.sample(frac=1, random_state=2)
    shuffled = study(covariates="age + sex")
    for name, group in clean.groups.items():
        assert list(group.sample_ids) == sorted(group.sample_ids)
        np.testing.assert_array_equal(shuffled.groups[name].adjusted, group.adjusted)


@pytest.mark.parametrize("side", ["values", "sheet"])
@pytest.mark.parametrize(
    "respell", [lambda name: f"X{name}" if name.isdigit() else name, lambda name: name.lstrip("0")]
)
def test_respelt_ids_keep_the_order(study, side, respell):
    ids = [f"{i:03}" for i in range(1, 13)] + [f"P{i}" for i in range(12)]
    study.values.index = study.sheet.index = study.sheet.index.map(
        dict(zip(study.sheet.index, ids, strict=True))
    )
    clean = study()
    setattr(study, side, getattr(study, side).rename(index=respell))
    assert_same_rows(study(), clean)


def test_case_and_spaces_in_headers_groups_and_sexes(study):
    clean = study(covariates="age + sex")
    study.sheet.loc[["s00", "s01"], "group"] = [" A", "B "]
    study.sheet.loc[["s00", "s02", "s06"], "sex"] = ["female", "male", "Male"]
    study.sheet.columns = ["GROUP", " Age", "Sex"]
    untidy = study(covariates="age + sex")
    assert_same_rows(untidy, clean)
    assert list(untidy.groups) == ["a", "b"]
    assert "'M', 'Male', 'male' were read as one level" in notices(untidy)
    assert "'GROUP' was taken for 'group'" in notices(untidy)


def test_every_sample_is_accounted_for(study):
    study.sheet.loc["s00", "group"] = None
    study.sheet.loc["s01", "group"] = "c"
    study.sheet.loc["s02", "age"] = None
    study.sheet.loc["s03", "sex"] = "not reported"
    study.sheet = study.sheet.drop("s04")
    study.values = study.values.drop("s05")
    study.values.loc["s06", "G1"] = np.nan
    cohort = study(covariates="age + sex", group={"column": "group", "levels": ["B", "a"]})
    assert dropped(cohort, "sample") == {
        "s00": "no value for group",
        "s01": "group is not among the groups compared",
        "s02": "no value for age",
        "s03": "no value for sex",
        "s04": "not in the sample sheet",
        "s05": "in the sample sheet, but has no measurements",
        "s06": "a measurement is missing",
    }
    assert list(cohort.outline.group_sizes.items()) == [("B", 9), ("a", 8)]
    assert cohort.outline.adjusted_sizes == {"B": 6, "a": 5}
    assert cohort.outline.samples_read == 24


def test_one_table_may_hold_the_groups_and_covariates(study):
    expected = study(covariates="age + sex")
    study.sheet.join(study.values).to_csv(path := study.folder / "all.csv")
    assert_same_rows(prepared(settings_for(path, None, covariates="age + sex")), expected)


def test_three_groups_give_all_pairs_or_each_against_the_reference(study):
    study.sheet["group"] = np.resize([1, 2, 3], 24)
    assert study().outline.comparisons == (("1", "2"), ("1", "3"), ("2", "3"))
    against_two = study(group={"column": "group", "reference": 2})
    assert against_two.outline.comparisons == (("1", "2"), ("3", "2"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"group": {"column": "grup"}}, "samples.csv: there is no column 'grup'.*mean 'group'"),
        ({"group": {"column": "group", "levels": ["a", "c"]}}, "column 'group': no sample.*'c'"),
        ({"group": {"column": "group", "levels": ["a", "A"]}}, "names a group twice"),
        ({"group": {"column": "group", "reference": "z"}}, "group.reference: 'z' is not one"),
        ({"select": {"where": {"group": "a"}}}, "two groups are needed.*12: group is not a"),
        ({"select": {"exclude": {"sex": "x"}}}, "no sample has 'x', which select.exclude"),
        ({"select": {"exclude_ids": ["s99"]}}, "no sample has the id 's99'"),
        ({"group": {}}, "say which column holds the groups"),
        (
            {
                "group": {"column": "group", "levels": ["a", "b"]},
                "select": {"where": {"sex": "F"}, "exclude": {"sex": "F"}},
            },
            "'a' has no samples left.*12: excluded by sex",
        ),
        ({"select": {"ffpe": "drop"}}, "needs a column preservation_method"),
        ({"select": {"sample_types": "primary"}}, "needs a column sample_type"),
        ({"select": {"one_per_patient": True}}, "needs select.patient_column"),
    ],
)
def test_settings_that_the_sheet_cannot_meet(study, keys, message):
    with pytest.raises(InputError, match=message):
        study(**keys)


def test_a_group_of_one_has_its_place(study):
    study.sheet.loc["s03", "group"] = "bb"
    with pytest.raises(InputError, match=r"csv, line 5, sample 's03', column 'group': .*only one"):
        study(group={"column": "group", "levels": ["a", "b", "bb"]})


def test_no_ids_in_common(study):
    study.sheet = study.sheet.rename(index=lambda name: f"other-{name}")
    with pytest.raises(InputError, match=r"no sample id in common.*'other-s00'.*'s00'"):
        study()


def test_selection_by_values_and_ids(study):
    select = {"where": {"SEX": "male"}, "exclude_ids": ["s02"]}
    select["exclude"] = {"age": [study.sheet.loc["s03", "age"]]}
    kept = [name for group in study(select=select).groups.values() for name in group.sample_ids]
    assert set(kept) == set(study.sheet.index[study.sheet["sex"] == "M"]) - {"s02", "s03"}


def test_barcodes_give_types_and_patients(study):
    patients = [f"TCGA-ZZ-{i:04}" for i in range(12)]
    study.values.index = [f"{patient}-{code}A" for code in ("11", "01") for patient in patients]
    study.sheet = study.sheet[:12].set_axis(patients)
    assert "several from 12 of the patients" in notices(study(), "warning")
    for select in ({"one_per_patient": True}, {"sample_types": ["primary tumor"]}):
        cohort = study(select=select)
        assert set(dropped(cohort, "sample")) == {f"{patient}-11A" for patient in patients}
        assert "not independent" not in notices(cohort, "warning")


@pytest.fixture(scope="module")
def from_gdc(tmp_path_factory):
    lung = SimulatedLung(files_per_project=20, genes=150)
    with lung.gdc() as gdc, lung.kegg() as kegg:
        cache = tmp_path_factory.mktemp("downloads")
        services = Services(gdc_url=gdc.url, kegg_url=kegg.url, cache_dir=cache)

        def run(**keys):
            block = {"features": {"gdc": {"projects": PROJECTS}}, **keys}
            return prepared(Preparation.model_validate(block), services=services)

        yield run


def test_projects_alone_are_a_cohort_of_one_primary_tumour_a_patient(from_gdc):
    cohort = from_gdc()
    assert list(cohort.outline.group_sizes.items()) == [("TCGA-LUSC", 16), ("TCGA-LUAD", 16)]
    assert {name[13:20]: reason for name, reason in dropped(cohort, "sample").items()} == {
        "11A-01R": "sample type is Solid Tissue Normal",
        "02A-11R": "sample type is Recurrent Tumor",
        "01B-04R": "formalin-fixed (FFPE)",
        "01A-21R": "another sample of the same patient was kept",
    }


def test_gdc_can_keep_everything(from_gdc):
    cohort = from_gdc(select="all", gene_set={"kegg": PATHWAY}, transform="log2p1")
    assert set(cohort.outline.group_sizes.values()) == {20}
    assert "not independent" in notices(cohort, "warning")
    assert cohort.outline.features == tuple(f"SIM{n + 1}" for n in range(72))
    assert "academic" in notices(cohort)


def test_gdc_tumours_can_be_compared_with_normals(from_gdc):
    levels = ["Primary Tumor", "Solid Tissue Normal"]
    cohort = from_gdc(group={"column": "sample_type", "levels": levels}, adjustment="none")
    assert list(cohort.outline.group_sizes.values()) == [32, 2]


def test_a_portal_download_gets_gdc_s_defaults(tmp_path):
    lung = SimulatedLung(files_per_project=9, genes=150)
    rows = []
    for aliquot, sample in lung.samples.iterrows():
        file_id, name = stable_id(aliquot), f"{aliquot}.rna_seq.augmented_star_gene_counts.tsv"
        (tmp_path / file_id).mkdir()
        (tmp_path / file_id / name).write_bytes(star_body(lung.genes, lung.counts.loc[aliquot]))
        rows.append(
            {
                "File ID": file_id,
                "File Name": name,
                "Data Type": "Gene Expression Quantification",
                "Project ID": sample.project,
                "Case ID": sample.patient,
                "Sample ID": aliquot[:16],
                "Tissue Type": sample.kind.tissue_type,
                "Tumor Descriptor": sample.kind.tumor_descriptor,
                "Preservation Method": sample.preservation_method,
            }
        )
    pd.DataFrame(rows).to_csv(tmp_path / "gdc_sample_sheet.tsv", sep="\t", index=False)
    cohort = prepared(Preparation.model_validate({"features": {"path": tmp_path}}))
    assert cohort.outline.group_sizes == {"TCGA-LUAD": 7, "TCGA-LUSC": 7}


def test_all_of_kegg_is_a_scan(from_gdc):
    outline = from_gdc(gene_set={"kegg": "all"}, filter={"protein_coding": True}).outline
    assert outline.is_scan
    assert [len(each.columns) for each in outline.sets] == [72, 15, 22]


def test_a_file_pooled_from_an_ffpe_sample_counts_as_ffpe(study):
    study.sheet["preservation_method"] = ["FFPE, Frozen", *["Frozen"] * 23]
    assert list(dropped(study(select={"ffpe": "drop"}), "sample")) == ["s00"]


def test_a_diagnosis_column_named_patient_is_not_taken_for_ids(study):
    study.sheet["patient"] = [0, 0, 1] * 8
    assert "not independent" not in notices(study(), "warning")
