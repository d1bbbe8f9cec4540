#!/usr/bin/env bash
# Usage, as root: with-slurm.sh COMMAND...
# Runs COMMAND against a throw-away one-node Slurm with an accounting database. The daemons live in
# a network namespace with nothing but loopback, and keep their state in a temporary folder, so no
# real cluster or database is touched.
set -euo pipefail
if [ "${1:-}" != --isolated ]; then
  exec unshare --net bash "$0" --isolated "$@"
fi
shift

ip link set lo up
# getaddrinfo returns no IPv4 address unless the host has one other than 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

state=$(mktemp -d)
chmod 755 "$state"
mkdir "$state"/{controller,node,bin}
host=$(hostname -s)
export SLURM_CONF=$state/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
TaskProlog=$state/bin/hold
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePass=$state/munge.socket
AccountingStorageEnforce=limits
AccountingStoreFlags=job_comment
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
# The node claims more than the machine may have, so that a test's jobs all start at once.
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=16 RealMemory=64000
PartitionName=debug Nodes=ALL Default=YES MaxTime=INFINITE State=UP
PartitionName=urgent Nodes=ALL PriorityTier=2 MaxTime=INFINITE State=UP
CONF
cat >"$state/slurmdbd.conf" <<CONF
AuthInfo=socket=$state/munge.socket
DbdHost=localhost
DbdAddr=127.0.0.1
SlurmUser=root
PidFile=$state/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=slurm
CONF
chmod 600 "$state/slurmdbd.conf"
cat >"$state/database.sql" <<SQL
CREATE USER slurm@'127.0.0.1';
GRANT ALL ON slurm_acct_db.* TO slurm@'127.0.0.1';
SQL

# Snakemake clears SLURM_CONF inside a job before it calls srun.
printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$state/bin/srun"
# While the file $HOLD exists, a job that has started does nothing, so a test can end it in time.
export HOLD=$state/hold
printf '#!/bin/sh\nwhile [ -e %s ]; do sleep 0.2; done\n' "$HOLD" >"$state/bin/hold"
chmod +x "$state"/bin/*
export PATH=$state/bin:$PATH

wait_until() {
  for _ in $(seq 600); do
    if "$@"; then return; fi
    sleep 0.2
  done
  echo "Gave up waiting for: $*" >&2
  tail "$state"/*.log >&2
  return 1
}
database_is_up() { mariadb-admin --no-defaults --socket "$state/database.socket" ping &>/dev/null; }
accounting_is_up() { sacctmgr list cluster &>/dev/null; }
node_is_idle() { [ "$(sinfo --noheader --partition debug --format %t)" = idle ]; }
queue_is_empty() { [ -z "$(timeout 5 squeue --noheader)" ]; }

daemons=()
start() {
  "$@" >"$state/$1.log" 2>&1 &
  daemons=("$!" "${daemons[@]}")
}
stop() {
  set +e
  timeout 5 squeue --noheader --format %i | xargs --no-run-if-empty scancel
  wait_until queue_is_empty
  for daemon in "${daemons[@]}"; do
    kill "$daemon"
    wait "$daemon"
  done
  rm -rf "$state"
}
trap stop EXIT

mungekey --create --keyfile "$state/munge.key"
start munged --foreground --origin 127.0.0.1 --key-file "$state/munge.key" \
  --socket "$state/munge.socket" --pid-file "$state/munged.pid" --seed-file "$state/munged.seed"
wait_until test -S "$state/munge.socket"

database=(--no-defaults --datadir="$state/database" --user=root --skip-name-resolve
  --innodb-log-file-size=8M --innodb-flush-log-at-trx-commit=0)
mariadb-install-db "${database[@]}" --skip-test-db >"$state/install.log" 2>&1
start mariadbd "${database[@]}" --bind-address=127.0.0.1 --socket="$state/database.socket" \
  --pid-file="$state/database.pid" --init-file="$state/database.sql"
wait_until database_is_up
start slurmdbd -D
wait_until accounting_is_up
{
  sacctmgr --immediate add cluster test
  sacctmgr --immediate add account research
  sacctmgr --immediate add user root account=research
} >"$state/accounts.log" 2>&1

start slurmctld -D
start slurmd -D
wait_until node_is_idle

"$@"
