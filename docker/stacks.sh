#!/usr/bin/env bash
# `make stacks`: try the committed tree on other stacks. Clean roots need root and debootstrap.
#
#   docker/stacks.sh [STACK]...
#
#   debian12, debian13   `make demo` and `make test` in a clean root
#   images               the Dockerfile's and the Apptainer file's steps in both roots, then the demo
#   pip                  PyPI alone: MPICH, a real PETSc built from source, and a serial h5py
#   int64                Debian's complex PETSc with 64-bit indices, and the system's NumPy
#   packages             a wheel runs every example, and an sdist and a git URL run one
#
# STACKS (default /var/tmp/pchdg-stacks) keeps the roots, the downloads and the built PETSc for the
# next run. MIRROR names a Debian mirror. PCHDG_DATA and PCHDG_TEST_DATA are passed on.
# shellcheck disable=SC2030,SC2031  # the subshells keep their PATH to themselves
set -euo pipefail

top=$(cd "$(dirname "$0")/.." && pwd)
work=${STACKS:-/var/tmp/pchdg-stacks}
mkdir -p "$work/downloads"
unset PYTHONPATH
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe

# need PACKAGES [PIP ARGUMENT]...: Debian's go onto this machine, and PyPI's into $work/tools.
need() {
    MORE_PACKAGES=$1 "$top/docker/install.sh" "$work/tools" "${@:2}"
}

clone() {
    rm -rf "$1"
    git clone --quiet "$top" "$1"
}

# copy_root FROM TO: sets `root`, which has a clone in /checkout.
copy_root() {
    root=$work/$2
    rm -rf --one-file-system "$root"
    cp -a "$work/$1" "$root"
    cp /etc/resolv.conf /etc/hosts "$root/etc/"
    cp /etc/ssl/certs/ca-certificates.crt "$root/host-certificates.crt"
    mkdir -p "$root/downloads" "$root/data" "$root/reference"
    clone "$root/checkout"
}

# clean_root SUITE: a minimal system with the Debian packages that install.sh adds, and no others.
clean_root() {
    local kept
    kept=$1-$(git -C "$top" show HEAD:docker/install.sh HEAD:docker/packages.txt | cksum | cut -d ' ' -f 1)
    if [[ ! -d $work/$1 ]]; then
        need debootstrap
        rm -rf --one-file-system "$work/partial"
        debootstrap --variant=minbase "$1" "$work/partial" ${MIRROR:+"$MIRROR"} >/dev/null
        mv "$work/partial" "$work/$1"
    fi
    if [[ ! -d $work/$kept ]]; then
        copy_root "$1" partial
        in_root root '/checkout/docker/install.sh /venv; rm -r /venv; apt-get clean'
        mv "$root" "$work/$kept"
    fi
    copy_root "$kept" "$stack-$1"
}

# in_root USER SCRIPT: the mounts vanish with the private namespace.
in_root() {
    local variables=(LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin PIP_CERT=/host-certificates.crt PIP_CACHE_DIR=/downloads)
    variables+=("HOME=$([[ $1 == root ]] || echo /home)/$1" ${PCHDG_TEST_DATA:+PCHDG_TEST_DATA=/data})
    # shellcheck disable=SC2016
    unshare --mount sh -ec '
        mount -t proc proc "$0/proc"; mount --rbind /dev "$0/dev"; mount --rbind /sys "$0/sys"
        mount --bind "$0/../downloads" "$0/downloads"
        [ -z "$PCHDG_TEST_DATA" ] || mount --bind -o ro "$PCHDG_TEST_DATA" "$0/data"
        beside=${PCHDG_TEST_DATA:+$PCHDG_TEST_DATA/../reference}
        [ ! -d "$beside" ] || mount --bind -o ro "$beside" "$0/reference"
        exec "$@"' "$root" chroot --userspec="$1:$1" "$root" env -i "${variables[@]}" bash -ec "$2"
}

# shellcheck disable=SC2016
mpi_tests='for ranks in 1 3; do mpiexec -n $ranks python -m mpi4py -m pytest -q --only-mpi tests/mpi; done'

debian() {
    clean_root "$1"
    in_root root 'apt-get update -qq; apt-get install -y -qq make >/dev/null 2>&1; cd /checkout; make demo test'
}

images() {
    local demo='cd; pchdg example synthetic; mpirun --oversubscribe -n 2 pchdg synthetic.yaml' steps
    # The pins are Debian 13's. On Debian 12 the same steps run without them.
    local unpin='grep -q trixie /etc/os-release || : >/checkout/docker/constraints.txt'
    clean_root "$1"
    steps=$(sed -n -e '/^USER/q' -e 's/^RUN //p' -e 's|^COPY \. \(.*\)|mkdir -p \1; cp -r /checkout/. \1|p' "$top/docker/Dockerfile")
    in_root root "$unpin; $steps"
    steps=$(sed -n -e 's/^ENV /export /p' -e '/^USER/,$s/^RUN //p' "$top/docker/Dockerfile")
    in_root pchdg "$steps; $demo"

    clean_root "$1"
    steps=$(awk '/^%/ {part = $1; next} !NF {next}
        part == "%files" {print "mkdir -p $(dirname " $2 "); cp -r /checkout/" $1, $2}
        part == "%post" {print}' "$top/docker/pchdg.def")
    in_root root "$unpin; $steps; useradd --create-home visitor"
    in_root visitor "$(grep export "$top/docker/pchdg.def"); $demo"
}

pip_alone() (
    need 'gcc g++ make libopenblas-dev python3-dev'
    /usr/bin/python3 -m venv "$work/pip"
    clone "$work/pip-checkout"
    cd "$work/pip-checkout"
    # Without optimisation, PETSc builds sooner.
    export PATH=$work/pip/bin:$PATH PETSC_CONFIGURE_OPTIONS='--with-fc=0 COPTFLAGS=-O0 CXXOPTFLAGS=-O0'
    pip install --quiet mpich
    pip install --quiet --editable . hypothesis pytest pytest-mpi
    pchdg doctor
    bash -ec "$mpi_tests"
)

int64() {
    clean_root bookworm
    # shellcheck disable=SC2016
    in_root root 'cd /checkout; export MORE_PACKAGES=python3-petsc4py-64-complex
        docker/install.sh .venv "numpy==1.24.*" --editable . hypothesis pytest pytest-mpi
        export PATH=$PWD/.venv/bin:$PATH PYTHONPATH=$(echo /usr/lib/petscdir/petsc64*/*complex*/lib/python3/dist-packages)
        export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
        pchdg doctor >found; cat found; grep -q 64-bit found; grep -q "numpy 1.24" found
        '"$mpi_tests"
}

# run_examples PACKAGE [NAME]...: install it afresh, and do as `pchdg example` says; by default for all.
run_examples() (
    rm -rf "$work/fresh"
    "$top/docker/install.sh" "$work/fresh" "$1"
    shift
    PATH=$work/fresh/bin:$PATH
    # shellcheck disable=SC2046
    (($#)) || set -- $(pchdg example | cut -d ' ' -f 1)
    for name in "${@:?no examples are listed}"; do
        echo "--- $name"
        mkdir -p "$work/fresh/examples/$name"
        cd "$work/fresh/examples/$name"
        advice=$(pchdg example "$name")
        bash -c "${advice#*solve it with: }"
    done
)

packages() {
    need git build
    clone "$work/source"
    "$work/tools/bin/python" -m build "$work/source" >/dev/null
    run_examples "$work"/source/dist/*.whl
    run_examples "$work"/source/dist/*.tar.gz cylinder
    run_examples "git+file://$work/source" cylinder
}

(($#)) || set -- debian12 debian13 images pip int64 packages
for stack in "$@"; do
    echo "=== $stack"
    case $stack in
    debian12) debian bookworm ;;
    debian13) debian trixie ;;
    images)
        images bookworm
        images trixie
        ;;
    pip) pip_alone ;;
    int64 | packages) $stack ;;
    *)
        echo "No stack $stack." >&2
        exit 2
        ;;
    esac
    echo "=== $stack passed"
done
