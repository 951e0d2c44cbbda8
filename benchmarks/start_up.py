"""The share of a local run that goes to `ract`, Snakemake and starting jobs, in CPU time.

python -m benchmarks.start_up                     the lung power grid, on simulated data
python -m benchmarks.start_up CONFIG --part NAME  your own config
python -m benchmarks.start_up --finished DIR      the last `ract run` in DIR; runs nothing
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.timing import argument_parser
from ract_lib.config import load_config

GROUPS, GENES = {"LUSC": 553, "LUAD": 600}, 72


def simulated_lung(folder: Path, replicates: int) -> Path:
    """The paper's power settings, on simulated groups that differ by rank two."""
    rng, group = np.random.default_rng(0), np.repeat(list(GROUPS), list(GROUPS.values()))
    shared, own = (
        rng.normal(size=(len(group), rank)) @ rng.normal(size=(rank, GENES)) for rank in (12, 2)
    )
    values = rng.normal(size=shared.shape) + 0.4 * shared + 0.4 * own * (group == "LUSC")[:, None]
    table = pd.DataFrame(values).add_prefix("gene").assign(group=group)
    table.rename(index="s{}".format).to_csv(folder / "lung.csv", index_label="sample")
    paper = load_config("paper").cohorts["tcga"]
    cohort = paper.model_dump(include={"adjustment", "calibration", "methods", "power"})
    cohort |= {"features": {"path": "lung.csv"}, "group": {"column": "group"}, "simulated": True}
    cohort["power"]["replicates"] = replicates
    (folder / "config.yaml").write_text(yaml.safe_dump({"cohorts": {"lung": cohort}}))
    return folder / "config.yaml"


def report(out: Path) -> None:
    began = (out / "config.resolved.yaml").stat().st_mtime
    logs = [log for log in (out / "logs").rglob("*.log") if log.stat().st_mtime >= began]
    text = "".join(log.read_text() for log in logs)
    jobs = np.array(re.findall(r"CPU: ([\d.]+) s to start, ([\d.]+) s of work", text), float)
    if not len(jobs) or not (whole := re.search(r"CPU: ([\d.]+) s on this host", text)):
        sys.exit(f"{out}: no finished `ract run` has computed anything here")
    total, (start_up, work) = float(whole[1]), jobs.sum(axis=0)
    for name, seconds in {
        f"work in {len(jobs)} jobs": work,
        "starting them": start_up,
        "ract and Snakemake": total - work - start_up,
        "all but work": total - work,
    }.items():
        print(f"{name:20} {seconds:8.1f} s {seconds / total:7.1%}")


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("config", nargs="?")
    parser.add_argument("--finished", type=Path, metavar="DIR")
    parser.add_argument("--replicates", type=int, default=1000, help="of the simulated grid")
    parser.add_argument("--cores", default="1")
    arguments, for_ract = parser.parse_known_args()
    if arguments.finished:
        return report(arguments.finished)
    with tempfile.TemporaryDirectory() as scratch:
        config = arguments.config or simulated_lung(Path(scratch), arguments.replicates)
        out = Path(scratch, "out")
        command = [sys.executable, "-m", "ract_lib", "run", config, "--out", out, *for_ract]
        command += ["--cores", arguments.cores]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return report(out)


if __name__ == "__main__":
    main()
