#!/usr/bin/env bash
# A single-node Slurm without accounting, for tests. It has a network, mounts and processes of its
# own, so it neither sees nor disturbs a real one. Prints "ready", and ends with all its jobs when
# its input closes or after SECONDS. Needs root.
#
#     tests/workflow/slurm.sh EMPTY_FOLDER SECONDS
set -euo pipefail

if (($$ != 1)); then
    exec unshare --net --mount --uts --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
state=$1
(sleep "$2" && kill -TERM 1) &
trap 'exit 1' TERM

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, address look-ups fail

# Snakemake drops SLURM_CONF before it calls srun, so the config must be in the usual place.
mount -t tmpfs none /etc/slurm
mount -t tmpfs none /run
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
SlurmdUser=root
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/munge
AuthInfo=socket=/run/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=3600
MpiDefault=none
ReturnToService=2
MailProg=/bin/true
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
mkdir "$state/controller" "$state/node"

mungekey --create --keyfile /run/munge.key
munged --force --key-file /run/munge.key --socket /run/munge.socket --pid-file /run/munge.pid \
    --seed-file /run/munge.seed --log-file "$state/munged.log"
slurmctld
slurmd -N localhost
for _ in $(seq 60); do
    if [[ $(sinfo --noheader --format %t) == idle ]]; then
        echo ready
        cat >/dev/null <&0 &
        wait $!
        exit
    fi
    sleep 0.5
done
tail -n 5 "$state"/*.log >&2
exit 1
