import pytest

from ract_lib.bundle import CONFIGS
from ract_lib.config import load_config
from ract_lib.errors import InputError

COHORT = "cohorts:\n  a:\n    features: {path: x.tsv}\n    group: {column: g}\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **overrides):
        (tmp_path / "c.yaml").write_text(text, encoding)
        return load_config(tmp_path / "c.yaml", overrides)

    return load


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COHORT + "    covariats: age\n", r"c.yaml, line 5, cohorts.a: .*mean 'covariates'"),
        (COHORT + "    power: {sizes: [1]}\n", r"line 5, cohorts.a.power.sizes.0: .*not 1"),
        (COHORT + "    methods: [box]\n", "line 5, .*method must be one of"),
        (COHORT + "    methods: [lc]\n    matrix: correlation\n", "only the method 'ract'"),
        (COHORT + "    group: {column: h}\n", "line 5: .*'group' is given twice"),
        (COHORT + "    like: b\n", "'like: b' names no entry"),
        (COHORT + "    like: a\n", "circle"),
        (COHORT + "extends: c.yaml\n", "circle"),
        (COHORT + "only: [cohort]\n", "did you mean 'cohorts'"),
        (COHORT + "calibration: {c: {cohort: b}}\n", "calibration.c.cohort 'b' is not in"),
        ("cohorts:\n  a: {group: {column: g}}\n", "cohorts.a.features: this key is required"),
        ("cohorts: [a]\n", "expected a block of keys"),
        ("simulations: {s: {scenario: S4, tau2: 1}}\n", "below 1"),
        ("seed: 1\n", "nothing to run"),
        ("cohorts:\n\ta: 1\n", "line 2: not valid YAML"),
        ("", "see `ract init`"),
    ],
)
def test_errors_name_the_place(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_labels_stay_as_written(load, encoding):
    text = COHORT.replace("{column: g}", "{column: on, levels: [no, 007, 1.10, 2020-01-01, 3]}")
    group = load(text, encoding).cohorts["a"].group
    assert (group.column, group.levels) == ("on", ["no", "007", "1.10", "2020-01-01", "3"])


def test_inheritance(load, tmp_path):
    config = load(
        "extends: examples\n"
        "cohorts:\n"
        "  dti_md: null\n"
        "  mine: {like: dti_fa, features: {path: mine.csv}, methods: [[ract, clx], LC]}\n"
    )
    assert list(config.cohorts) == ["tcga_acc", "dti_fa", "mine"]
    mine = config.cohorts["mine"]
    assert mine.features.path == tmp_path / "mine.csv"
    assert mine.samples.path.is_file()
    assert mine.methods == ["ract+clx", "lc"]


def test_the_papers_private_tables_are_looked_for_beside_the_user(load, tmp_path, monkeypatch):
    assert load("extends: paper").cohorts["spins_md"].samples.path.parent == tmp_path / "spins"
    monkeypatch.chdir(tmp_path.parent)
    assert load_config("paper").cohorts["spins_md"].samples.path.parents[1] == tmp_path.parent


@pytest.mark.parametrize("name", CONFIGS)
def test_quick_only_ever_lowers_counts(name):
    full, quick = load_config(name), load_config(name, {"quick": True})
    assert quick.entries == full.entries
    for section in ("simulations", "calibration"):
        assert all(entry.replicates <= 10 for entry in getattr(quick, section).values())
    assert all(cohort.power.replicates <= 10 for cohort in quick.cohorts.values() if cohort.power)


def test_parts():
    config = load_config("paper", {"only": ["figure2", "tcga"]})
    assert config.selects("simulations", "s4")
    assert config.selects("cohorts", "tcga")
    assert not config.selects("simulations", "null_s4")
