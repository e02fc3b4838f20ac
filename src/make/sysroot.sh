#!/bin/sh
# Unpacks Debian's arm64 libraries into the given folder. Installing them would take root and a
# foreign architecture in dpkg, and would tie their versions to those of the native ones.
set -eu

root=$1
state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
mkdir -p "$root" "$state/lists/partial" "$state/archives/partial"
: >"$state/status"
# The system's hooks would act on the system's own cache.
printf '#clear %s;\n' APT::Update::Pre-Invoke APT::Update::Post-Invoke \
  APT::Update::Post-Invoke-Success >"$state/config"

apt() {
  apt-get -qq -c "$state/config" -o APT::Architecture=arm64 -o APT::Architectures=arm64 \
    -o Dir::State="$state" -o Dir::State::status="$state/status" -o Dir::Cache="$state" "$@"
}
# apt downloads as a user of its own when root runs it.
chmod 755 "$state"
apt update || echo "sysroot: the package lists could not all be fetched" >&2
apt -y --download-only --no-install-recommends install \
  lua5.4 liblua5.4-dev libgsl-dev libopenblas-dev libreadline-dev lua-busted
for package in "$state"/archives/*.deb; do dpkg -x "$package" "$root"; done

# Absolute links would lead out of the folder.
find "$root" -type l -lname '/*' | while read -r link; do
  ln -sfnr "$root$(readlink "$link")" "$link"
done
# An installation makes these links through update-alternatives.
cd "$root/usr/lib/aarch64-linux-gnu"
ln -sf openblas-pthread/libopenblas.so* .
