import tempfile
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from ract_lib.stages.shards import shard_files, shard_range

RUN = st.tuples(st.integers(1, 60), st.integers(1, 25), st.randoms(use_true_random=False))


@given(st.lists(RUN, min_size=1, max_size=4))
def test_shards_cover_each_replicate_once_whatever_earlier_runs_left(runs):
    with tempfile.TemporaryDirectory() as folder:
        for total, largest, rng in runs:
            files = shard_files(Path(folder), total, largest)
            assert [unit for file in files for unit in shard_range(file)] == list(range(total))
            assert all(file.exists() or len(shard_range(file)) <= largest for file in files)
            for file in rng.sample(files, rng.randint(0, len(files))):
                file.touch()
            assert shard_files(Path(folder), total, largest) == files


def test_a_new_shard_size_keeps_the_finished_shards(tmp_path):
    for name in ("0-4", "8-12"):
        (tmp_path / f"{name}.parquet").touch()
    assert [file.stem for file in shard_files(tmp_path, 20, 10)] == ["0-4", "4-8", "8-12", "12-20"]
