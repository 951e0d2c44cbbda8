"""Run what the docs show: `bash` and `python` blocks in order, after any named YAML file."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ract_lib.config import load_config
from tests.conftest import ROOT
from tests.report.helpers import make_tables, simulated_cohort
from tests.servers.simulated import SimulatedLung

PAGES = {
    page.stem: page for page in (*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md")))
}


def blocks(name, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```$", PAGES[name].read_text(), re.DOTALL | re.MULTILINE)
    return [(language, code) for language, code in found if language in languages]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch, examples):
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in PAGES
        if name not in ("README", "fetching") and blocks(name, "bash", "python")
    ],
)
def test_commands_and_code_run(name, tmp_path):
    if name == "report":
        cohort = simulated_cohort(tmp_path, ["a", "b"], ["x", "y", "z"], n_resamples=19)
        make_tables({"cohorts": {"c": cohort}}, tmp_path / "results")
    namespace = {}
    for language, code in blocks(name, "yaml", "bash", "python"):
        if language == "python":
            exec(code, namespace)
        elif language == "bash":
            done = subprocess.run(
                ["bash", "-ec", code], capture_output=True, text=True, timeout=600
            )
            assert done.returncode == 0, done.stderr
        elif named := re.match(r"# (\w+\.yaml)\n", code):
            Path(named[1]).write_text(code)


def test_the_readme(tmp_path):
    """Its `make test` is what runs this, so only the other commands are run."""
    if Path(sys.prefix) != ROOT / ".venv":
        pytest.skip("`make run` would install into .venv; use `make test`")
    for language, code in blocks("README", "bash", "python"):
        if language == "python":
            exec(code, {})
    ((_, commands),) = blocks("README", "bash")
    assert re.findall(r"^make (\w+)", commands, re.MULTILINE) == ["run", "test"]
    command = ["make", "-C", ROOT, "run", f"ARGS=--out '{tmp_path}/results'"]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    tests = (tmp_path / "results" / "tables" / "tests.tsv").read_text().splitlines()
    assert len(tests) == 1 + 3 * 2
    assert "Methods text" in (tmp_path / "results" / "report.html").read_text()


def test_the_fetching_example_runs_against_loopback_servers():
    ((_, code),) = blocks("fetching", "bash", "python")
    lung, namespace = SimulatedLung(files_per_project=12), {}
    with lung.gdc() as gdc, lung.kegg() as kegg:
        assert code.count("Services(") == code.count("Services()") == 1
        local = f"Services(gdc_url={gdc.url!r}, kegg_url={kegg.url!r})"
        exec(code.replace("Services()", local).replace("TCGA-ACC", "TCGA-LUAD"), namespace)
    assert len(namespace["table"].values) == 12
    assert len(namespace["gene_sets"][0].genes) >= 72


@pytest.mark.parametrize("name", PAGES)
def test_configs_load(name):
    for _, code in blocks(name, "yaml"):
        if re.search(r"^(cohorts|extends):", code, re.MULTILINE):
            Path("shown.yaml").write_text(code)
            assert load_config("shown.yaml").entries


@pytest.mark.parametrize(
    "page", [*PAGES.values(), ROOT / "config" / "README.md"], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_rule_graph_names_every_rule():
    source = "".join(file.read_text() for file in (ROOT / "workflow" / "rules").glob("*.smk"))
    rules = re.findall(r"^(?:rule|checkpoint|use rule \w+ as) (\w+)", source, re.MULTILINE)
    ((_, graph),) = blocks("architecture", "mermaid")
    assert {rule.partition("_")[0] if "publish" in rule else rule for rule in rules} <= set(
        re.findall(r"\w+", graph)
    )
