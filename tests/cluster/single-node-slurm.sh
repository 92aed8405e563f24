#!/bin/sh
# Runs a command beside a single-node SLURM that exists only for it:
#
#     single-node-slurm.sh FOLDER COMMAND...
#
# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2. The daemons live in
# namespaces of their own: they see no network but loopback, and they end with the command.
set -eu

if [ $$ -ne 1 ]; then
    exec unshare --net --uts --pid --mount-proc --kill-child sh "$0" "$@"
fi

folder=$1
shift

hostname localhost
ip link set lo up
# With 127.0.0.1 alone, the resolver tells SLURM that the machine has no IPv4.
ip address add 127.0.0.2/8 dev lo

mkdir -p "$folder/state" "$folder/spool"
mungekey --create --keyfile "$folder/munge.key"
munged --force --key-file "$folder/munge.key" --socket "$folder/munge.socket" \
    --pid-file "$folder/munge.pid" --log-file "$folder/munge.log" --seed-file "$folder/munge.seed"

export SLURM_CONF="$folder/slurm.conf"
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost
SlurmUser=root
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
ScronParameters=enable
# Claim enough cores for a job and its workers, whatever the machine has.
SlurmdParameters=config_overrides
NodeName=localhost CPUs=4 RealMemory=16000
PartitionName=normal Nodes=localhost Default=YES State=UP
CONF
slurmctld
slurmd

tries=0
until [ "$(sinfo --noheader --format=%T)" = idle ]; do
    tries=$((tries + 1))
    [ $tries -le 30 ] || { echo "SLURM did not start. Its logs are in $folder." >&2; exit 1; }
    sleep 1
done

"$@"
