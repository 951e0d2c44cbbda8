# The config, and params that are taken from it.
from functools import cache

from ract_lib.bundle import CONFIGS
from ract_lib.config import load_config
from ract_lib.config.model import EXPERIMENTS, NAMED_SECTIONS
from ract_lib.pipeline.study import Study

IS_MODULE = not workflow.modifier.is_main_snakefile()
SECTIONS = ["cohorts", *EXPERIMENTS]


@cache
@explained
def study():
    """Loaded on first use, when the targets are known."""
    ask_results_for_provenance()
    given = dict(config if IS_MODULE else workflow.config_settings.config)
    for key in ("out", "ract_sections"):
        given.pop(key, None)
    if sections := sections_asked_for():
        given["only"] = sections
    if IS_MODULE:
        return Study(load_config(given))
    # A `configfile` directive would merge the examples into every other config.
    bundled = {"cohorts": "examples", "calibration": "calibration"}
    fallback = [CONFIGS[bundled.get(name, "paper")] for name in sections or ["cohorts"]]
    *bases, last = map(Path, workflow.overwrite_configfiles or workflow.configfiles or fallback)
    return Study(load_config(last, given, bases))


def sections_asked_for():
    """A cluster job is not told the targets, so they go along with it as a setting."""
    settings, targets = workflow.config_settings, workflow.dag_settings.targets
    if asked := [name for name in SECTIONS if getattr(rules, name).rule.name in targets]:
        settings.config_args = [*settings.config_args, f"ract_sections={','.join(asked)}"]
    return asked or settings.config.get("ract_sections", "").replace(",", " ").split()


def section_of(kind):
    return kind if kind in EXPERIMENTS else "cohorts"


@explained
def name_in(kind, wildcards):
    section = section_of(kind)
    return study().name(section, wildcards.get("name", section))


def cohort(wildcards):
    return study().config.cohorts[name_in("cohorts", wildcards)]


def entry_name(section="cohorts"):
    return lambda wildcards: name_in(section, wildcards)


def setting(key):
    return lambda wildcards: study().config.model_dump(include={key})[key]


def cohort_setting(key):
    return lambda wildcards: getattr(cohort(wildcards), key)


def cohort_settings(*keys, **inner_keys):
    """Some keys of a cohort, and some of the keys of its blocks."""
    wanted = dict.fromkeys(keys, True) | {key: set(inner) for key, inner in inner_keys.items()}
    return lambda wildcards: cohort(wildcards).model_dump(include=wanted)


@explained
def task(kind, wildcards):
    return study().task(kind, name_in(kind, wildcards))


def task_value(kind, get):
    return lambda wildcards: get(task(kind, wildcards))
