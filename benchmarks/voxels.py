"""Time and memory of a voxel cohort, from simulated maps to the report.

    python -m benchmarks.voxels [--voxels 100000] [--people 200] [--methods ract] [--folder KEEP]

The maps are smooth, on a grid of 2 mm, with an effect of age. One group varies more in a ball in
the left hemisphere. The run uses one core. Its memory is that of all its processes together.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import psutil
import yaml
from scipy.ndimage import gaussian_filter

from benchmarks.timing import argument_parser

SHAPE = (91, 109, 91)
AFFINE = np.array([[-2, 0, 0, 90], [0, 2, 0, -126], [0, 0, 2, -72], [0, 0, 0, 1.0]])  # MNI152's
BALL, RADIUS = (-26, -10, 24), 10  # mm


def write_study(folder: Path, voxels: int, people: int, methods: list[str]) -> Path:
    rng = np.random.default_rng(0)
    places = nibabel.affines.apply_affine(AFFINE, np.moveaxis(np.indices(SHAPE), 0, -1))
    depth = np.linalg.norm((places - (0, -18, 14)) / (0.8, 1, 0.7), axis=-1)
    mask = depth.argsort(axis=None).argsort().reshape(SHAPE) < voxels
    ball = np.linalg.norm(places - BALL, axis=-1) <= RADIUS

    def smooth() -> np.ndarray:
        field = gaussian_filter(rng.standard_normal(SHAPE, np.float32), 1.7)  # 8 mm FWHM
        return field / field[mask].std()

    def save(values: np.ndarray, name: str) -> None:
        image = nibabel.Nifti1Image(np.where(mask, values, 0).astype(np.float32), AFFINE)
        nibabel.save(image, folder / name)

    (folder / "maps").mkdir(parents=True, exist_ok=True)
    save(mask, "mask.nii.gz")
    mean, spread = 0.5 + 0.05 * smooth(), 0.03 * np.exp(0.15 * smooth())
    sheet = pd.DataFrame(
        {"group": np.resize(["patient", "control"], people), "age": rng.integers(20, 80, people)},
        pd.Index([f"sub-{n:04}" for n in range(people)], name="participant_id"),
    )
    for name, group, age in sheet.itertuples():
        noise = smooth() + 0.2 * rng.normal() + ball * (group == "patient") * rng.normal(0, 2.5)
        save(mean - 0.0005 * (age - 50) + spread * noise, f"maps/{name}.nii.gz")
    sheet.to_csv(folder / "participants.csv")
    cohort = {
        "features": {"path": "maps/{sample}.nii.gz", "mask": "mask.nii.gz"},
        "samples": {"path": "participants.csv"},
        "group": {"column": "group"},
        "covariates": "age",
        "methods": methods,
        "simulated": True,
    }
    (config := folder / "config.yaml").write_text(yaml.safe_dump({"cohorts": {"voxels": cohort}}))
    return config


def peak_of_command(command: list[str]) -> float:
    """Run it, and sample its processes' resident memory 10 times a second."""
    peak = 0
    with psutil.Popen(command) as process:
        while process.poll() is None:
            with suppress(psutil.Error):  # one has just ended
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return peak / 1e6


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--voxels", type=int, default=100_000)
    parser.add_argument("--people", type=int, default=200)
    parser.add_argument("--methods", nargs="+", default=["ract"])
    parser.add_argument("--folder", type=Path, help="keep the maps and results here")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.folder or Path(scratch)
        config = write_study(folder, arguments.voxels, arguments.people, arguments.methods)
        command = [sys.executable, "-m", "ract_lib", "run", str(config), "--cores", "1"]
        start = time.perf_counter()
        peak = peak_of_command([*command, "--out", str(folder / "results")])
        seconds, times = time.perf_counter() - start, psutil.Process().cpu_times()
        notices = pd.read_parquet(folder / "results/tables/notices.parquet")
    print(
        f"Simulated: {arguments.voxels:,} voxels on {arguments.people:,} people took "
        f"{seconds:.0f} s ({times.children_user + times.children_system:.0f} CPU s) and "
        f"{peak:,.0f} MB, with {(notices['level'] == 'warning').sum()} warnings"
    )


if __name__ == "__main__":
    main()
