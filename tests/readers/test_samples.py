import numpy as np
import pandas as pd
import pytest

from ract_lib.config.inputs import SampleSource
from ract_lib.errors import InputError
from ract_lib.readers import sample_files
from tests.readers.helpers import remarks, samples, write


def test_cells_stay_text_and_know_their_lines(tmp_path):
    text = "Our cohort\n\ngroup,Sample ID,dose\nNone,007,01\n\nb,010,n/a\n"
    sheet = samples(write(tmp_path / "s.csv", text)).table
    assert sheet.to_dict("index") == {
        "007": {"group": "None", "dose": "01"},
        "010": {"group": "b", "dose": None},
    }
    assert sheet.attrs["lines"] == {"007": 4, "010": 6}


def test_short_rows_are_padded_with_a_warning(tmp_path):
    sheet = samples(write(tmp_path / "s.csv", "id,group,age\na,x,30\nb,y\nc,x,40\n"))
    assert sheet.table["age"].tolist() == ["30", None, "40"]
    assert "line 3" in remarks(sheet, "warning")


def test_one_column_beside_r_row_names(tmp_path):
    expected = {"group": {"a": "x", "b": "y"}}
    path = write(tmp_path / "s.txt", '"","group"\n"a","x"\n"b","y"\n')
    assert samples(path).table.to_dict() == expected
    # Without the corner, one word could as well be a title.
    path = write(tmp_path / "s.txt", "group\na\tx\nb\ty\n")
    assert "'group' above it as a title" in remarks(samples(path))
    assert samples(path, header_line=1).table.to_dict() == expected


def test_gaps_in_the_first_rows_do_not_hide_the_header(tmp_path):
    sheet = samples(write(tmp_path / "s.csv", "id,group,age,sex\na,x,,F\nb,y,30,\n")).table
    assert sheet["age"].to_dict() == {"a": None, "b": "30"}


def test_errors(tmp_path):
    path = write(tmp_path / "s.csv", "sample,age\na,1\nb,2\na,3\n")
    with pytest.raises(InputError, match=r"line 4.*duplicate sample id 'a'.*line 2"):
        samples(path)
    with pytest.raises(InputError, match="no column 'sampel'; did you mean 'sample'"):
        samples(path, id_column="sampel")
    with pytest.raises(InputError, match="no such file"):
        sample_files(SampleSource(path=tmp_path / "absent.csv"))


def test_gdc_age_comes_from_the_index_date_or_the_primary_disease(tmp_path):
    header = "cases.case_id cases.submitter_id demographic.age_at_index demographic.gender "
    header += "demographic.sex_at_birth diagnoses.age_at_diagnosis "
    header += "diagnoses.diagnosis_is_primary_disease treatments.treatment_type"
    lines = ["1 A '-- '-- male 10000 false x", "1 A '-- '-- male 20000 true y"]
    lines += ["2 B 70 female '-- 100 true x", "2 B 70 FEMALE '-- 100 true y"]
    lines += ["3 C '-- unknown '-- 10000 false x"]
    path = write(tmp_path / "clinical.tsv", "\n".join([header, *lines]).replace(" ", "\t"))
    sheet = samples(path).table
    assert sheet["age"].tolist() == ["54", "70", None]
    assert sheet["sex"].tolist() == ["male", "female", None]
    assert sheet["treatments.treatment_type"].tolist() == ["y", None, "x"]
    assert sheet.attrs["lines"] == {"A": 3, "B": 4, "C": 6}


@pytest.mark.parametrize("given", ["sample", "patient"])
def test_cbioportal_files_side_by_side_are_joined(tmp_path, given):
    patients = "#Patient\tAge\tSex\n#1\t1\t1\nPATIENT_ID\tAGE\tSEX\nP1\t>89\tMale\nP2\t50\tFemale\n"
    write(tmp_path / "data_clinical_patient.txt", patients)
    write(tmp_path / "data_clinical_sample.txt", "PATIENT_ID\tSAMPLE_ID\nP1\tS1\nP1\tS2\nP3\tS3\n")
    sheet = samples(tmp_path / f"data_clinical_{given}.txt")
    assert sheet.table["age"].to_dict() == {"S1": "89", "S2": "89", "S3": None}
    assert sheet.table["sex"].tolist() == ["male", "male", None]
    assert "no row for 1 sample ('S3')" in remarks(sheet)
    assert len(sheet.files) == 2


def test_any_sheet_takes_a_table_of_patients(tmp_path):
    path = write(tmp_path / "s.csv", "sample,donor\ns1,p1\ns2,P2\n")
    sheet = samples(path, patients=write(tmp_path / "p.csv", "donor,age\np2,40\np1,30\n"))
    assert sheet.table["age"].tolist() == ["30", "40"]
    with pytest.raises(InputError, match=r"p\.csv: has no patient in common"):
        samples(path, patients=write(tmp_path / "p.csv", "donor,age\nq,40\n"))


@pytest.mark.parametrize(
    ("name", "size", "columns"),
    [
        ("gdc_clinical/clinical.2020.LUSC.tsv", 135, "patient project age sex"),
        ("gdc_clinical/clinical.2021.LUSC.tsv", 504, "patient project age sex"),
        ("gdc_clinical/clinical.2025-08.COADREAD.head.tsv", 34, "patient project age sex"),
        ("gdc_clinical/clinical.2026-04.LUAD.tsv", 517, "patient project age sex"),
        ("gdc_sample_sheet/gdc_sample_sheet.2020-02-13.tsv", 149, "patient project sample_type"),
        (
            "gdc_sample_sheet/gdc_sample_sheet.2025-05-22.tsv",
            541,
            "sample_type preservation_method",
        ),
        ("xena/TCGA-LUSC.clinical.tsv", 630, "patient project sample_type age sex"),
        ("cbioportal/data_clinical_sample.txt", 566, "patient sample_type age sex"),
        ("bids_ds004712/participants.tsv", 20, "age sex"),
        ("tractseg/subjects.txt", 7, "group age sex"),
        ("enigma/ALL_Subject_Info.txt", 10, "age sex"),
        ("afq_browser/subjects.csv", 6, "score"),
    ],
)
def test_real_sheets(shared_data, name, size, columns):
    sheet = samples(shared_data / "formats" / name).table
    assert len(sheet) == size == len(sheet.attrs["lines"])
    assert (sheet[columns.split()].notna().mean() > 0.85).all()


def test_gdc_and_xena_agree_on_age_and_sex(shared_data):
    gdc = samples(shared_data / "formats/gdc_clinical/clinical.2026-04.LUAD.tsv").table
    xena = pd.read_csv(shared_data / "formats/xena/TCGA-LUAD.clinical.tsv", sep="\t")
    gdc, xena = gdc.align(xena.groupby("submitter_id").first(), "inner", axis=0)
    assert len(gdc) > 500
    assert gdc["sex"].tolist() == xena["gender.demographic"].tolist()
    assert gdc["age"].equals(gdc["demographic.age_at_index"])
    # The two files themselves differ by a year for two patients.
    np.testing.assert_allclose(gdc["age"].astype(float), xena["age_at_index.demographic"], atol=1)
