import pytest
import yaml
from typer.testing import CliRunner

from ract_lib.cli import app
from tests.cohorts.helpers import Study
from tests.servers.simulated import PATHWAY, PROJECTS, SimulatedLung
from tests.sources.helpers import Run

FILES = {
    "features": {"path": "features.csv"},
    "samples": {"path": "samples.csv"},
    "group": {"column": "group"},
}
ABSENT = FILES | {"features": {"path": "absent.csv"}}


@pytest.fixture
def check(tmp_path):
    study = Study(tmp_path)
    study.sheet.loc[:"s04", "age"] = None
    study.settings()

    def run(*flags, **config):
        (path := tmp_path / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        return CliRunner().invoke(app, ["check", str(path), *flags])

    return run


def test_it_says_what_would_be_analysed_and_writes_nothing(check, tmp_path):
    cohorts = {"[/b]": FILES | {"covariates": "age", "power": {"sizes": [5, 8]}}}
    result = check(cohorts=cohorts)
    assert result.exit_code == 0
    for line in (
        "Cohort [/b]",
        "Samples: 19 of 24 (a 9, b 10)",
        "dropped 5, no value for age: 's00', 's01', 's02' and 2 more",
        "Fitted in a: intercept, age",
        "Would test: a against b",
        "Would estimate power at sizes 5\n",
        "Power for a against b skips size 8",
    ):
        assert line in result.stdout
    assert "'s04'" in check("--verbose", cohorts=cohorts).stdout
    assert len(list(tmp_path.iterdir())) == 3


def test_every_cohort_s_error_is_reported(check):
    cohorts = {"one": ABSENT, "two": FILES | {"covariates": "weight"}, "three": FILES | {"k": 7}}
    result = check(cohorts=cohorts | {"four": FILES | {"blocks": {"x": ["G9"]}}, "sound": FILES})
    assert result.exit_code == 1
    for cause in ("absent.csv", "no column 'weight'", "k=7 is impossible", "'G9' is not"):
        assert cause in result.stderr
    assert "Cohort sound\n  Format" in result.stdout
    assert "4 of 5 cohorts cannot be run" in str(result.exception)


def test_an_optional_cohort_may_be_absent_but_not_wrong(check):
    result = check(cohorts={"private": ABSENT | {"optional": True}})
    assert result.exit_code == 0
    assert "Left out, as it is optional" in result.stdout
    assert check(cohorts={"private": FILES | {"optional": True, "covariates": "x"}}).exit_code == 1


def test_only_the_selected_cohorts_are_read(check):
    assert check(cohorts={"one": ABSENT, "two": FILES}, only=["two"]).exit_code == 0


def test_it_says_what_it_would_download_and_checks_in_full_once_cached(check, tmp_path):
    lung = SimulatedLung(files_per_project=7, genes=150)
    cohort = {"features": {"gdc": {"projects": list(PROJECTS)}}, "gene_set": {"kegg": PATHWAY}}
    with lung.gdc() as gdc, lung.kegg() as kegg:
        services = {"gdc_url": gdc.url, "kegg_url": kegg.url, "cache_dir": "cache"}

        def checked(*flags, **keys):
            return check(*flags, cohorts={"lung": cohort | keys}, services=services)

        size = sum(len(file.body) for file in gdc.files.values()) / 1000
        planned = checked("-v", covariates="age", transform="logcpm", k=50)
        assert planned.exit_code == 0
        assert f"Would download 14 of 14 files ({size:.0f}." in planned.stdout
        assert "Samples: 10 of 14 (TCGA-LUSC 5, TCGA-LUAD 5)" in planned.stdout
        assert "Features: not checked" in planned.stdout
        assert "stand-in" not in planned.stdout
        with_components = checked(covariates="pcs(2)", transform="vst").stdout
        assert "intercept, pcs[1], pcs[2]" in with_components
        assert "Covariate pcs" not in with_components
        assert "no column 'weight'" in checked(covariates="weight").stderr
        assert "in the group 'x'" in checked(group={"levels": ["x", PROJECTS[0]]}).stderr
        assert not gdc.paths("/data")

        run = Run(gdc.url, tmp_path)
        run.fetch()
        whole = checked().stdout
        assert "Features: 72 of" in whole
        assert "Would download" not in whole
        run.cached_counts()[3].unlink()
        assert "Would download 1 of 14 files" in checked().stdout
        assert len(gdc.paths("/data")) == 14
