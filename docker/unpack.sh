#!/usr/bin/env bash
# Unpack Debian packages, and what they need that is not installed, into a folder.
#
#   docker/unpack.sh FOLDER PACKAGE...
set -euo pipefail

folder=$1
shift
mkdir -p "$folder/packages"
cd "$folder/packages"

# Package lists of its own, so that this needs no root.
mkdir -p lists/partial
apt=(apt-get -qq -o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD" -o Debug::NoLocking=1)
apt+=(-o "APT::Sandbox::User=$(id -un)")
"${apt[@]}" update
plan=$("${apt[@]}" --simulate --no-install-recommends install "$@")
mapfile -t packages < <(awk '$1 == "Inst" { print $2 }' <<<"$plan")
if ((${#packages[@]})); then
    echo "Unpacking ${#packages[@]} Debian packages into $folder"
    "${apt[@]}" download "${packages[@]}"
    for package in ./*.deb; do
        dpkg-deb --extract "$package" ..
    done
fi
cd ..
rm -r packages
