"""Installed copies work away from the clone. They borrow this environment's dependencies."""

import ast
import json
import os
import re
import shutil
import sys
import sysconfig
import tomllib
import venv
import zipfile
from email import message_from_bytes
from importlib.metadata import packages_distributions

import pytest
import yaml

from ract_lib.bundle import ENVIRONMENT, ROOT
from tests.workflow.helpers import run, simulation, write_config

PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
SHIPPED = ("ract_lib/", "workflow/", "config/", "envs/")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the files that a commit of this tree would hold."""
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git, and a clone")
    copy = tmp_path_factory.mktemp("source")
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in run(listing, ROOT).stdout.split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "--no-verify", "-m", "Copy"]):
        run([*git, *step], copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, source])
    return next(folder.glob("*.whl"))


def install(what, folder):
    """Returns the `ract` of a new virtual environment."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/python*/site-packages")
    # Listed this way, a folder's own .pth files are not followed, so the clone stays out of reach.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    run([folder / "bin/python", *PIP[1:], "install", *OFFLINE, "--ignore-installed", what], folder)
    return folder / "bin" / "ract"


def assert_it_ran_on_the_kernel(out, folder):
    assert str(ROOT / "workflow") not in (log := (out / "logs/run.log").read_text())
    assert str(folder) in log
    assert json.loads((out / "tables/run.json").read_text())["kernel"] not in (None, "numpy")
    assert (out / "report.html").exists()


@pytest.fixture
def bare():
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    return environment | {"PATH": os.defpath}


def test_a_wheel_runs_the_examples(wheel, tmp_path, bare):
    ract = install(wheel, folder := tmp_path / "with a space")
    done = run([ract, "run", "--quick", "--part", "tcga_acc"], tmp_path, env=bare)
    assert "tcga_acc: C1A against C1B" in done.stdout
    assert_it_ran_on_the_kernel(tmp_path / "results", folder)
    assert os.access(next(folder.rglob("cancel.sh")), os.X_OK)


def test_an_install_from_git_runs(source, tmp_path, bare):
    ract = install(f"git+{source.as_uri()}", folder := tmp_path / "venv")
    config = write_config(tmp_path / "config.yaml", simulations={"s": simulation(4)})
    run([ract, "run", config], tmp_path, env=bare)
    assert_it_ran_on_the_kernel(tmp_path / "results", folder)


def test_the_wheel_holds_the_whole_package_and_workflow(wheel, source):
    tracked = run(["git", "ls-files", *SHIPPED], source).stdout.splitlines()
    with zipfile.ZipFile(wheel) as archive:
        held = {name.removeprefix("ract_lib/bundled/") for name in archive.namelist()}
    assert [name for name in tracked if name not in held and "/kernel/src/" not in name] == []
    assert all(name.startswith((*SHIPPED, "ract_pipeline-")) for name in held)


def distribution(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def test_the_wheel_declares_all_that_it_imports(wheel):
    imported = set()
    with zipfile.ZipFile(wheel) as archive:
        for name in archive.namelist():
            if name.endswith("/METADATA"):
                required = message_from_bytes(archive.read(name)).get_all("Requires-Dist")
            for node in ast.walk(ast.parse(archive.read(name))) if name.endswith(".py") else ():
                if isinstance(node, ast.Import):
                    imported |= {alias.name.partition(".")[0] for alias in node.names}
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    imported.add(node.module.partition(".")[0])
    declared = {distribution(line) for line in required if not re.search("extra == .dev", line)}
    providers = packages_distributions()
    needed = imported - sys.stdlib_module_names - {"ract_lib"}
    assert "numpy" in needed
    assert [m for m in needed if declared.isdisjoint(map(distribution, providers[m]))] == []


def test_the_conda_environment_and_the_pins_cover_the_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = yaml.safe_load(ENVIRONMENT.read_text())["dependencies"]
    as_on_pypi = {re.sub(r"-base|-minimal| ", "", line) for line in conda}
    assert set(project["dependencies"]) <= as_on_pypi
    pins = (ROOT / "envs/requirements.txt").read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", pin) for pin in pins)
    assert set(map(distribution, project["dependencies"])) <= set(map(distribution, pins))
