import pytest
from typer.testing import CliRunner

from ract_lib.cli import app
from ract_lib.config import load_config
from ract_lib.errors import InputError
from tests.cases.helpers import CASES

COHORT = "cohorts:\n  a:\n    features: {path: x.tsv}\n    group: {column: g}\n"


@pytest.mark.parametrize(
    ("config", "note", "title"),
    [
        ("config-empty-title/config.yaml", "'title' is empty", "Covariance report"),
        ("config-in-cp1252/config.yaml", "Windows-1252", "Étude du foie \N{EN DASH} contrôles"),
        ("config-non-breaking-space/config.yaml", "spaces, first on line 6", None),
        ("config-non-breaking-space/config-top-level.yaml", "spaces, first on line 1", None),
        ("config-non-breaking-space/config-in-braces.yaml", "spaces, first on line 5", None),
    ],
)
def test_configs_as_people_save_them(config, note, title):
    path = CASES / "expression" / config
    output = CliRunner().invoke(app, ["check", str(path)]).stdout
    for line in (note, "Samples: 16 of 16", "Features: 8 of 8", "No errors found."):
        assert line in output
    assert title in (None, load_config(path).title)


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "c.yaml")

    return load


@pytest.mark.parametrize(
    "text",
    [
        COHORT + "    transform:\n    select:\n    methods:\nalpha:\nservices:\nsimulations:\n",
        COHORT.replace(" ", "\xa0"),
        COHORT.replace(": ", ":\u202f").replace("group", "\u200bgroup"),
        COHORT.replace("\n", "\r\r\n") + "\x1a",
    ],
)
def test_other_slips_read_alike(load, text):
    assert load(text).model_dump() == load(COHORT).model_dump()


def test_a_non_breaking_space_that_is_meant_stays(load):
    assert load(COHORT.replace("x.tsv", "x\xa0y")).cohorts["a"].features.path.name == "x\xa0y"
    assert load(COHORT + "title: Foie:\xa0contrôles").title == "Foie:\xa0contrôles"


@pytest.mark.parametrize(
    ("text", "encoding", "message"),
    [
        (COHORT + "    adjustment: null\n", "utf-8", "line 5, cohorts.a.adjustment: this is empty"),
        (COHORT + "    select: {where: {site: }}\n", "utf-8", "line 5, .*this is empty"),
        (COHORT + "    transform:none\nseed: 1\n", "utf-8", "line 5: not valid YAML"),
        (COHORT + "title: Печень\n", "cp1251", "line 5: .*save it as UTF-8$"),
        (COHORT + "title: \a\n", "utf-8", r"line 5: .*U\+0007"),
    ],
)
def test_what_is_in_doubt_is_named(load, text, encoding, message):
    with pytest.raises(InputError, match=message):
        load(text, encoding)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--n-resamples", str(10**12)], "the limit is 10,000,000"),
        (["--threads", str(10**6)], "the limit is 1,024"),
        (["--k", "9" * 5000], "--k takes whole numbers"),
        (["--set", "group.levels=" + "[" * 600 + "]" * 600], "nested too deeply"),
    ],
)
def test_limits_of_ract_test(flags, message):
    assert message in str(CliRunner().invoke(app, ["test", "x.tsv", *flags]).exception)
