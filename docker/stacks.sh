#!/usr/bin/env bash
# `make stacks`: try the committed tree on other stacks. Clean roots need root and debootstrap.
#
#   docker/stacks.sh [STACK]...
#
#   debian12, debian13   `make demo` and `make test` in a clean root
#   images               the Dockerfile's and the Apptainer file's steps in both roots, then the demo
#   pip                  PyPI alone: MPICH, a real PETSc built from source, and a serial h5py
#   int64                Debian's complex PETSc with 64-bit indices, and the system's NumPy
#   packages             a wheel, an sdist and a git URL, each in a fresh environment
#
# Work is kept in STACKS (default /var/tmp/pchdg-stacks). MIRROR names a Debian mirror.
set -euo pipefail

top=$(cd "$(dirname "$0")/.." && pwd)
work=${STACKS:-/var/tmp/pchdg-stacks}
mkdir -p "$work"
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe

# clean_root SUITE NAME: a fresh copy of a minimal system, with a clone in /checkout.
clean_root() {
    if [[ ! -d $work/$1 ]]; then
        MORE_PACKAGES='debootstrap' "$top/docker/install.sh" "$top/.venv"
        debootstrap --variant=minbase "$1" "$work/$1.partial" ${MIRROR:+"$MIRROR"} >/dev/null
        mv "$work/$1.partial" "$work/$1"
    fi
    root=$work/$2
    rm -rf --one-file-system "$root"
    cp -a "$work/$1" "$root"
    cp /etc/resolv.conf /etc/hosts "$root/etc/"
    cp /etc/ssl/certs/ca-certificates.crt "$root/host-certificates.crt"
    git clone --quiet "$top" "$root/checkout"
}

# in_root USER SCRIPT: the mounts vanish with the private namespace.
in_root() {
    # shellcheck disable=SC2016
    unshare --mount sh -ec '
        mount -t proc proc "$0/proc"; mount --rbind /dev "$0/dev"; mount --rbind /sys "$0/sys"
        exec chroot --userspec="$1:$1" "$0" env -i HOME="$3" LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin \
            PIP_CERT=/host-certificates.crt bash -ec "$2"' "$root" "$1" "$2" "$([[ $1 == root ]] && echo /root || echo "/home/$1")"
}

references() {
    for ranks in 1 3; do
        (cd "$top" && mpiexec -n "$ranks" "$1/bin/python" -m mpi4py -m pytest -q --only-mpi tests/mpi)
    done
}

run_example() {
    (cd "$(mktemp -d)" && "$1/bin/pchdg" example cylinder && mpirun -n 2 "$1/bin/pchdg" cylinder.yaml)
}

images() {
    local demo='cd; pchdg example synthetic; mpirun --oversubscribe -n 2 pchdg synthetic.yaml' steps
    # The pins are Debian 13's. On Debian 12 the same steps run without them.
    local unpin='grep -q trixie /etc/os-release || : >/checkout/docker/constraints.txt'
    clean_root "$1" "docker-$1"
    steps=$(sed -n -e '/^USER/q' -e 's/^RUN //p' -e 's|^COPY \. \(.*\)|mkdir -p \1; cp -r /checkout/. \1|p' "$top/docker/Dockerfile")
    in_root root "$unpin; $steps"
    steps=$(sed -n -e 's/^ENV /export /p' -e '/^USER/,$s/^RUN //p' "$top/docker/Dockerfile")
    in_root pchdg "$steps; $demo"

    clean_root "$1" "apptainer-$1"
    steps=$(awk '/^%/ {part = $1; next} !NF {next}
        part == "%files" {print "mkdir -p $(dirname " $2 "); cp -r /checkout/" $1, $2}
        part == "%post" {print}' "$top/docker/pchdg.def")
    in_root root "$unpin; $steps; useradd --create-home visitor"
    in_root visitor "$(grep export "$top/docker/pchdg.def"); $demo"
}

(($#)) || set -- debian12 debian13 images pip int64 packages
for stack in "$@"; do
    echo "=== $stack"
    case $stack in
    debian12 | debian13)
        clean_root "$([[ $stack == debian12 ]] && echo bookworm || echo trixie)" "$stack"
        in_root root 'apt-get update -qq; apt-get install -y -qq make >/dev/null 2>&1; cd /checkout; make demo test'
        ;;
    images)
        images bookworm
        images trixie
        ;;
    pip)
        MORE_PACKAGES='gcc g++ libopenblas-dev python3-dev' "$top/docker/install.sh" "$top/.venv"
        /usr/bin/python3 -m venv "$work/pip"
        (
            export PATH=$work/pip/bin:$PATH PETSC_CONFIGURE_OPTIONS='--with-fc=0'
            pip install --quiet mpich
            pip install --quiet "$top" hypothesis pytest pytest-mpi
            pchdg doctor
            references "$work/pip"
        )
        ;;
    int64)
        clean_root bookworm "$stack"
        # shellcheck disable=SC2016
        in_root root 'cd /checkout; export MORE_PACKAGES=python3-petsc4py-64-complex
            docker/install.sh .venv "numpy==1.24.*" . hypothesis pytest pytest-mpi
            export PYTHONPATH=$(echo /usr/lib/petscdir/petsc64*/*complex*/lib/python3/dist-packages)
            .venv/bin/pchdg doctor | grep -E "64-bit|numpy 1.24"
            for ranks in 1 3; do
                mpirun --allow-run-as-root --oversubscribe -n $ranks .venv/bin/python -m mpi4py -m pytest -q --only-mpi tests/mpi
            done'
        ;;
    packages)
        rm -rf "$work/dist"
        "$top/docker/install.sh" "$top/.venv" build
        "$top/.venv/bin/python" -m build --outdir "$work/dist" "$top" >/dev/null
        for package in "$work"/dist/* "git+file://$top"; do
            rm -rf "$work/fresh"
            "$top/docker/install.sh" "$work/fresh" "$package"
            run_example "$work/fresh"
        done
        ;;
    *)
        echo "No stack $stack." >&2
        exit 2
        ;;
    esac
    echo "=== $stack passed"
done
