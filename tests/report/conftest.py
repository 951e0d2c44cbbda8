import pytest

from ract_lib.report import write_report
from ract_lib.report.run import Run
from tests.report.helpers import HOSTILE, make_tables, simulated_cohort

FEATURES = [f"gene{at}" for at in range(24)]
FEW = {"replicates": 8, "n_resamples": 39}


@pytest.fixture(scope="session")
def mixed(tmp_path_factory):
    """The tables of a run with every kind of cohort and experiment."""
    out = tmp_path_factory.mktemp("mixed")
    sets = "".join(
        f"set{at + 8}\tabout {name}\t" + "\t".join(FEATURES[5 * at : 6 * at + 5]) + "\n"
        for at, name in enumerate(["kinases", "channels", "<i>ligases</i>", "caspases"])
    )
    (out / "sets.gmt").write_text(sets)
    scan = {"gene_set": {"path": str(out / "sets.gmt")}, "n_resamples": 999, "detailed_sets": 0}
    sites = simulated_cohort(out / "sites", ["north", "south", "west"], FEATURES, n_resamples=199)
    hostile = simulated_cohort(out / "hostile", [HOSTILE, "北京"], [HOSTILE, *FEATURES[:5]])
    power = FEW | {"sizes": [6, 10], "cutoffs": [0.5, 0.8], "timing_replicates": 1}
    cohorts = {
        f"../{HOSTILE}": hostile
        | {"description": HOSTILE, "n_resamples": 199, "methods": ["ract", "hc"], "power": power}
        | {"blocks": {HOSTILE: FEATURES[:3]}},
        "sites": sites | {"detailed_sets": 0},
        "scan": sites | scan | {"group": {"column": "site", "reference": "south"}},
        "absent": {"optional": True, "features": {"path": "nowhere.csv"}},
    }
    simulation = FEW | {"scenario": "S4", "tau2": [0.1, 0.8], "p": 12, "single_ks": [1]}
    return make_tables(
        {
            "title": HOSTILE,
            "cohorts": cohorts,
            "simulations": {HOSTILE: simulation, "equal": simulation | {"hypothesis": "null"}},
            "null_distributions": {"structures": ["iid", "ar"], "ks": [2], "p": 6, "replicates": 9},
            "calibration": {
                "fair": {"replicates": 40, "methods": ["ract", "lc"], "alphas": [0.05]},
                "liberal": FEW | {"adjustment": "residuals", "p": 400, "alphas": [0.05]},
            },
        },
        out,
    )


@pytest.fixture(scope="session")
def mixed_run(mixed):
    return Run(mixed)


@pytest.fixture(scope="session")
def mixed_report(mixed):
    write_report(mixed)
    return mixed / "report.html"


@pytest.fixture
def analyse(tmp_path):
    """Run one small cohort, in which north differs and south and west are alike."""

    def run(levels=("north", "south"), features=FEATURES[:8], size=24, top=None, **settings):
        cohort = simulated_cohort(tmp_path, ["north", "south", "west"], features, size)
        cohort |= {"group": {"column": "site", "levels": list(levels)}, "n_resamples": 199}
        return Run(make_tables({"cohorts": {"c": cohort | settings}, **(top or {})}, tmp_path))

    return run
