#!/usr/bin/env bash
# A single-node Slurm for tests. It has a network, mounts and processes of its own, so it neither
# sees nor disturbs a real one. Prints "ready", and ends with all its jobs when its input closes or
# after SECONDS. Needs root. If SLURM_CONF is set, it must be EMPTY_FOLDER/slurm.conf.
#
#     tests/workflow/slurm.sh EMPTY_FOLDER SECONDS [accounting]
set -euo pipefail

if (($$ != 1)); then
    exec unshare --net --mount --uts --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
state=$1
conf=${SLURM_CONF:-/etc/slurm/slurm.conf}
if [[ -v SLURM_CONF && $conf != "$state/slurm.conf" ]]; then
    echo "refusing to overwrite $conf" >&2
    exit 1
fi
(sleep "$2" && kill -TERM 1) &
trap 'exit 1' TERM

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, address look-ups fail

mount -t tmpfs none /etc/slurm
mount -t tmpfs none /run
cat >"$conf" <<CONF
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
PartitionName=long Nodes=localhost State=UP
CONF
mkdir "$state/controller" "$state/node"

mungekey --create --keyfile /run/munge.key
munged --force --key-file /run/munge.key --socket /run/munge.socket --pid-file /run/munge.pid \
    --seed-file /run/munge.seed --log-file "$state/munged.log"

await() {
    for _ in $(seq 120); do
        "$@" &>/dev/null && return
        sleep 0.5
    done
    tail -n 5 "$state"/*.log >&2
    exit 1
}

if [[ ${3:-} == accounting ]]; then
    cat >>"$conf" <<CONF
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePass=/run/munge.socket
AccountingStorageEnforce=associations
CONF
    install -m 600 /dev/stdin "$(dirname "$conf")/slurmdbd.conf" <<CONF
AuthType=auth/munge
AuthInfo=socket=/run/munge.socket
DbdHost=localhost
SlurmUser=root
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
LogFile=$state/slurmdbd.log
CONF
    mkdir /run/database
    mariadbd --no-defaults --user=root --datadir=/run/database --socket=/run/database.socket \
        --bind-address=127.0.0.1 --skip-grant-tables --innodb-log-file-size=8M \
        &>"$state/mariadb.log" &
    await mariadb-admin --no-defaults --socket=/run/database.socket status
    slurmdbd
    await sacctmgr --immediate add cluster test
fi

is_idle() { [[ $(sinfo --noheader --partition main --format %t) == idle ]]; }
slurmctld
slurmd -N localhost
await is_idle
echo ready
cat >/dev/null <&0 &
wait $!
