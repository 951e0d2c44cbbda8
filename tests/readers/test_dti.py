import numpy as np
import pandas as pd
import pytest

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.readers import feature_files
from tests.readers.helpers import features, remarks, rows, write

LONG = "subject,site,tract,FA,MD\n01,x,AF,0.5,7\n01,x,CB,0.25,8\n02,y,CB,0.75,9\n02,y,AF,0.1,6\n"


def test_long_table(tmp_path):
    path = write(tmp_path / "long.csv", LONG)
    table = features(path, metric="fa")
    assert rows(table) == {"01": [0.5, 0.25], "02": [0.1, 0.75]}
    assert table.samples["site"].tolist() == ["x", "y"]
    with pytest.raises(InputError, match=r"several measures \('FA', 'MD'\); set `metric`"):
        features(path)
    with pytest.raises(InputError, match="no measure 'rd'"):
        features(path, metric="rd")


def test_long_table_with_stacked_measures_and_its_own_names(tmp_path):
    path = write(tmp_path / "t.csv", "who,where,what,x\na,AF,fa,1\na,AF,md,2\nb,AF,md,3\n")
    columns = {"sample": "who", "feature": "where", "metric": "what"}
    assert rows(features(path, columns=columns, metric="MD")) == {"a": [2], "b": [3]}


def test_long_table_errors_give_both_places(tmp_path):
    with pytest.raises(InputError, match="line 6: is a duplicate: line 3"):
        features(write(tmp_path / "t.csv", LONG + "01,x,CB,0.3,8\n"), metric="fa")
    path = write(tmp_path / "t.csv", LONG.replace("y,AF", "z,AF"))
    with pytest.raises(InputError, match=r"line 5.*'02' has 'z' here, but 'y' at line 4"):
        features(path, exclude=["site"], metric="fa")


def test_wide_table_with_several_measures(tmp_path):
    path = write(tmp_path / "t.csv", "subject,FA_AF_L,MD_AF_L,CB.fa,CB.md\ns1,1,2,3,4\n")
    assert features(path, metric="md").values.loc["s1"].to_dict() == {"AF_L": 2, "CB": 4}


def test_pyafq_profiles_need_the_model_where_there_are_two(tmp_path):
    text = "tractID,nodeID,dti_fa,dki_fa,dki_md\nAF,0,1,2,5\nAF,1,1,4,\nCB,0,1,6,7\n"
    write(tmp_path / "sub-1" / "sub-1_run-2_profiles.csv", text)
    pattern = tmp_path / "{sample}" / "{sample}_*_profiles.csv"
    assert rows(features(pattern, metric="dki_fa")) == {"sub-1": [3, 6]}
    assert rows(features(pattern, metric="md")) == {"sub-1": [5, 7]}
    with pytest.raises(InputError, match="could be 'dti_fa', 'dki_fa'"):
        features(pattern, metric="fa")


def test_whitematteranalysis_group_file(tmp_path):
    fields = ["Num_Fibers", "tensor1.FractionalAnisotropy.Max", "tensor1.FractionalAnisotropy.Mean"]
    fields += ["tensor2.FractionalAnisotropy.Mean", "tensor1.Trace.Mean"]
    tracts = ["T_CR-F_left", "commissural.cluster_00004"]
    header = ",".join(f"{tract}.{field}" for tract in tracts for field in fields)
    path = write(tmp_path / "g.csv", f"subjectkey,scanner,{header}\n01,2,9,1,.5,.2,3,9,1,.6,.2,6\n")
    table = features(path, metric="fa")
    assert table.values.loc["01"].to_dict() == dict(zip(tracts, [0.5, 0.6], strict=True))
    assert table.samples.to_dict("list") == {"scanner": ["2"]}
    md = features(path, metric="md")
    assert rows(md) == {"01": [1, 2]}
    assert "'tensor1.Trace.Mean' / 3" in remarks(md)


def test_tracts_that_a_subject_lacks_are_missing(tmp_path):
    write(tmp_path / "[1]" / "a.csv", "Tract,Average,nVoxels\nGCC,0.5,10\nFX,0,0\nEC,0.25,4\n")
    write(tmp_path / "[1]" / "b.csv", "Tract,Average,nVoxels\nFX,0.75,3\nGCC,0.125,10\n")
    table = features(tmp_path / "[1]" / "{sample}.csv")
    np.testing.assert_array_equal(table.values, [[0.5, np.nan, 0.25], [0.125, 0.75, np.nan]])
    assert "b.csv" in remarks(table, "warning")


def test_patterns_that_match_nothing_or_too_much(tmp_path):
    source = FeatureSource(path=tmp_path / "{sample}" / "*.csv")
    with pytest.raises(InputError, match="no file matches"):
        feature_files(source)
    write(tmp_path / "s1" / "fa.csv", ""), write(tmp_path / "s1" / "md.csv", "")
    with pytest.raises(InputError, match=r"md\.csv: duplicate sample id 's1', which .*fa\.csv"):
        feature_files(source)


def test_real_enigma_files_agree_with_their_combined_table(shared_data):
    folder = shared_data / "formats" / "enigma"
    combined = features(folder / "combinedROItable.csv")
    single = features(folder / "{sample}_ROIout_avg.csv").values
    pd.testing.assert_frame_equal(single, combined.values, check_like=True)
    assert combined.samples.columns.tolist() == ["Age", "Sex"]


def test_real_profiles_agree_with_pandas(shared_data):
    path = shared_data / "formats" / "afq_browser" / "nodes.csv"
    expected = pd.read_csv(path).pivot_table("md", "subjectID", "tractID")
    table = features(path, metric="md").values
    pd.testing.assert_frame_equal(table, expected, check_like=True, check_names=False)
    folder = shared_data / "formats" / "tractseg"
    segments = pd.read_csv(folder / "Tractometry_subject2.csv", sep=";")
    table = features(folder / "Tractometry_{sample}.csv").values
    np.testing.assert_allclose(table.loc["subject2"], segments[segments != 0].mean())


def test_real_slicer_layouts_agree(shared_data):
    folder = shared_data / "formats" / "slicerdmri"
    current = features(folder / "baseline_measurements_{sample}der.txt", metric="md").values
    for pattern in ("wma2016_{sample}_comma.txt", "wma2016_column_{sample}.txt"):
        old = features(folder / pattern, metric="md").values
        assert old.columns.tolist() == ["fiber_vtk", "fiber_vtp"]
        np.testing.assert_allclose(old, np.tile(current, (2, 1)), rtol=2e-3)
    with pytest.raises(InputError, match=r"header_only.*no measurements"):
        features(folder / "wma2016_{sample}_only.txt", metric="fa")
