# Two rules for each kind of experiment that the config has a section for: `simulate` and
# `pool_simulations`, `check_calibration` and `pool_calibration`, and so on.
for section, experiment in EXPERIMENTS.items():
    folder = f"{section}/{{name}}" if section in NAMED_SECTIONS else section

    rule:
        name:
            experiment.rule
        input:
            prepared=prepared(section),
        output:
            WORK / folder / "{start}-{stop}.parquet",
        log:
            LOGS / folder.replace(section, experiment.rule) / "{start}-{stop}.log",
        priority: first_shards_first
        conda:
            ENVIRONMENT
        resources:
            **resources_for(shard_cost(section)),
        params:
            experiment=section,
            name=entry_name(section),
            seed=setting("seed"),
            alpha=setting("alpha"),
            settings=task_value(
                section, lambda asked: asked.experiment.model_dump(exclude={"replicates"})
            ),
            ract_code=CODE,
        message:
            f"{{params.name}}: {experiment.task}"
        script:
            "../scripts/run_shard.py"

    rule:
        name:
            f"pool_{section}"
        input:
            prepared=prepared(section),
            shards=shards_of(section),
        output:
            tables(folder, *experiment.tables),
        log:
            LOGS / f"pool_{folder}.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            **getattr(rules, experiment.rule).params,
            replicates=task_value(section, lambda asked: asked.experiment.replicates),
            simulated=task_value(section, lambda asked: asked.simulated),
        message:
            "{params.name}: pool the replicates"
        script:
            "../scripts/pool_shards.py"
