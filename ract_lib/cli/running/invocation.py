"""Snakemake's command line, environment and working directory for one run."""

import argparse
import os
import re
import shutil
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml

from ract_lib import bundle
from ract_lib.cluster.schedulers import local_scheduler
from ract_lib.config import Config
from ract_lib.config.yaml_text import require_bounded
from ract_lib.errors import InputError
from ract_lib.pipeline.provenance import digest
from ract_lib.sources.cache import cache_folder
from ract_lib.storage import write_text

RESOLVED_CONFIG = "config.resolved.yaml"
_EXTRA_OF_PROFILE = {"slurm": "slurm", "cluster-generic": "cluster"}
_SET_BY_US = ("--configfile", "--configfiles", "--directory", "-d", "--snakefile", "-s")
_REPORT_THREADS = 4
_PLAIN_PATH = re.compile(r"[\w/.,+@=-]+", re.ASCII)


@dataclass(frozen=True)
class Options:
    out: Path
    cores: int | None
    profile: str | None
    dry_run: bool
    verbose: bool
    passed_on: list[str]

    def __post_init__(self) -> None:
        """Refuse what cannot work, before anything is written."""
        if self._passes(*_SET_BY_US):
            raise InputError(
                "ract run sets Snakemake's config file, directory and Snakefile itself"
            )
        if self.out.exists() and not self.out.is_dir():
            raise InputError("--out must be a folder, but this is a file", self.out)
        if extra := _EXTRA_OF_PROFILE.get(self.profile or ""):
            if not find_spec(f"snakemake_executor_plugin_{self.profile}".replace("-", "_")):
                raise InputError(
                    f"--profile {self.profile} needs RACT's extra '{extra}': "
                    f"pip install snakemake-executor-plugin-{self.profile}"
                )
            if self.profile == "cluster-generic":
                local_scheduler()
            elif not shutil.which("sbatch"):
                raise InputError(
                    "this host has no sbatch; run on a Slurm cluster's submitting host"
                )

    @property
    def only_lists(self) -> bool:
        return self.dry_run or self._passes("-n", "--dry-run", "--dryrun")

    @property
    def may_submit(self) -> bool:
        return bool(self.profile) or self._passes("--executor", "-e", "--profile")

    def workdir(self, config: Config) -> Path:
        """Executors paste it into job scripts unquoted, so an odd `out` is a link in another."""
        if not self.may_submit or _PLAIN_PATH.fullmatch(str(self.out.resolve())):
            return self.out
        return _plain_link(self.out.resolve(), "out", config).parent

    def command(
        self, config: Config, workdir: Path, stored: Path | None, lifeline: int
    ) -> tuple[Path, list[str]]:
        """The interpreter and the driver's arguments. `stored` replaces the folder's config."""
        out = "." if stored or workdir == self.out else "out"
        # Snakemake pastes its own interpreter into commands unquoted.
        python = Path(sys.executable)
        if not _PLAIN_PATH.fullmatch(str(python)):
            python = _plain_link(python.parents[1], "python", config).joinpath(*python.parts[-2:])
        arguments = [
            *(str(lifeline), str(self.out), "verbose" * self.verbose),
            *("--snakefile", str(bundle.SNAKEFILE)),
            *("--configfile", str(stored or Path(out, RESOLVED_CONFIG)), "--config", f"out={out}"),
            *("--workflow-profile", str(bundle.PROFILES / "default")),
            *(("--profile", _profile(self.profile)) if self.profile else ()),
            *self._cores(),
            # On a cluster, a job of one core starts soonest.
            *(() if self.may_submit else ("--set-threads", f"write_report={_REPORT_THREADS}")),
            *(("--dry-run",) if self.dry_run else ()),
            # We hold the folder's lock ourselves; the hook would take it again.
            *("--nolock", "--no-hooks", "--nocolor"),
        ]
        return python, arguments + self.passed_on

    def _cores(self) -> list[str]:
        if self.cores:
            # A cluster job counts its node's cores; only --max-threads holds it to those given.
            return ["--cores", str(self.cores), "--max-threads", str(self.cores)]
        return [] if self.may_submit else ["--cores", "all"]

    def _passes(self, *flags: str) -> bool:
        return any(argument.partition("=")[0] in flags for argument in self.passed_on)


def split_overrides(arguments: list[str]) -> tuple[dict[str, Any], list[str]]:
    """What Snakemake's `--config` sets, which belongs in the stored config, and the rest."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config", "-C", nargs="*", action="extend")
    found, rest = parser.parse_known_args(arguments)
    if not found.config:
        return {}, rest
    from snakemake.cli import parse_config

    for setting in found.config:
        require_bounded(setting.partition("=")[2], "--config")
    try:
        return parse_config(found.config), rest
    except ValueError as error:
        raise InputError(str(error), place="--config") from None


def store_config(config: Config, path: Path) -> None:
    settings = config.model_dump(mode="json", exclude_unset=True)
    heading = "# The config of the last run here, resolved. `ract run` writes this file anew.\n"
    write_text(heading + yaml.safe_dump(settings, sort_keys=False, allow_unicode=True), path)


def enter(workdir: Path, python: Path) -> None:
    """Move this process there, with an environment as if the virtual one were active."""
    modules = [str(bundle.IMPORT_ROOT)] if bundle.IS_CLONE else []
    modules += filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    os.environ["PATH"] = os.pathsep.join([str(python.parent), *os.get_exec_path()])
    os.environ["PYTHONPATH"] = os.pathsep.join(str(Path(each).absolute()) for each in modules)
    os.environ["PYTHONSAFEPATH"] = "1"  # a file in the output folder is never imported
    sys.path[:] = [str(Path(each).absolute()) for each in sys.path]
    os.environ.pop("SNAKEMAKE_PROFILE", None)
    if cache := os.environ.get("RACT_CACHE_DIR"):
        os.environ["RACT_CACHE_DIR"] = str(Path(cache).expanduser().absolute())
    os.chdir(workdir)


def _plain_link(folder: Path, name: str, config: Config) -> Path:
    """A path to `folder` that a shell leaves alone, in the cache, which the nodes have to see."""
    link = cache_folder(config.services).resolve() / "runs" / digest(str(folder)) / name
    if not _PLAIN_PATH.fullmatch(str(link)):
        raise InputError(
            "Snakemake's commands cannot hold this path; it or RACT_CACHE_DIR must be a path of "
            "letters, digits and . , + @ = _ -",
            folder,
        )
    link.parent.mkdir(parents=True, exist_ok=True)
    if not link.is_symlink():
        link.symlink_to(folder)
    return link


def _profile(name: str) -> str:
    """One of ours, a path, or else a name that Snakemake looks up in ~/.config/snakemake."""
    path = bundle.PROFILES / name if name in _EXTRA_OF_PROFILE else Path(name).expanduser()
    return str(path.absolute()) if path.exists() else name
