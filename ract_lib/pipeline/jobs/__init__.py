"""The work of each rule. A job takes its settings from its params, and from nowhere else."""
