#!/usr/bin/env bash
# Usage, as root: with-slurm.sh COMMAND...
# Runs COMMAND against a throw-away one-node Slurm. The daemons live in a network namespace with
# nothing but loopback, and keep their state in a temporary folder, so no real cluster is touched.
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
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
# With no accounting database, finished jobs must stay visible to squeue.
MinJobAge=3600
# The node claims more than the machine may have, so that a test's jobs all start at once.
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=debug Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

# Snakemake clears SLURM_CONF inside a job before it calls srun.
printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$state/bin/srun"
chmod +x "$state/bin/srun"
export PATH=$state/bin:$PATH

wait_until() {
  for _ in $(seq 300); do
    if "$@"; then return; fi
    sleep 0.2
  done
  echo "Gave up waiting for: $*" >&2
  tail "$state"/*.log >&2
  return 1
}
node_is_idle() { [ "$(sinfo --noheader --format %t)" = idle ]; }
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
start slurmctld -D
start slurmd -D
wait_until node_is_idle

"$@"
