#!/usr/bin/env bash
# Run a command on the login node of a three-node Slurm cluster inside this machine. Needs root.
#
#   tests/cluster/cluster.sh SLURM COMMAND...     SLURM is the folder that `make cluster` unpacks
#
# The cluster has its own processes, mounts and networks, with no link to this machine's. So the
# kernel removes all of it when this script ends, however it ends. The nodes share /run/shared.
set -euo pipefail

if (($$ != 1)); then
    if ((EUID != 0)); then
        echo "A cluster needs root, for its namespaces." >&2
        exit 2
    fi
    setpriv --pdeathsig KILL unshare --pid --kill-child --mount-proc --net --uts --ipc "$0" "$@"
    exit
fi

slurm=$(realpath "$1")
shift
nodes=(node1 node2 node3)
export PATH=$PATH:/usr/sbin TMPDIR=/run/local
unset "${!SLURM_@}" "${!SBATCH_@}"

mount -t tmpfs -o mode=755 run /run
mount -t tmpfs shm /dev/shm
mkdir -p /run/{shared,local,log,munge,state,etc/slurm,usr/sbin}
cp "$(dirname "$0")"/*.conf /run/etc/slurm
ln -s slurmstepd-wlm /run/usr/sbin/slurmstepd
printf '127.0.0.1 localhost\n192.0.2.10 login\n' >/run/etc/hosts
printf '192.0.2.%s node%s\n' 1 1 2 2 3 3 >>/run/etc/hosts
mount -t overlay -o lowerdir=/run/etc:/etc etc /etc
mount -t overlay -o "lowerdir=/run/usr:$slurm/usr:/usr" usr /usr

hostname login
ip link set lo up
ip link add switch type bridge
ip address add 192.0.2.10/24 dev switch
ip link set switch up

mungekey --create --keyfile /run/munge/key
munged --key-file /run/munge/key --seed-file /run/munge/seed --log-file /run/log/munged
slurmctld-wlm

for node in "${nodes[@]}"; do
    ip netns add "$node"
    ip link add "$node" type veth peer name eth0 netns "$node"
    ip link set "$node" master switch up
    ip -n "$node" address add "192.0.2.${node#node}/24" dev eth0
    ip -n "$node" link set lo up
    ip -n "$node" link set eth0 up
    # shellcheck disable=SC2016
    ip netns exec "$node" unshare --uts --ipc sh -ec '
        hostname "$0"; mount -t tmpfs shm /dev/shm; mount -t tmpfs local /run/local
        mkdir /run/local/slurmd
        slurmd-wlm' "$node"
done

for _ in {1..120}; do
    if [[ $(sinfo --noheader --states idle --format %D) == "${#nodes[@]}" ]]; then
        "$@"
        exit
    fi
    sleep 0.5
done
echo "The nodes did not come up." >&2
tail -n 20 /run/log/* >&2
exit 1
