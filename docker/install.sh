#!/usr/bin/env bash
# Install pchdg and all that it needs on Debian 12 or 13. `make` and the images both use this.
#
#   docker/install.sh VENV [PIP ARGUMENT]...     such as: docker/install.sh .venv -e '.[test]'
#
# MORE_PACKAGES names further Debian packages. Only missing ones are installed, with sudo if need be.
set -euo pipefail

venv=$1
shift

missing=()
# shellcheck disable=SC2013,SC2086  # the lists are of words
for package in $(grep -v '^#' "$(dirname "$0")/packages.txt") ${MORE_PACKAGES:-}; do
    if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
        missing+=("$package")
    fi
done
if ((${#missing[@]})); then
    if ! command -v apt-get >/dev/null; then
        echo "This script needs Debian 12 or 13. For other systems, see docs/install.md." >&2
        exit 1
    fi
    as_root=(env DEBIAN_FRONTEND=noninteractive)
    ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
    echo "Installing Debian packages: ${missing[*]}"
    "${as_root[@]}" apt-get update -qq || echo "Some package lists are out of date; going on."
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
fi

if [[ ! -x $venv/bin/pip ]]; then
    echo "Creating $venv"
    /usr/bin/python3 -m venv --system-site-packages "$venv"
fi
python=$venv/bin/python
site=$("$python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')

# pip must see Debian's petsc4py and h5py, or it would build a real PETSc and fetch a serial h5py.
# The first lies off the path, and the second is registered under another name.
printf '%s\n' /usr/lib/petscdir/petsc[0-9].*/*-complex/lib/python3/dist-packages |
    sort -V | tail -n 1 >"$site/debian-petsc4py.pth"
h5py=$(dpkg-query -W -f '${Version}' python3-h5py-mpi | grep -oE '^[0-9]+(\.[0-9]+)+')
mkdir -p "$site/h5py-$h5py.dist-info"
printf 'Metadata-Version: 2.1\nName: h5py\nVersion: %s\n' "$h5py" >"$site/h5py-$h5py.dist-info/METADATA"
: >"$site/h5py-$h5py.dist-info/RECORD"

# Debian's extension modules work only with the major version of NumPy that they were built for.
numpy=$(/usr/bin/python3 -s -c 'import numpy; print(int(numpy.__version__.split(".")[0]) + 1)')

if (($#)); then
    echo "Installing from PyPI into $venv: $* and what it depends on"
    "$python" -m pip install --quiet --disable-pip-version-check "numpy<$numpy" "$@"
fi
