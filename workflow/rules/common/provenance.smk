# Snakemake notes each job's params under .snakemake, and trusts a result whose note is lost. Our
# results say themselves what they were made from, so we have it ask them instead.
from snakemake.persistence import ParamsChange
from snakemake.settings.types import RerunTrigger

from ract_lib.pipeline.provenance import digest, made_from, stored


def changed_params(job):
    """A missing output is made again too, unless it is a scratch file that no job needs."""
    missing = {file for file in job.output if not os.path.exists(file)}
    # Anywhere in the path, since an importing workflow may put a prefix before it.
    is_scratch = os.path.join(os.sep, WORK, "") in os.path.join(os.sep, job.output[0])
    if job.is_checkpoint or not is_scratch:
        workflow.dag.reason(job).missing_output.update(missing)
    if missing or job.params.ract_code is None:
        return ParamsChange()
    old, new = stored(Path(job.output[0])), made_from(job.params, job.input)
    old, new = ({*facts, f"digest={digest(facts)}"} for facts in (old, new))
    return ParamsChange(old - new, new - old, set(job.output))


def ask_results_for_provenance():
    """For the jobs with the param `ract_code`. Those of an importing workflow are left alone."""
    persistence, settings = workflow.persistence, workflow.dag_settings

    def answer(question, ours, is_asked_of_others=True):
        theirs = getattr(persistence, question)

        def choose(job, **file):
            if "ract_code" in job.rule.params.keys():
                return ours(job)
            return is_asked_of_others and theirs(job, **file)

        setattr(persistence, question, choose)

    answer("has_metadata", lambda job: True)
    answer("input_changed", lambda job: ())
    answer("params_changed", changed_params, RerunTrigger.PARAMS in settings.rerun_triggers)
    settings.rerun_triggers = {*settings.rerun_triggers, RerunTrigger.PARAMS}
