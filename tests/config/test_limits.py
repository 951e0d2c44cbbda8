import pytest

from ract_lib.cli.running.invocation import split_overrides
from ract_lib.config import load_config
from ract_lib.errors import InputError
from ract_lib.pipeline.study import Study

DEEP = "[" * 600 + "]" * 600
COHORT = "features: {path: x.tsv}"


def bomb(level):
    lines = (f"a{n}: &a{n} {level.format(', '.join([f'*a{n - 1}'] * 9))}" for n in range(1, 12))
    return "a0: &a0 {x: y}\n" + "\n".join(lines)


def simulation(keys):
    return f"simulations: {{s: {{scenario: S1, tau2: 1, {keys}}}}}"


def cohorts(first, others, count):
    entries = (f"  c{n}: {others.format(n - 1)}\n" for n in range(count, 0, -1))
    return f"cohorts:\n{''.join(entries)}  c0: {{{COHORT}, {first}}}"


REFUSED = {
    "deep": (f"title: {DEEP}", "line 1: is nested too deeply; the limit is 30"),
    "deep blocks": ("".join(f"{' ' * n}a:\n" for n in range(600)), "nested too deeply"),
    "aliases": (bomb("[{}]"), "aliases.*the limit is 100,000"),
    "merges": (bomb("{{<<: [{}]}}"), "aliases.*the limit is 100,000"),
    "alias of itself": ("title: &a [*a]", "has no end"),
    "long value": ("title: " + "x" * 30_000, "the limit is 20,000 characters"),
    "large file": ("#" * 5_000_001, "the limit is 5,000,000 bytes"),
    "chain of like": (cohorts("k: 1", "{{like: c{}}}", 600), "chain of 'like'"),
    "copies by like": (cohorts(f"k: {[1] * 900}", "{{like: c0}}", 200), "the limit is 100,000"),
    "resamples": (simulation(f"n_resamples: {10**12}"), "n_resamples: .*limit is 10,000,000$"),
    "replicates": (simulation(f"replicates: {10**12}"), "replicates: .*too large"),
    "p": (simulation(f"p: {10**6}"), "s.p: .*the limit is 100,000"),
    "p by n": (simulation("p: 90000, n1: 90000"), r"\(n1 \+ n2\) times p"),
    "permutations": (simulation("replicates: 1000000, n_resamples: 1000000"), "replicates times"),
    "years": (simulation("p: 10000, n1: 5000, n2: 5000, replicates: 99999"), "years on one core"),
    "memory": (simulation("p: 900, n1: 900, replicates: 1, n_resamples: 9999999"), "GB of memory"),
    "jobs": (simulation("replicates: 1000000") + "\nsharding: {size: 1}", "number of jobs"),
    "grid": (f"simulations: {{s: {{scenario: S1, tau2: {[*range(1001)]}}}}}", "limit is 1,000"),
    "calibration": ("calibration: {c: {p: 90000, n1: 90000}}", "times p"),
    "null matrix": ("null_distributions: {p: 50000}", "the limit is 10,000"),
    "null draws": ("null_distributions: {replicates: 90000000}", "times structures"),
    "cohort": (cohorts(f"n_resamples: {10**12}", "", 0), "too large"),
    "power": (cohorts("power: {sizes: 5, replicates: 90000000}", "", 0), "replicates times"),
}


@pytest.mark.parametrize("is_extended", [False, True])
@pytest.mark.parametrize("name", REFUSED)
def test_refusals_state_the_limit(tmp_path, name, is_extended):
    text, message = REFUSED[name]
    (tmp_path / "base.yaml").write_text(text)
    (tmp_path / "child.yaml").write_text("extends: base.yaml")
    path = tmp_path / ("child.yaml" if is_extended else "base.yaml")
    with pytest.raises(InputError, match=message) as refusal:
        Study(load_config(path)).check_simulations()
    assert len(str(refusal.value)) < 1000


def test_a_long_chain_of_extends(tmp_path):
    for n in range(40):
        (tmp_path / f"{n}.yaml").write_text(f"extends: {n + 1}.yaml")
    with pytest.raises(InputError, match="chain of 'extends' is too long"):
        load_config(tmp_path / "0.yaml")


def test_settings_that_come_from_no_file():
    with pytest.raises(InputError, match="--config: is nested too deeply"):
        split_overrides(["--config", f"title={DEEP}"])
    endless = {}
    endless["cohorts"] = endless
    with pytest.raises(InputError, match="nested too deeply"):
        load_config(endless)


def test_large_real_settings_pass(tmp_path):
    text = simulation("p: 20000, n1: 500, n2: 500, replicates: 10000, n_resamples: 10000")
    text += "\ncalibration: {c: {p: 400, n1: 10000, n2: 10000, covariate_effects: true}}"
    (tmp_path / "c.yaml").write_text(text)
    study = Study(load_config(tmp_path / "c.yaml"))
    study.check_simulations()
    assert len(study.tasks) == 2
