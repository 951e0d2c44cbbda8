"""Voxels as features, from simulated maps to a prepared cohort."""

import nibabel
import numpy as np
import pandas as pd
import pytest

from ract_lib.cohorts import prepare, read_inputs
from ract_lib.config.cohort import Preparation
from ract_lib.config.inputs import FeatureSource
from ract_lib.config.services import Services
from ract_lib.errors import InputError
from ract_lib.readers.imaging.grid import Grid
from ract_lib.report.volumes import is_oriented
from tests.readers.helpers import features, remarks, write
from tests.readers.test_nifti import LABELS, MAP, save

IDS = [f"s{at:02}" for at in range(24)]


@pytest.fixture
def maps():
    return np.random.default_rng(0).normal(0.5, 0.05, (len(IDS), 4, 5, 6))


@pytest.fixture
def outline(tmp_path, maps):
    def prepared(zeros="missing", **settings):
        for name, voxels in zip(IDS, maps, strict=True):
            save(tmp_path / f"{name}.nii", voxels)
        pd.DataFrame({"id": IDS, "group": ["a", "b"] * 12}).to_csv(tmp_path / "s.csv", index=False)
        mask = save(tmp_path / "mask.nii", np.ones(maps.shape[1:]))
        cohort = Preparation(
            features={"path": tmp_path / "{sample}.nii", "mask": mask, "zeros": zeros},
            samples={"path": tmp_path / "s.csv"},
            group={"column": "group"},
            **settings,
        )
        return prepare(cohort, read_inputs(cohort, Services()), None).outline

    return prepared


def dropped(outline, kind):
    return {item.name for item in outline.dropped if item.kind == kind}


def test_a_voxel_is_named_by_its_indices(tmp_path):
    save(tmp_path / "s1.nii.gz", MAP)
    mask = save(tmp_path / "mask.nii.gz", (LABELS == 1).astype(np.uint8))
    values = features(tmp_path / "{sample}.nii.gz", mask=mask).values
    expected = {f"voxel_{i}_{j}_{k}": MAP[i, j, k] for i, j, k in np.argwhere(LABELS == 1)}
    assert values.T.to_dict() == {"s1": expected}


@pytest.mark.parametrize(
    ("mask", "scale", "message"),
    [
        (0 * MAP, (1, 1, 1), r"mask\.nii: is an empty mask"),
        (np.nan * MAP, (1, 1, 1), r"mask\.nii: is an empty mask"),
        (MAP[:4], (1, 1, 1), r"s1\.nii: has the shape \(5, 6, 7\), but the mask .*mask\.nii"),
        (MAP, (-1, 1, 1), r"s1\.nii: .* of the mask .*mask\.nii: .*mirrored"),
        (LABELS == 0, (1, 1, 1), r"mask\.nii: covers no voxel"),
    ],
)
def test_unusable_masks(tmp_path, mask, scale, message):
    save(tmp_path / "s1.nii", MAP * LABELS)
    with pytest.raises(InputError, match=message):
        features(tmp_path / "{sample}.nii", mask=save(tmp_path / "mask.nii", 1.0 * mask, scale))


def test_gaps_cost_voxels_and_not_people(maps, outline):
    maps[0, 1, 2, 3], maps[1, 0, 0, 1], maps[:, 3, 3, 3], maps[2] = np.nan, 0, 0.4, 0
    found = outline()
    assert dropped(found, "feature") == {"voxel_1_2_3", "voxel_0_0_1", "voxel_3_3_3"}
    assert dropped(found, "sample") == {"s02"}
    assert not remarks(found, "warning")
    assert dropped(outline(missing={"max_fraction": 0.1}), "sample") == {"s00", "s01", "s02"}
    assert "voxel_0_0_1" in outline(zeros="data").features


def test_a_map_that_costs_many_voxels_is_named(maps, outline):
    maps[:, :, :, 0] = 0
    maps[5, :2] = 0
    assert "50 of the 100 voxels" in (warning := remarks(outline(), "warning"))
    assert "'s05' (50)" in warning
    assert not remarks(outline(select={"exclude_ids": ["s05"]}), "warning")


def test_an_infinite_voxel_is_named(maps, outline):
    maps[3, 1, 2, 3] = np.inf
    with pytest.raises(InputError, match="sample 's03', feature 'voxel_1_2_3': the value is inf"):
        outline()


def test_zeros_are_not_for_an_atlas():
    with pytest.raises(ValueError, match="`zeros` is for NIfTI maps with a `mask` and no `atlas`"):
        FeatureSource(path="{sample}.nii", atlas="atlas.nii", zeros="data")


def test_regions_are_filled_within_the_mask(tmp_path):
    source = FeatureSource(
        path="{sample}.nii",
        atlas=save(tmp_path / "atlas.nii", LABELS),
        mask=save(tmp_path / "mask.nii", 1.0 * (MAP > 0)),
        labels=write(tmp_path / "names.csv", "index,name\n3,c\n1,a\n"),
    )
    image = Grid.of(source).image(pd.Series({"c": 0.25}), 1)
    np.testing.assert_array_equal(image.dataobj, np.where((LABELS == 3) & (MAP > 0), 0.25, 1))


@pytest.mark.parametrize(
    ("sform", "qform", "flip", "oriented"),
    [(4, 1, 1, True), (0, 1, 1, True), (2, 0, 1, True), (0, 0, 1, False), (4, 1, -1, False)],
)
def test_an_image_keeps_the_masks_space(tmp_path, sform, qform, flip, oriented):
    affine = np.array([[0, 2, 0, -5], [-3, 0, 0, 7], [0, 0, 4, 1], [0, 0, 0, 1.0]])
    mask = nibabel.Nifti1Image(LABELS, affine)
    mask.set_sform(affine, sform)
    mask.set_qform(affine * [flip, 1, 1, 1], qform)
    nibabel.save(mask, tmp_path / "mask.nii")
    grid = Grid.of(FeatureSource(path="{sample}.nii", mask=tmp_path / "mask.nii"))
    image = nibabel.Nifti1Image.from_bytes(grid.image(pd.Series(1.0, grid.features), 0).to_bytes())
    np.testing.assert_allclose(image.affine, grid.template.affine, atol=1e-6)
    assert (image.header["sform_code"], image.header["qform_code"]) == (sform, qform)
    assert is_oriented(image) == oriented


def test_a_joined_feature_is_parted_into_metric_and_region():
    grid = Grid(None, pd.Index(["CST", "L_CST"]), np.arange(2), np.arange(2))
    assert grid.by_metric(["dti_fa_L_CST", "md_CST", "CST", "elsewhere"]) == {
        "": {"CST": "CST"},
        "dti_fa": {"dti_fa_L_CST": "L_CST"},
        "md": {"md_CST": "CST"},
    }
