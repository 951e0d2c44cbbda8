"""Users' copies of the Slurm profile import from here."""

from ract_lib.cluster.schedulers import slurm_status_command as slurm_status_command
