"""The registry of formats, and the files that each says it reads."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
from pydantic import ValidationError

import ract_lib
from ract_lib.config.formats import FEATURE_FORMATS
from ract_lib.config.inputs import FeatureSource, SampleSource
from ract_lib.readers import feature_files, read_features, read_samples, sample_files
from tests.readers.helpers import star_text, write

RELEASED = [
    *("matrix", "long", "xena", "cbioportal", "featurecounts", "gct", "h5ad", "gdc_download"),
    *("star", "htseq", "salmon", "enigma", "slicerdmri", "wma", "afq", "tractseg", "nifti"),
]
TOY = """
from dataclasses import replace

from ract_lib.readers.formats import Evidence, Format
from ract_lib.readers.shapes.matrix import read_matrix


def read(table, request):
    features = read_matrix(table, request)
    return replace(features, values=features.values / 100)


TOY = Format(Evidence.SIGNATURE, lambda table, source: "#percent" in table.preamble, read)
"""
READ_THROUGH_CONFIG = """
import json
from ract_lib.config import Config, load_config
from ract_lib.readers import read_features

assert '"toy"' in json.dumps(Config.model_json_schema())
tables = [read_features(each.features) for each in load_config("study.yaml").cohorts.values()]
print(json.dumps([[table.format, table.values.to_numpy().tolist()] for table in tables]))
"""


def test_a_format_takes_one_file_and_one_line(tmp_path):
    package = shutil.copytree(Path(ract_lib.__file__).parent, tmp_path / "ract_lib")
    write(package / "readers" / "imaging" / "toy.py", TOY)
    registry, start = package / "config" / "formats.py", "FEATURE_FORMATS = {\n"
    line = '    "toy": "ract_lib.readers.imaging.toy:TOY",\n'
    write(registry, registry.read_text().replace(start, start + line))
    write(tmp_path / "bare.csv", "subject,group,a,b\ns1,x,50,25\n")
    write(tmp_path / "marked.csv", "#percent\nsubject,group,a,b\ns1,x,50,25\n")
    write(
        tmp_path / "study.yaml",
        "cohorts:\n"
        "  detected: {features: {path: marked.csv}, group: {column: group}}\n"
        "  stated: {features: {path: bare.csv, format: toy}, group: {column: group}}\n"
        "  other: {features: {path: bare.csv}, group: {column: group}}\n",
    )
    printed = subprocess.check_output([sys.executable, "-c", READ_THROUGH_CONFIG], cwd=tmp_path)
    assert json.loads(printed) == [*[["toy", [[0.5, 0.25]]]] * 2, ["matrix", [[50, 25]]]]


def test_a_wrong_name_is_answered_with_the_released_ones():
    with pytest.raises(ValidationError, match="Input should be " + ".*".join(map(repr, RELEASED))):
        FeatureSource(format="gtc")


@pytest.fixture(scope="session")
def opened():
    """Every path that Python opens. An audit hook cannot be removed, so tests share one."""
    paths = []
    sys.addaudithook(lambda event, details: event == "open" and paths.append(str(details[0])))
    return paths


def within(folder, paths):
    return {Path(path) for path in paths if Path(path).is_relative_to(folder)}


TEXTS = {
    "matrix": "subject,a,b\ns1,1,2\n",
    "long": "subject,tract,fa\ns1,a,1\ns1,b,2\n",
    "xena": "Ensembl_ID,TCGA-05-4244-01A\nENSG00000000001,1\n",
    "cbioportal": "Hugo_Symbol,s1,s2\nA,1,2\n",
    "featurecounts": "Geneid,Chr,Strand,Length,s1.bam\nA,1,+,9,1\n",
    "gct": "#1.2\n1\t2\nName\tDescription\ts1\ts2\nA\tx\t1\t2\n",
    "wma": "subjectkey,T_a.FA1.Mean,T_b.FA1.Mean\ns1,0.5,0.25\n",
    "afq": "subjectID,tractID,nodeID,fa\ns1,a,0,1\ns1,a,1,2\n",
    "geo": "!Sample_geo_accession\ts1\ts2\nID_REF\ts1\ts2\nA\t1\t2\n",
    "firehose": "Hybridization REF\ts1\ts2\ngene_id\tcount\tcount\nA|1\t1\t2\n",
}
TEXTS_PER_SAMPLE = {
    "star": star_text(1, 2),
    "htseq": "A\t1\nB\t2\n",
    "salmon": "Name\tNumReads\nA\t1\n",
    "enigma": "Tract,Average,nVoxels\nACR,0.5,9\n",
    "slicerdmri": "Name,Num_Fibers\na.vtp,9\n",
    "tractseg": "AF_left;AF_right\n1;2\n",
    "freesurfer": "# ColHeaders StructName ThickAvg\ncuneus 2.5\n",
    "dsi_studio": "number of tracts\t9\n",
    "qsirecon": "bundle\tvariable_name\tmean\nCST\tmd\t1\n",
}


def example(format, folder):
    if format in TEXTS:
        return {"path": write(folder / "all.txt", TEXTS[format])}
    if format in TEXTS_PER_SAMPLE:
        for sample in ("s1", "s2"):
            write(folder / f"{sample}.txt", TEXTS_PER_SAMPLE[format])
        return {"path": folder / "{sample}.txt"}
    if format == "h5ad":
        with h5py.File(folder / "all.h5ad", "w") as file:
            file["X"], file["obs/id"], file["var/id"] = [[1.0]], ["s1"], ["A"]
            file["obs"].attrs["_index"] = file["var"].attrs["_index"] = "id"
        return {"path": folder / "all.h5ad"}
    if format == "gdc_download":
        write(folder / "cart" / "f1" / "a.star_gene_counts.tsv", star_text(1, 2))
        write(folder / "gdc_sample_sheet.tsv", SHEETS["gdc_sample_sheet.tsv"])
        write(folder / "clinical.cart" / "clinical.tsv", SHEETS["clinical.tsv"])
        return {"path": folder / "cart"}
    assert format == "nifti", "a new format needs an example here"
    for name in ("s1.img", "s2.img", "atlas.hdr", "mask.nii.gz"):  # .img and .hdr come in pairs
        nibabel.save(nibabel.Nifti1Image(np.ones((2, 2, 2), "f4"), np.eye(4)), folder / name)
    labels = write(folder / "labels.tsv", "1\tCST\n")
    images = {"atlas": folder / "atlas.hdr", "mask": folder / "mask.nii.gz"}
    return {"path": folder / "{sample}.img", "labels": labels, **images}


@pytest.mark.parametrize("format", FEATURE_FORMATS)
def test_feature_files_are_those_that_reading_opens(tmp_path, opened, format):
    source = FeatureSource(**example(format, tmp_path))
    write(tmp_path / "unrelated.csv", "a,b\n")
    named = feature_files(source)
    opened.clear()
    table = read_features(source)
    assert within(tmp_path, opened) == set(named)
    assert (table.format, table.files) == (format, tuple(named))


SHEETS = {
    "plain.csv": "sample,patient\ns1,p1\n",
    "people.csv": "patient,age\np1,40\n",
    "data_clinical_sample.txt": "SAMPLE_ID\tPATIENT_ID\ns1\tp1\n",
    "data_clinical_patient.txt": "PATIENT_ID\tAGE\np1\t40\n",
    "gdc_sample_sheet.tsv": "File ID\tFile Name\tSample ID\tCase ID\n"
    "f1\ta.star_gene_counts.tsv\ts1\tp1\n",
    "clinical.tsv": "case_id\tcase_submitter_id\tage_at_index\nc1\tp1\t40\n",
}


@pytest.mark.parametrize(
    ("name", "patients", "count"),
    [
        ("plain.csv", None, 1),
        ("plain.csv", "people.csv", 2),
        ("data_clinical_sample.txt", None, 2),
        ("data_clinical_patient.txt", None, 2),
        ("gdc_sample_sheet.tsv", None, 2),
        ("clinical.tsv", None, 1),
    ],
)
def test_sample_files_are_those_that_reading_opens(tmp_path, opened, name, patients, count):
    for file, text in SHEETS.items():
        write(tmp_path / file, text)
    source = SampleSource(path=tmp_path / name, patients=patients and tmp_path / patients)
    opened.clear()
    read_samples(source)
    assert within(tmp_path, opened) == set(sample_files(source))
    assert len(sample_files(source)) == count
