import nibabel
import numpy as np
import pytest

from ract_lib.errors import InputError
from ract_lib.readers.imaging.atlas import read_region_names
from tests.readers.helpers import features, remarks, write

LABELS = np.random.default_rng(0).integers(0, 4, (5, 6, 7)).astype(np.uint8)
MAP = np.random.default_rng(1).uniform(-0.2, 1, LABELS.shape).astype(np.float32)


def save(path, voxels, scale=(1, 1, 1)):
    nibabel.save(nibabel.Nifti1Image(voxels, np.diag([*scale, 1.0])), path)
    return path


@pytest.fixture
def read(tmp_path):
    atlas = save(tmp_path / "atlas.nii.gz", LABELS)
    save(tmp_path / "s1.nii.gz", MAP)
    return lambda **keys: features(tmp_path / "{sample}.nii.gz", atlas=atlas, **keys)


def test_region_means(tmp_path, read):
    mask = np.zeros_like(LABELS)
    mask[:3] = 1
    labels = write(tmp_path / "names.csv", "index,name\n1,FX/ST\n3,Left one\n9,Absent\n")
    table = read(labels=labels, mask=save(tmp_path / "mask.nii.gz", mask))
    expected = [MAP[(k == LABELS) & (MAP > 0) & (mask > 0)].mean() for k in (1, 3)]
    np.testing.assert_allclose(table.values, [expected], rtol=1e-6)
    assert table.values.columns.tolist() == ["FX/ST", "Left one"]
    assert [item.name for item in table.dropped] == ["region_2", "Absent"]
    assert "'Absent'" in remarks(read(labels=labels), "warning")


@pytest.mark.parametrize(
    ("voxels", "scale", "message"),
    [
        (MAP[:4], (1, 1, 1), r"has the shape \(4, 6, 7\)"),
        (MAP, (-1, 1, 1), "affine differs.*mirrored"),
        (MAP, (1, 1, 2), "affine differs.*by up to 1 mm"),
        (np.stack([MAP, MAP], 3), (1, 1, 1), "a single 3D volume"),
    ],
)
def test_a_map_on_another_grid_is_named(tmp_path, read, voxels, scale, message):
    save(tmp_path / "s2.nii.gz", voxels, scale)
    with pytest.raises(InputError, match=f"s2.nii.gz: .*{message}"):
        read()


def test_damaged_and_unsuitable_images(tmp_path, read):
    whole = (tmp_path / "s1.nii.gz").read_bytes()
    for content in (whole[:-200], b"text"):
        write(tmp_path / "s1.nii.gz", content)
        with pytest.raises(InputError, match=r"s1\.nii\.gz: is not an intact NIfTI"):
            read()
    write(tmp_path / "s1.nii.gz", whole)
    save(tmp_path / "atlas.nii.gz", MAP)
    with pytest.raises(InputError, match="not a label image"):
        read()
    with pytest.raises(InputError, match="need `atlas`"):
        features(tmp_path / "{sample}.nii.gz")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.xml", '<atlas><label index="0">None</label><label index="1">A b</label></atlas>'),
        ("a.xml", '<a><header><type>Probabilistic</type></header><label index="0">A b</label></a>'),
        ("lut.txt", "# colours\n0  Unknown  0 0 0 0\n1  A b  9 9 9 0\n"),
        ("dseg.tsv", "name\tindex\nA b\t1\n"),
        ("lut.txt", "1\tA b\t\tIts description\r"),
    ],
)
def test_region_names(tmp_path, name, text):
    assert read_region_names(write(tmp_path / name, text)) == {1: "A b"}


def test_enigmas_own_values_are_reproduced(shared_data):
    folder = shared_data / "formats"
    maps = folder / "nifti/enigma/{sample}_FA.nii.gz"
    atlas = "JHU-WhiteMatter-labels-1mm.nii.gz"
    labels = folder / "enigma/ENIGMA_look_up_table.txt"
    ours = features(maps, atlas=folder / "nifti/enigma" / atlas, labels=labels).values
    theirs = features(folder / "enigma/{sample}_ROIout.csv").values.drop(columns="AverageFA")
    np.testing.assert_allclose(ours.loc[theirs.index, theirs.columns], theirs, rtol=0, atol=1e-5)
    with pytest.raises(InputError, match=r"Subject1_FA\.nii\.gz: .*mirrored"):
        features(maps, atlas=folder / "nifti/mricron_jhu" / atlas)
    assert len(read_region_names(folder / "nifti/fsl_jhu/JHU-labels.xml")) == 48


@pytest.mark.parametrize(
    "text",
    [
        '"","index","name"\n"1",2,"b"\n"2",1,"a"\n"3",3,"c"\n',
        '"index" "name"\n"1" 2 "b"\n"2" 1 "a"\n"3" 3 "c"\n',
        "name,mapping,index\na,7,1\nb,7,2\nc,8,3\n",
        "index\tcolor\tname\n1\t#ff0000\ta\n2\t#00ff00\tb\n3\t#000000\tc\n",
        "index,hemisphere,label,name\n0,L,1,a\n1,L,2,b\n2,R,3,c\n",
        ",Nummer,Seite,Gebiet\n0,1,L,a\n1,2,L,b\n2,3,R,c\n",
    ],
)
def test_label_tables_go_by_their_header(tmp_path, text):
    notices = []
    names = read_region_names(write(tmp_path / "labels.txt", text), [1, 2, 3], notices)
    assert names == {1: "a", 2: "b", 3: "c"}
    assert [notice.level for notice in notices] == ["note"]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (",name\n0,a\n1,b\n2,c\n", "neighbour's name"),
        ("index,id,name\n1,3,a\n2,2,b\n3,1,c\n", "'id' fits the atlas as well as 'index'"),
    ],
)
def test_doubtful_labels_draw_a_warning(tmp_path, read, text, warning):
    assert warning in remarks(read(labels=write(tmp_path / "labels.csv", text)), "warning")


def test_negative_voxels_draw_a_warning(tmp_path, read):
    assert "left out of the means of 1 map ('s1')" in remarks(read(), "warning")
    mask = save(tmp_path / "mask.nii.gz", (MAP >= 0).astype(np.uint8))
    assert not remarks(read(mask=mask), "warning")
