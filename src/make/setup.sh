#!/bin/sh
# Installs the Debian packages that are missing for the given goals of make.
set -eu

if [ $# = 0 ]; then set -- paper; fi
wanted="gcc libc6-dev pkg-config lua5.4 liblua5.4-dev libgsl-dev libopenblas-dev libreadline-dev"
if [ "${LLVM_CONFIG:-}" != no ]; then wanted="$wanted llvm-dev"; fi
for goal; do
  case $goal in
  paper | install) wanted="$wanted gnuplot-nox" ;;
  test | sanitize)
    wanted="$wanted lua-busted gnuplot-nox tmux git luarocks python3-numpy locales"
    wanted="$wanted openmpi-bin libopenmpi-dev" ;;
  lint)
    wanted="$wanted lua-check clang-format clang-tidy"
    wanted="$wanted g++ libeigen3-dev libboost-dev libopenmpi-dev" ;;
  bench) wanted="$wanted g++ libeigen3-dev libboost-dev python3-scipy python3-qutip gnuplot-nox" ;;
  figures) wanted="$wanted gnuplot-nox graphicsmagick" ;;
  test-aarch64)
    wanted="$wanted gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user python3-numpy" ;;
  fuzz) wanted="$wanted clang libclang-rt-14-dev" ;;
  esac
done

if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
  echo "setup: this is not Debian. Install your system's versions of these packages," \
    "and run make without setup: $wanted" >&2
  exit 1
fi

is_installed() {
  dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed
}

missing=
for package in $wanted; do
  case "$missing " in *" $package "*) continue ;; esac
  # The other flavours of gnuplot serve as well, and installing this one would remove them.
  if [ "$package" = gnuplot-nox ] && command -v gnuplot >/dev/null; then continue; fi
  is_installed "$package" || missing="$missing $package"
done
if [ -z "$missing" ]; then
  echo "setup: no package is missing"
  exit 0
fi

sudo=
if [ "$(id -u)" != 0 ]; then
  sudo=sudo
  if ! command -v sudo >/dev/null; then
    echo "setup: there is no sudo. Run this as root: apt-get install$missing" >&2
    exit 1
  fi
fi
echo "setup: installing${sudo:+ through sudo}:$missing"
# One unreachable source among several fails the update, but need not stop the installation.
$sudo apt-get -qq update || echo "setup: the package lists could not all be updated" >&2
$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -y -o DPkg::Lock::Timeout=120 \
  -o Dpkg::Use-Pty=0 --no-install-recommends install $missing
