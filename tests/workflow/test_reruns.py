"""What makes a result outdated, and what does not, in plain Snakemake."""

import os
import shutil
import time
from copy import deepcopy
from types import SimpleNamespace

import pandas as pd
import pytest

from ract_lib.bundle import PACKAGE
from ract_lib.cohorts import Reading, inputs
from ract_lib.config.cohort import Preparation
from ract_lib.config.testing import Cohort, Power
from ract_lib.errors import InputError
from ract_lib.experiments.full_tests import FullTests
from ract_lib.pipeline.jobs.cohorts import read_tables
from ract_lib.pipeline.provenance import checksums, stored
from ract_lib.storage import sha256, write_text
from tests.workflow.helpers import (
    RACT,
    pending,
    rules_run,
    simulation,
    snakemake,
    started,
    tables,
    wait_until,
    write_cohort,
    write_config,
)

FILES = {"features": {"path": "data/features.csv"}, "samples": {"path": "data/samples.csv"}}
LUNG = FILES | {
    "group": {"column": "group"},
    "n_resamples": 199,
    "simulated": True,
    "gene_set": {"path": "data/sets.gmt", "name": "four"},
    "power": {"sizes": [6], "replicates": 4, "n_resamples": 19, "timing_replicates": 1},
}
SETTINGS = {
    "cohorts": {"lung": LUNG, "variant": FILES | {"group": {"column": "group"}, "n_resamples": 9}},
    "simulations": {"s": simulation(4)},
    "calibration": {"split": {"cohort": "lung", "n1": 6, "n2": 6, "replicates": 3}},
}
SHARDS = {"test", "power", "simulate", "check_calibration"}
FINAL = {"aggregate", "write_report", "publish_run", "publish_report", "publish_figure_list"}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_cohort(folder / "data")
    (folder / "data/sets.gmt").write_text("four\t\tv\tw\tx\ty\n")
    result = snakemake(write_config(folder / "config.yaml", **SETTINGS), folder / "out")
    assert rules_run(result).count("read_tables") == 1  # two cohorts share it
    return folder


@pytest.fixture
def study(original, tmp_path):
    """The finished study in another folder, as after a move."""
    return shutil.copytree(original, tmp_path / "moved")


def outdated(study, **how):
    return pending(study / "config.yaml", study / "out", **how) - FINAL


def rerun(study, *options):
    return snakemake(study / "config.yaml", study / "out", *options)


def replace_keeping_size_and_time(file, old, new):
    stat = file.stat()
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))
    os.utime(file, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert file.stat().st_size == stat.st_size


def test_a_moved_study_with_touched_files_is_up_to_date(study):
    for file in (study / "data").iterdir():
        file.touch()
    assert pending(study / "config.yaml", study / "out") == set()
    shutil.rmtree(study / "out/.snakemake")
    assert "Nothing to be done" in rerun(study).stderr


def test_a_large_file_counts_by_its_contents(tmp_path):
    cohort = write_cohort(tmp_path) | {"gene_set": {"path": "sets.gmt", "name": "four"}}
    padding = "".join(f"other{n}\t{'.' * 40_000}\tv\tw\n" for n in range(900))
    (sets := tmp_path / "sets.gmt").write_text("four\t\tv\tw\tx\ty\n" + padding)
    os.utime(sets, (time.time() + 3600,) * 2)  # as from an archive made in another time zone
    config, target = write_config(tmp_path / "c.yaml", cohorts={"c": cohort}), "cohorts/c/tests.tsv"
    snakemake(config, out := tmp_path / "out", target)
    sets.touch()
    assert rules_run(snakemake(config, out, target)) == []
    replace_keeping_size_and_time(sets, "\ty\n", "\tz\n")
    assert rules_run(snakemake(config, out, target)) == ["pool_tests", "prepare", "test"]


@pytest.mark.parametrize("change", [{"seed": 2}, {"alpha": 0.1}])
def test_the_seed_and_alpha_outdate_every_shard_without_snakemakes_notes(study, change):
    shutil.rmtree(study / "out/.snakemake")
    write_config(study / "config.yaml", **SETTINGS | change)
    found = outdated(study)
    assert found >= SHARDS
    assert found.isdisjoint({"read_tables", "prepare"})


def test_a_changed_gene_set_redoes_its_cohort_alone_whatever_the_triggers(study):
    before = tables(study / "out")
    replace_keeping_size_and_time(study / "data/sets.gmt", "\ty\n", "\tz\n")
    redone = rules_run(rerun(study, "tables/run.json", "--rerun-triggers", "mtime"))
    assert [redone.count(rule) for rule in ("prepare", "test", "power", "check_calibration")] == [
        1
    ] * 4
    assert {"read_tables", "simulate"}.isdisjoint(redone)
    assert tables(study / "out")["tests.tsv"] != before["tests.tsv"]


def test_a_change_shows_through_deleted_intermediate_files(study):
    shutil.rmtree(study / "out/work")
    assert rules_run(rerun(study, "tables/run.json")) == ["aggregate"]
    for name in (".snakemake", "work"):
        shutil.rmtree(study / "out" / name)
    (study / "out/cohorts/lung/prepared.parquet").unlink()
    before = tables(study / "out")["tests.tsv"]
    write_config(study / "config.yaml", **SETTINGS | {"seed": 5})
    rerun(study, "tables/tests.tsv")
    assert (study / "out/tables/tests.tsv").read_text() != before


def test_an_interrupted_update_is_finished_however_the_times_lie(study):
    replace_keeping_size_and_time(study / "data/samples.csv", "s00,A", "s00,B")
    rerun(study, "cohorts/lung/prepared.parquet")
    shutil.rmtree(study / "out/.snakemake")
    for file in (study / "out").rglob("*"):
        os.utime(file, (time.time() // 1000 * 1000,) * 2)
    rerun(study, "cohorts/lung/tests.tsv", "--rerun-triggers", "params")
    assert pd.read_parquet(study / "out/cohorts/lung/tests.parquet")["n1"].tolist() == [19]


@pytest.mark.parametrize(
    ("file", "redone", "kept"),
    [
        ("stats/pvalues.py", {"prepare", "simulate", "aggregate"}, set()),
        ("report/wording.py", {"write_report"}, {"prepare", "simulate", "aggregate"}),
    ],
)
def test_changed_code_outdates_what_it_makes(study, tmp_path, file, redone, kept):
    copy = shutil.copytree(PACKAGE, tmp_path / "code" / PACKAGE.name)
    for beside in ("config", "envs"):
        (copy.parent / beside).symlink_to(PACKAGE.parent / beside)
    with (copy / file).open("a") as source:
        source.write("CHANGED = True\n")
    found = pending(study / "config.yaml", study / "out", imports=copy.parent)
    assert found >= redone
    assert found.isdisjoint(kept)


def test_every_key_of_a_cohort_is_a_param_of_the_step_that_uses_it(original):
    def keys(file, prefix="settings."):
        facts = stored(next((original / "out").glob(file)))
        names = (fact.partition("=")[0] for fact in facts if fact.startswith(prefix))
        return {name.removeprefix(prefix).partition(".")[0] for name in names}

    prepared, shard = "cohorts/lung/prepared.parquet", "work/power/lung/*"
    assert keys(prepared) | keys(prepared, "reading.") >= set(Preparation.model_fields)
    assert keys("work/tests/lung/*") == set(FullTests.model_fields)
    assert keys(shard) == set(FullTests.model_fields) - {"n_resamples", "tail"} | {"power"}
    later = {"replicates", "rank_at_size", "timing_replicates"}
    assert keys(shard, "settings.power.") == set(Power.model_fields) - later
    rest = set(Cohort.model_fields) - set(Preparation.model_fields) - set(FullTests.model_fields)
    only_planned = {"title", "description", "optional", "localise"}
    assert rest - keys("cohorts/lung/spectrum.parquet") == only_planned


def test_deleted_tables_and_figures_are_rebuilt_and_nothing_is_computed(study):
    names = ["tables/tests.parquet", "tables/power.tsv", "figures/lung_null.pdf", "report.html"]
    before = {name: (study / "out" / name).read_bytes() for name in names}
    for name in names[:3]:
        (study / "out" / name).unlink()
    assert rules_run(rerun(study)) == []
    assert {name: (study / "out" / name).read_bytes() for name in names} == before


def test_what_a_config_no_longer_makes_goes_and_users_files_stay(study):
    out, settings = study / "out", deepcopy(SETTINGS)
    mine = [
        "tables/tests_old.parquet",
        "tables/notes.tsv",
        "figures/mine.png",
        "cohorts/lung/a.tsv",
    ]
    for name in mine:
        shutil.copy(out / "tables/tests.parquet", out / name)
    del settings["calibration"], settings["cohorts"]["lung"]["power"]
    write_config(study / "config.yaml", **settings)
    rerun(study)
    assert all((out / name).exists() for name in mine)
    for pattern in (
        "tables/calibration.*",
        "figures/lung_power*",
        "cohorts/lung/power*",
        "*/*/timing.*",
    ):
        assert not [file for file in out.glob(pattern) if "work" not in file.parts[-3:]]


@pytest.mark.parametrize("moment", ["Job stats", "c: read tables", "c: prepare"])
def test_a_file_replaced_during_a_run_never_lends_its_result_to_the_original(tmp_path, moment):
    config = write_config(tmp_path / "config.yaml", cohorts={"c": write_cohort(tmp_path)})
    features, log = tmp_path / "features.csv", tmp_path / "out/logs/run.log"
    original, table = features.read_bytes(), pd.read_csv(features, index_col=0)
    mixed = table.sample(40, random_state=0).set_axis(table.index).to_csv()
    command = [*RACT, "run", config, "--out", tmp_path / "out", "--", "--until", "prepare"]
    with started(command) as process:
        wait_until(lambda: log.exists() and moment in log.read_text(), process, 0.002)
        write_text(mixed, features)
        _, said = process.communicate(timeout=300)
    assert process.returncode == 0 or "changed after the run had started; run again" in said
    features.write_bytes(original)
    snakemake(config, tmp_path / "out", target := "cohorts/c/tests.parquet", "--rerun-incomplete")
    assert pd.read_parquet(tmp_path / "out" / target)["pvalue"].tolist() == [0.005]


def test_a_file_that_is_swapped_and_restored_while_it_is_read_is_refused(tmp_path, monkeypatch):
    reading = Reading.of(Cohort(**write_cohort(tmp_path)))
    features, read = reading.features.path, inputs.read_features
    planned = checksums({file: sha256(file) for file in reading.files()}, [features])

    def read_another(*arguments):
        original = features.read_text()
        write_text(original.replace(",0.", ",9."), features)
        table = read(*arguments)
        write_text(original, features)
        return table

    monkeypatch.setattr(inputs, "read_features", read_another)
    params = SimpleNamespace(reading=reading.model_dump(), services={}, checksums=planned)
    with pytest.raises(InputError, match=r"features\.csv: changed after the run had started"):
        read_tables(SimpleNamespace(params=params, input=lambda key: None))
