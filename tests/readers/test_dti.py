import numpy as np
import pandas as pd
import pytest

from ract_lib.config.inputs import FeatureSource, TableOptions
from ract_lib.errors import InputError
from ract_lib.readers import feature_files
from ract_lib.readers.shapes.metrics import of_metric
from ract_lib.readers.tabular import read_table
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
    for measure in ("fa", "md"):
        write(tmp_path / "s1" / f"{measure}.csv", "tract,value\nCST,1\n")
    with pytest.raises(InputError, match=r"md\.csv: duplicate sample id 's1', which .*fa\.csv"):
        features(source.path)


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


def test_a_column_added_to_slicers_row_layout_is_no_tract(tmp_path):
    write(tmp_path / "s1.csv", "a.vtp,a.vtp,Remarks\nNum_Fibers,FA1.Mean,seen\n9,0.5,\n")
    table = features(tmp_path / "{sample}.csv", metric="fa")
    assert table.values.to_dict("list") == {"a": [0.5]}
    assert "Left out 'Remarks'" in remarks(table)


def test_hemispheres_in_files_of_their_own(tmp_path):
    for name, value in (("s1_left", 1), ("s1_right", 2), ("s2_right", 3), ("s2_left", 4)):
        write(tmp_path / f"{name}.csv", f"region,value\ncuneus,{value}\n")
    table = features(tmp_path / "{sample}_*.csv")
    assert table.values.to_dict("list") == {"lh_cuneus": [1, 4], "rh_cuneus": [2, 3]}


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("{sample}_ses-1_dwi.fib.gz.{tract}.tt.gz.stat.txt", "{sample}_*.stat.txt"),
        ("{sample}/{tract}.stat.txt", "{sample}/*"),
        ("{tract}/{sample}.stat.txt", "*/{sample}.stat.txt"),
        ("{sample}_{tract}.txt", "{sample}_*.txt"),
    ],
)
def test_dsi_studio_names_tracts_by_their_files(tmp_path, name, pattern):
    for tract, text in (("AF_L", "9\nfa mean\t0.5\nfa sd\t0.1"), ("AF_R", "0")):
        write(tmp_path / name.format(sample="s1", tract=tract), f"number of tracts\t{text}\n")
    table = features(tmp_path / pattern, metric="fa").values
    assert table.columns.tolist() == ["AF_L", "AF_R"]
    np.testing.assert_array_equal(table, [[0.5, np.nan]])


def test_two_sessions_are_not_two_tracts(tmp_path):
    for session in (1, 2):
        write(tmp_path / f"s1_ses-{session}_AF_L.stat.txt", "number of tracts\t9\nfa\t0.5\n")
    with pytest.raises(InputError, match="duplicate sample id 's1'"):
        features(tmp_path / "{sample}_*", metric="fa")


def test_freesurfer_measures_and_cut_files(tmp_path):
    text = "# hemi rh\n# NRows 1\n# ColHeaders StructName GrayVol ThickAvg\ncuneus  900  2.5\n"
    path = write(tmp_path / "s1.stats", text)
    table = features(tmp_path / "{sample}.stats", metric="thickness")
    assert table.values.to_dict("list") == {"rh_cuneus": [2.5]}
    with pytest.raises(InputError, match=r"single sample \(freesurfer"):
        features(path)
    write(path, text.replace("NRows 1", "NRows 2"))
    with pytest.raises(InputError, match="cut short"):
        features(tmp_path / "{sample}.stats", metric="volume")


def test_stacked_measures_are_found_by_their_cells(tmp_path):
    write(tmp_path / "s1.csv", "tract,what,mean\nAF,dti_fa,1\nAF,md,2\n")
    assert rows(features(tmp_path / "{sample}.csv", metric="fa")) == {"s1": [1]}


def test_qsirecon_for_all_subjects(tmp_path):
    lines = (f"AF,{name},1,{n},s{n}\n" for n in (2, 3) for name in ("dti_fa", "md"))
    header = "bundle,variable_name,mean,masked_mean,subject_id\n"
    path = write(tmp_path / "t.csv", header + "".join(lines))
    table = features(path, metric="fa", columns={"value": "masked_mean"})
    assert rows(table) == {"s2": [2], "s3": [3]}


def of_measure(tmp_path, names, metric):
    path = write(tmp_path / "t.csv", f"subject,{','.join(names)}\ns1{',1' * len(names)}\n")
    return of_metric(features(path), metric, read_table(path, TableOptions())).values.columns


@pytest.mark.parametrize(
    "name",
    ["Mean {} in x{} on FA skeleton", "dmri_dti{}_fiberat_x{}", "left_{}_x{}", "Mean{}_x{}"],
)
def test_a_measure_in_the_middle_of_names(tmp_path, name):
    fa, md, mo = ([name.format(measure, n) for n in (1, 2)] for measure in ("FA", "MD", "MO"))
    assert of_measure(tmp_path, fa + md + mo, "fa").tolist() == fa
    assert of_measure(tmp_path, fa + md + mo, "mean diffusivity").tolist() == md
    with pytest.raises(InputError, match="0 features of the measure 'fa'; its names hold 'md'"):
        of_measure(tmp_path, md, "fa")


def test_spreads_are_not_the_measure(tmp_path):
    names = [f"{tract}_FA_{statistic}" for tract in "ab" for statistic in ("mean", "sd")]
    assert of_measure(tmp_path, names, "fa").tolist() == names[::2]


def test_a_column_named_for_the_measure_outranks_a_plain_mean(tmp_path):
    text = LONG.replace("FA,MD", "dti_fa,mean")
    assert rows(features(write(tmp_path / "long.csv", text), metric="fa"))["01"] == [0.5, 0.25]


def test_two_columns_of_one_measure(tmp_path):
    with pytest.raises(InputError, match=r"column 5 .*duplicate column 'FA'.* column 4"):
        features(write(tmp_path / "long.csv", LONG.replace("MD", "FA")), metric="fa")


def test_remarks_on_many_files_crowd_out_no_other(tmp_path):
    for name in "abcdefgh":
        write(tmp_path / f"{name}.csv", "tract,FA,\nAF,0.1,x\n" + "CB,0.3,x\n" * (name != "h"))
    table = features(tmp_path / "{sample}.csv", metric="fa")
    assert "2 further remarks. Features are absent for 1 sample" in remarks(table, "warning")
    assert "The measure is 'FA'" in remarks(table)
