import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from ract_lib.pipeline.shards import cut, finished_shards
from ract_lib.storage import write_parquet

RUN = st.tuples(st.integers(0, 60), st.integers(1, 25), st.randoms(use_true_random=False))


@given(st.lists(RUN, min_size=1, max_size=4))
def test_shards_cover_each_replicate_once_whatever_earlier_runs_left(runs):
    finished = []
    for total, largest, rng in runs:
        shards = cut(total, largest, finished)
        assert [unit for shard in shards for unit in shard] == list(range(total))
        assert all(shard in finished or len(shard) <= largest for shard in shards)
        finished += rng.sample(shards, rng.randint(0, len(shards)))
        assert cut(total, largest, finished) == shards


def test_a_new_shard_size_keeps_the_finished_shards():
    shards = cut(20, 10, [range(4), range(8, 12)])
    assert shards == [range(4), range(4, 8), range(8, 12), range(12, 20)]


def test_outdated_and_damaged_shards_are_not_finished(tmp_path):
    for name, seed in (("0-4", 1), ("4-900", 2)):
        write_parquet(pd.DataFrame(), tmp_path / f"{name}.parquet", {"made_from": [f"seed={seed}"]})
    (tmp_path / "4-8.parquet").touch()
    assert finished_shards(tmp_path, ["seed=1"]) == [range(4)]
