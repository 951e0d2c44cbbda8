# `ract run --profile cluster-generic`, for PBS, SGE, LSF or Slurm. See docs/clusters.md.
executor: cluster-generic
jobs: 100
retries: 2 # each doubles the job's memory and time
latency-wait: 60
max-status-checks-per-second: 2
cluster-generic-submit-cmd: python -m ract_lib.cluster.batch submit
cluster-generic-status-cmd: python -m ract_lib.cluster.batch status
cluster-generic-cancel-cmd: cancel.sh
