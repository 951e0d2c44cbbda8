"""Snakemake's command line, environment and working directory for one run."""

import os
import re
import shutil
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import yaml

from ract_lib import bundle
from ract_lib.cluster.schedulers import local_scheduler
from ract_lib.config import Config
from ract_lib.errors import InputError
from ract_lib.sources.cache import cache_folder
from ract_lib.stages.naming import identifier
from ract_lib.storage import write_text

RESOLVED_CONFIG = "config.resolved.yaml"
_EXTRA_OF_PROFILE = {"slurm": "slurm", "cluster-generic": "cluster"}
_SET_BY_US = ("--configfile", "--configfiles", "--directory", "-d", "--snakefile", "-s")
_PLAIN_PATH = re.compile(r"[\w/.,+@=-]+", re.ASCII)


@dataclass(frozen=True)
class Options:
    out: Path
    cores: int | None
    profile: str | None
    dry_run: bool
    verbose: bool
    passed_on: list[str]

    def passes(self, *flags: str) -> bool:
        return any(argument.partition("=")[0] in flags for argument in self.passed_on)

    @property
    def only_lists(self) -> bool:
        return self.dry_run or self.passes("-n", "--dry-run", "--dryrun")

    @property
    def may_submit(self) -> bool:
        return bool(self.profile) or self.passes("--executor", "-e", "--profile")


@dataclass(frozen=True)
class Invocation:
    arguments: list[str]
    environment: dict[str, str]
    workdir: Path


def check(options: Options) -> None:
    """Refuse what cannot work, before anything is written."""
    if options.passes(*_SET_BY_US):
        raise InputError("ract run sets Snakemake's config file, directory and Snakefile itself")
    if options.out.exists() and not options.out.is_dir():
        raise InputError("--out must be a folder, but this is a file", options.out)
    if extra := _EXTRA_OF_PROFILE.get(options.profile or ""):
        if not find_spec(f"snakemake_executor_plugin_{options.profile}".replace("-", "_")):
            raise InputError(
                f"--profile {options.profile} needs RACT's extra '{extra}': "
                f"pip install snakemake-executor-plugin-{options.profile}"
            )
        if options.profile == "cluster-generic":
            local_scheduler()
        elif not shutil.which("sbatch"):
            raise InputError("this host has no sbatch; run on a Slurm cluster's submitting host")


def store_config(config: Config, path: Path) -> None:
    settings = config.model_dump(mode="json", exclude_unset=True)
    heading = "# The config of the last run here, resolved. `ract run` writes this file anew.\n"
    write_text(heading + yaml.safe_dump(settings, sort_keys=False, allow_unicode=True), path)


def _stand_in(config: Config, out: Path) -> Path:
    """A working directory for cluster runs whose own path a shell would act upon.

    Snakemake's executors paste the working directory into job scripts without quoting it. The
    download cache is a place that the nodes have to see in any case.
    """
    return cache_folder(config.services).resolve() / "runs" / identifier("run", str(out.resolve()))


def invocation(config: Config, options: Options, config_file: Path | None = None) -> Invocation:
    """`config_file` replaces the config that is stored in the output folder."""
    workdir, out = options.out.resolve(), "."
    if options.may_submit and not options.only_lists and not _PLAIN_PATH.fullmatch(str(workdir)):
        workdir, out = _linked(_stand_in(config, workdir), workdir), "out"
    arguments = [
        *("--snakefile", str(bundle.SNAKEFILE)),
        *("--configfile", str(config_file or Path(out, RESOLVED_CONFIG))),
        *("--workflow-profile", str(bundle.PROFILES / "default")),
        *(("--profile", _profile(options.profile)) if options.profile else ()),
        *_cores(options),
        *(("--dry-run",) if options.dry_run else ()),
        # We hold the folder's lock ourselves; the hook would take it again.
        *("--nolock", "--no-hooks", "--nocolor"),
    ]
    arguments += _with_setting(options.passed_on, f"out={out}")
    return Invocation(arguments, _environment(), workdir)


def _linked(workdir: Path, out: Path) -> Path:
    if not _PLAIN_PATH.fullmatch(str(workdir)):
        raise InputError(
            "job scripts cannot hold this path; on a cluster, --out or RACT_CACHE_DIR must be a "
            "path of letters, digits and . , + @ = _ -",
            out,
        )
    workdir.mkdir(parents=True, exist_ok=True)
    if not (workdir / "out").is_symlink():
        (workdir / "out").symlink_to(out)
    return workdir


def _profile(name: str) -> str:
    """One of ours, a path, or else a name that Snakemake looks up in ~/.config/snakemake."""
    if name in _EXTRA_OF_PROFILE:
        return str(bundle.PROFILES / name)
    path = Path(name).expanduser()
    return str(path.absolute()) if path.exists() else name


def _cores(options: Options) -> list[str]:
    if options.cores:
        # A cluster job counts its node's cores; only --max-threads holds it to what it was given.
        return ["--cores", str(options.cores), "--max-threads", str(options.cores)]
    return [] if options.may_submit else ["--cores", "all"]


def _with_setting(arguments: list[str], setting: str) -> list[str]:
    """Snakemake heeds only the last --config, so ours joins the user's."""
    joined = ["--config", setting]
    for argument in arguments:
        flag, _, value = argument.partition("=")
        joined += (
            [flag, setting, *filter(None, [value])] if flag in ("--config", "-C") else [argument]
        )
    return joined


def _environment() -> dict[str, str]:
    """Ours, as if the virtual environment were active, and fit for another working directory."""
    environment = dict(os.environ)
    path = [str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)]
    modules = [str(bundle.IMPORT_ROOT)] if bundle.IS_CLONE else []
    modules += filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    environment["PATH"] = os.pathsep.join(path)
    environment["PYTHONPATH"] = os.pathsep.join(str(Path(each).absolute()) for each in modules)
    environment["PYTHONSAFEPATH"] = "1"  # a file in the output folder is never imported
    environment["OMP_NUM_THREADS"] = "1"  # for Snakemake itself, which sets it anew for each job
    environment.pop("SNAKEMAKE_PROFILE", None)
    if cache := os.environ.get("RACT_CACHE_DIR"):
        environment["RACT_CACHE_DIR"] = str(Path(cache).expanduser().absolute())
    return environment
