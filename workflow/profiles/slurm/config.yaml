# `ract run --profile slurm`. docs/clusters.md shows how to name an account or a partition.
__use_yte__: true
__definitions__:
  - from ract_lib.cluster.schedulers import slurm_status_command

executor: slurm
jobs: 100
retries: 2 # each doubles the job's memory and time
latency-wait: 60
slurm-status-command: ?slurm_status_command()
slurm-init-seconds-before-status-checks: 10
slurm-jobname-prefix: ract
