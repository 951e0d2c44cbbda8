"""Where the workflow and its configs are: inside an installed package, or beside a clone's."""

from pathlib import Path

PACKAGE = Path(__file__).parent
IS_CLONE = not (PACKAGE / "bundled").is_dir()
IMPORT_ROOT = PACKAGE.parent
ROOT = IMPORT_ROOT if IS_CLONE else PACKAGE / "bundled"
ENVIRONMENT = ROOT / "envs" / "environment.yaml"
SNAKEFILE = ROOT / "workflow" / "Snakefile"
PROFILES = ROOT / "workflow" / "profiles"
CONFIGS = {
    "examples": ROOT / "config" / "config.yaml",
    "paper": ROOT / "config" / "paper.yaml",
    "calibration": ROOT / "config" / "calibration.yaml",
}


def find_config(name: str | Path, folder: Path = Path()) -> Path:
    """The file of that name in `folder`, or else the bundled config of that name."""
    path = folder / Path(name).expanduser()
    return path if path.is_file() else CONFIGS.get(str(name), path)
