"""Records as projects other than TCGA's have them."""

import json

import pytest

from ract_lib.config.inputs import SampleSource
from ract_lib.readers import read_samples
from ract_lib.sources.gdc_samples import describe_file

FILE = {"file_id": "00000000-0000-0000-0000-000000000001", "md5sum": "A" * 32, "file_size": 1}


def describe(samples=(), **case):
    hit = {**FILE, "cases": [{"case_id": "c", "submitter_id": "P1", "samples": list(samples)}]}
    return describe_file(hit, {"c": case}, "X-1", "release", "2026-01-01")


def diagnosis(years, primary=None):
    return {"age_at_diagnosis": int(years * 365.25), "diagnosis_is_primary_disease": primary}


@pytest.mark.parametrize(
    ("case", "age"),
    [
        ({"demographic": {"age_at_index": 0}, "diagnoses": [diagnosis(9.5, True)]}, "0"),
        ({"diagnoses": [diagnosis(50.5, False), diagnosis(64.9, True), diagnosis(70)]}, "64"),
        ({"demographic": None, "diagnoses": [diagnosis(3.2)]}, "3"),
        ({"diagnoses": [diagnosis(50.5), diagnosis(60.5)]}, ""),
        ({"diagnoses": [diagnosis(50.5, False)]}, ""),
        ({"demographic": {"age_at_index": None, "days_to_birth": -23689}}, "64"),
        ({}, ""),
    ],
)
def test_age(case, age):
    assert describe(**case).age == age


@pytest.mark.parametrize(
    ("demographic", "sex"),
    [
        ({"sex_at_birth": "female", "gender": "male"}, "female"),
        ({"sex_at_birth": None, "gender": "MALE"}, "male"),
        ({"sex_at_birth": "not reported"}, ""),
    ],
)
def test_sex(demographic, sex):
    assert describe(demographic=demographic).sex == sex


@pytest.mark.parametrize(
    ("values", "sample_type"),
    [
        (("Cell Lines", "Tumor", "Primary"), "Cell Lines"),
        (("Not Reported", "Tumor", "Primary"), "Primary Tumor"),
        ((None, "Tumor", "Metastatic"), "Metastatic"),
        ((None, "Tumor", "Xenograft"), "Xenograft"),
        ((None, "Tumor", "Not Reported"), "Tumor"),
        ((None, "Normal", "Not Applicable", "Peripheral Whole Blood"), "Blood Derived Normal"),
        ((None, "Tumor", "Primary", "3D Organoid"), "Next Generation Cancer Model"),
        (("Primary Tumor", "Tumor", "Primary", "3D Neurosphere"), "Next Generation Cancer Model"),
        (
            ("Expanded Next Generation Cancer Model", "Tumor", "", "3D Organoid"),
            "Expanded Next Generation Cancer Model",
        ),
        ((None, "Tumor", "Metastatic", "Adherent Cell Line"), "Cell Lines"),
        ((None, "Tumor", "Primary", "Solid Tissue, Mixed Adherent Suspension"), "Cell Lines"),
        ((None, "Normal", "Not Applicable", "3D Organoid"), "Normal Tissue Model"),
        ((None, "Tumor", "Primary", "Sorted Cells"), "Primary Tumor"),
        ((), "Not Reported"),
    ],
)
def test_sample_type(values, sample_type):
    keys = ("sample_type", "tissue_type", "tumor_descriptor", "specimen_type")
    assert describe([dict(zip(keys, values, strict=False))]).sample_type == sample_type


def test_a_pooled_file_shows_every_value():
    file = describe(
        {"submitter_id": name, "sample_type": "Primary Tumor", "preservation_method": method}
        for name, method in [("S2", "Frozen"), ("S1", "FFPE")]
    )
    assert (file.label, file.sample_type) == ("S1", "Primary Tumor")
    assert file.preservation_method == "FFPE, Frozen"


def test_real_file_records(shared_data):
    hits = json.loads((shared_data / "formats/gdc_star/metadata.cart.LUAD.json").read_text())
    labels = {describe_file(hit, {}, "TCGA-LUAD", "", "").label for hit in hits}
    assert len(labels) == 601
    assert {len(label) for label in labels} == {28}


def test_models_in_the_portal_s_sample_sheet(tmp_path):
    (tmp_path / "sheet.tsv").write_text(
        "File ID\tFile Name\tSample ID\tTissue Type\tTumor Descriptor\tSpecimen Type\n"
        "f1\ta.tsv\tS1\tTumor\tPrimary\tSolid Tissue\n"
        "f2\tb.tsv\tS2\tTumor\tPrimary\t3D Organoid\n"
    )
    types = read_samples(SampleSource(path=tmp_path / "sheet.tsv")).table["sample_type"]
    assert types.tolist() == ["Primary Tumor", "Next Generation Cancer Model"]
