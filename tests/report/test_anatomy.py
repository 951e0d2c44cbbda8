"""A difference that is planted in simulated maps and profiles must be shown where it lies."""

import shutil

import nibabel
import numpy as np
import pandas as pd
import pytest

from ract_lib.report.blocks import Picture
from ract_lib.report.run import Run
from ract_lib.report.sections.anatomy import anatomy_sections
from tests.report.helpers import HOSTILE, find, make_tables, words

# The first axis runs down, the second to the left and the third to the front.
AFFINE = np.array([[0, -2, 0, 8], [0, 0, 2, -10], [-3, 0, 0, 9], [0, 0, 0, 1.0]])
SHAPE = (6, 9, 10)
X, Y, Z = nibabel.affines.apply_affine(AFFINE, np.indices(SHAPE).T).T
PLANTED = (X <= -6) & (Y >= 6) & (Z >= 6)  # left, front and top
MASK = (X > -6) | (Y > -10)
IDS = [f"s{at:02}" for at in range(60)]
QUESTION = "a_vs_script_alert_x_script_bad_a_b_7_7"


def write_cohorts(folder):
    rng = np.random.default_rng(0)
    factor = 6 * rng.normal(size=60) * np.resize([1, 0], 60)
    images = {"mask": MASK, "atlas": np.where(PLANTED, 20, 1 + np.indices(SHAPE)[2])}
    for name, score in zip(IDS, factor, strict=True):
        images[f"map_{name}"] = 50 + rng.normal(size=SHAPE) + score * PLANTED
        images[f"md_{name}"] = 50 + rng.normal(size=SHAPE)
    for name, voxels in images.items():
        nibabel.save(nibabel.Nifti1Image(1.0 * voxels, AFFINE), folder / f"{name}.nii")
    profiles = 50 + rng.normal(size=(60, 2, 12))
    profiles[:, 1, 3:6] += factor[:, None]
    index = [IDS, ["AF", "<b>$\\bad$"], range(12)]
    nodes = pd.MultiIndex.from_product(index, names=["subjectID", "tractID", "nodeID"])
    pd.DataFrame({"fa": profiles.ravel()}, nodes).to_csv(folder / "nodes.csv")
    pd.DataFrame({"id": IDS, "group": ["a", HOSTILE] * 30}).to_csv(folder / "s.csv", index=False)
    sources = {
        "voxels": {"path": "map_{sample}.nii", "mask": "mask.nii"},
        "regions": {"path": "map_{sample}.nii", "atlas": "atlas.nii"},
        "joined": {"path": ["map_{sample}.nii", "md_{sample}.nii"], "atlas": "atlas.nii"},
        "nodes": {"path": "nodes.csv", "nodes": "keep"},
    }
    shared = {"samples": {"path": "s.csv"}, "group": {"column": "group", "levels": ["a", HOSTILE]}}
    shared |= {"n_resamples": 199, "simulated": True}
    return {name: shared | {"features": source} for name, source in sources.items()}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("anatomy")
    return make_tables({"cohorts": write_cohorts(folder)}, folder)


def pictures(run, cohort):
    return find(anatomy_sections(run.cohorts[cohort]), Picture)


@pytest.mark.parametrize(("cohort", "tested"), [("voxels", MASK), ("regions", MASK | True)])
def test_the_images_hold_the_planted_region(out, cohort, tested):
    def voxels(content):
        image = nibabel.load(out / "images" / cohort / f"{QUESTION}_{content}.nii.gz")
        np.testing.assert_array_equal(image.affine, AFFINE)
        return image.get_fdata()

    pvalues, pattern = voxels("adjusted_p"), voxels("pattern_1")
    np.testing.assert_array_equal(voxels("tested"), tested)
    np.testing.assert_array_equal(pvalues <= 0.01, PLANTED)
    np.testing.assert_array_equal(pattern > pattern.max() / 2, PLANTED)
    np.testing.assert_allclose(10 ** -voxels("minus_log10_p"), pvalues, rtol=1e-6)


@pytest.mark.parametrize("cohort", ["voxels", "regions"])
def test_slices_show_it_at_the_left_front_and_top(out, cohort):
    sagittal, coronal, *_, axial = pictures(Run(out), cohort)[0].draw().axes
    for axes, letters, columns in ((sagittal, "PA", [8, 9]), (coronal, "LR", [0, 1])):
        (image,) = axes.images
        up, across = np.nonzero(image.get_array().filled(0) >= 2)
        assert (image.origin, {*up}, sorted({*across})) == ("lower", {4, 5}, columns)
        assert [text.get_text() for text in sorted(axes.texts, key=lambda t: t.get_position())] == [
            *letters
        ]
    found = np.argwhere(axial.images[0].get_array().filled(0) >= 2)
    assert found.tolist() == [[8, 0], [8, 1], [9, 0], [9, 1]]
    assert sagittal.get_title() in ("x = -6", "x = -8")


def test_each_of_two_joined_maps_has_its_images_and_slices(out):
    for metric, planted in (("map", PLANTED), ("md", PLANTED & False)):
        image = nibabel.load(out / f"images/joined/{QUESTION}_{metric}_adjusted_p.nii.gz")
        np.testing.assert_array_equal(image.get_fdata() <= 0.01, planted)
    panels = pictures(Run(out), "joined")[1].draw().axes
    (first,), (second,) = panels[0].images, panels[6].images
    assert [each.child_axes[0].get_ylabel() for each in panels[5:12:6]] == [
        "Pattern 1\nmap",
        "Pattern 1\nmd",
    ]
    assert first.get_clim() == second.get_clim()
    assert first.get_array().max() > 0.9 > 0.1 > abs(second.get_array()).max()


def test_nodes_are_shown_along_their_tract(out):
    axes = pictures(Run(out), "nodes")[0].draw().axes[0]
    tracts = [label.get_text() for label in axes.get_yticklabels()]
    found = [(tracts[row], node) for row, node in np.argwhere(axes.images[0].get_array() >= 2)]
    assert found == [("<b>$\\bad$", node) for node in (3, 4, 5)]


def test_without_pvalues_or_images(out, tmp_path):
    run = Run(out)
    del run.tables["features"]
    assert "Coloured" not in pictures(run, "nodes")[0].caption
    run.folder = tmp_path
    assert "tested.nii.gz is missing" in words(anatomy_sections(run.cohorts["voxels"]))
    del run.tables["images"]
    assert not anatomy_sections(run.cohorts["voxels"])


def test_a_rerun_replaces_only_its_own_images(out, tmp_path):
    out = shutil.copytree(out, tmp_path / "moved")
    shutil.rmtree(out / "work")
    (out / "images/voxels/mine.nii.gz").touch()
    cohort = write_cohorts(out)["voxels"] | {"localise": False}
    run = Run(make_tables({"cohorts": {"voxels": cohort}}, out))
    left = {file.name.removeprefix(f"{QUESTION}_") for file in out.glob("images/*/*")}
    kept = ("mine", "tested", "pattern_1", "pattern_2", "pattern_3")
    assert left == {f"{name}.nii.gz" for name in kept}
    assert [each.title for each in pictures(run, "voxels")] == ["The leading patterns"]
