#!/bin/bash
# Tests `cellc sweep --slurm` against a real Slurm of one node.
#
#     scripts/test-slurm.sh [path/to/cellc]
#
# Run it as root on Debian, in a container or a spare machine: it installs slurm-wlm. The daemons
# run in namespaces of their own, where loopback is the only network, and end with the script.

set -euo pipefail

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

install_slurm() {
    dpkg-query -W -f '${Status}' slurm-wlm 2>/dev/null | grep -q 'ok installed' && return
    # Without a policy that forbids it, the packages would start daemons of their own.
    if [ ! -e /usr/sbin/policy-rc.d ]; then
        trap 'rm -f /usr/sbin/policy-rc.d' EXIT
        printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
        chmod +x /usr/sbin/policy-rc.d
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends slurm-wlm iproute2
    # Nor are they to start at the next boot.
    if command -v systemctl >/dev/null; then systemctl disable munge slurmctld slurmd; fi
}

# Tries a command for up to two minutes.
await() {
    for _ in $(seq 240); do
        "$@" && return
        sleep 0.5
    done
    tail -n 20 "$work"/*.log >&2
    fail "gave up waiting for: $*"
}

is_idle() { [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ]; }

start_slurm() {
    hostname localhost
    ip link set lo up
    # Slurm's name look-ups fail while 127.0.0.1 is the only address.
    ip address add 127.0.0.2/8 dev lo
    mkdir "$work"/{state,spool}
    mungekey --create --keyfile "$work/munge.key"
    munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
        --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" >"$work/munged.log" 2>&1 &
    await test -S "$work/munge.socket"

    export SLURM_CONF=$work/slurm.conf
    cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge.socket
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=localhost Default=YES State=UP
END
    slurmctld -D >"$work/slurmctld.log" 2>&1 &
    slurmd -D >"$work/slurmd.log" 2>&1 &
    await is_idle
    echo "$(sinfo --version) listens on: $(ss -Hltn | awk '{print $4}' | xargs)"
    if ss -Hltn | awk '{print $4}' | grep -qv '^127\.'; then
        fail "a daemon listens beyond loopback"
    fi
}

submit() {
    timeout 600 sbatch --wait "$@" || {
        tail -n 20 slurm-*.out >&2
        fail "sbatch $*"
    }
}

test_sweep() {
    # Names that a shell would act on, if the script did not quote them.
    local folder="it's a \$(touch expanded) folder" rows='rows `touch expanded`; 100%.csv'
    mkdir "$work/$folder"
    cd "$work/$folder"
    # The runs with L_n = 0 fail, so that their rows are compared too.
    local sweep=("$cellc" sweep dfn --vary L_n=0um:120um:5 --vary rate=0.5:4:5:log
        --step 'Discharge at {rate}C')

    "${sweep[@]}" -o local.csv
    "${sweep[@]}" -o "$rows" --shards 4 --slurm job.sh

    submit --array=1,3 job.sh
    if sh job.sh merge 2>merge.txt; then fail "half of the shards were merged"; fi
    grep -q 'shards 2 and 4 of 4' merge.txt || fail "the merge said: $(cat merge.txt)"
    [ ! -e "$rows" ] || fail "a refused merge wrote its file"

    submit job.sh
    sh job.sh merge
    cmp local.csv "$rows" || fail "the merged file differs from the local one"
    [ -z "$(find "$work" -name expanded)" ] || fail "the shell ran a part of a name"
    echo "PASSED: $(($(wc -l <local.csv) - 1)) runs through Slurm equal the local sweep, byte for byte"
}

if [ "${1-}" = --isolated ]; then
    cellc=$2 work=$3
    start_slurm
    test_sweep
    exit
fi

[ "$(id -u)" = 0 ] || fail "run this as root"
cellc=$(realpath -m "${1-$(dirname "$0")/../target/release/cellc}")
[ -x "$cellc" ] || fail "there is no $cellc: run \`cargo build --release\` first"
(install_slurm)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# When the first process of a PID namespace ends, the kernel ends all the others.
unshare --net --uts --pid --fork --kill-child --mount-proc bash "$0" --isolated "$cellc" "$work"
