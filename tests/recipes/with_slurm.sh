#!/usr/bin/env bash
# Runs a command beside a real one-node Slurm that listens on loopback only, and then stops that Slurm.
# Its configuration, key and state are in a temporary folder, so a Slurm of the machine's own is left alone.
# Usage: tests/recipes/with_slurm.sh COMMAND...
set -euo pipefail
PATH=$PATH:/usr/sbin

# Slurm can be told only to listen on the address of the host's name, in place of all addresses.
host=$(hostname -s)
address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }')
if [[ $address != 127.* ]]; then
  echo "$0: $host resolves to '$address', so Slurm would listen beyond loopback. Map it to 127.0.1.1." >&2
  exit 1
fi

state=$(mktemp -d)
daemons=()
stop() {
  kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$state"
}
trap stop EXIT

read -r controller_port node_port < <(python3 -c '
import socket
free = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(port.getsockname()[1] for port in free))')

export SLURM_CONF=$state/slurm.conf PYHWR_TEST_SLURM=1
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=$host($address)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1000
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=$address CPUs=2 RealMemory=4000
PartitionName=short Nodes=ALL Default=YES
CONF

await() {
  for _ in {1..150}; do
    ! "$@" || return 0
    sleep 0.2
  done
  tail "$state"/*.log >&2
  echo "$0: Slurm did not start." >&2
  exit 1
}
node_is_idle() { [[ $(sinfo --noheader --format=%T) == idle ]]; }

chmod 755 "$state" # munged wants its socket to be within everyone's reach
mungekey --create --keyfile="$state/munge.key"
munged --foreground --key-file="$state/munge.key" --socket="$state/munge.socket" \
  --pid-file="$state/munged.pid" --seed-file="$state/munge.seed" &>"$state/munged.log" &
daemons+=($!)
await test -S "$state/munge.socket"
slurmctld -D &>"$state/slurmctld.log" &
daemons+=($!)
slurmd -D -N "$host" &>"$state/slurmd.log" &
daemons+=($!)
await node_is_idle

"$@"
