"""Time and memory to read an expression table, and one ten times as large.

    python -m benchmarks.readers [--table counts.tsv.gz] [--scale 10]

Without --table, the small table is simulated at the lung cohort's size, 19,122 genes by 1,143
samples. The large table is always simulated: the small one's rows, repeated under new names.
Both are read uncompressed, each in a new process on one thread, timed after the imports.
The small table is also read from Parquet.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import argument_parser, in_new_process, peak_megabytes
from ract_lib.config.inputs import FeatureSource
from ract_lib.readers import read_features
from ract_lib.readers.tabular.text import read_lines

GENES, SAMPLES = 19_122, 1_143


def simulated_lines() -> list[str]:
    rng = np.random.default_rng(0)
    lines = ["\t".join(["gene", *(f"sample{n}" for n in range(SAMPLES))])]
    for gene in range(GENES):
        counts = rng.lognormal(rng.normal(5.5, 2.5), 1, SAMPLES).astype(int).tolist()
        lines.append("\t".join([f"G{gene}", *map(str, counts)]))
    return lines


def write_tables(table: Path | None, paths: dict[int, Path]) -> None:
    header, *rows = filter(None, read_lines(table)[0]) if table else simulated_lines()
    for copies, path in paths.items():
        with path.open("w", encoding="utf-8") as file:
            file.write(f"{header}\n")
            for copy in range(copies):
                file.writelines(f"c{copy}_{row}\n" for row in rows)


def write_parquet(table: Path, path: Path) -> None:
    pd.read_csv(table, sep="\t").to_parquet(path)


def measure(reader: str, path: Path) -> tuple[float, float]:
    """Return CPU seconds, and the megabytes by which the peak memory grew."""
    memory, start = peak_megabytes(), time.process_time()
    if reader == "pandas":
        pd.read_csv(path, sep="\t", index_col=0).select_dtypes("number").to_numpy(float)
    else:
        read_features(FeatureSource(path=path))
    return time.process_time() - start, peak_megabytes() - memory


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--table", type=Path, help="a tab-separated table of genes by samples")
    parser.add_argument("--scale", type=int, default=10)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.tsv"), Path(folder, "large.tsv")
        in_new_process(write_tables, arguments.table, {1: small, arguments.scale: large})
        parquet = small.with_suffix(".parquet")
        in_new_process(write_parquet, small, parquet)
        print(f"{'table':<18}{'reader':<8}{'file MB':>9}{'CPU s':>9}{'peak MB':>9}")
        results = []
        name = "given" if arguments.table else "simulated"
        for label, reader, path in (
            (name, "pandas", small),
            (name, "ract", small),
            (f"simulated x{arguments.scale}", "ract", large),
            (f"{name} Parquet", "ract", parquet),
        ):
            seconds, memory = in_new_process(measure, reader, path)
            size = path.stat().st_size / 1e6
            results.append(np.array([size, seconds, memory]))
            print(f"{label:<18}{reader:<8}{size:>9.0f}{seconds:>9.2f}{memory:>9.0f}", flush=True)
        print(f"{'growth':<26}" + "".join(f"{ratio:>8.1f}x" for ratio in results[2] / results[1]))


if __name__ == "__main__":
    main()
