#!/usr/bin/env bash
# Builds the Dockerfile on a stand-in base, and runs the demo in it. It pulls no image, and keeps
# none. Needs Debian 12 or later, root, buildah and debootstrap.
set -euo pipefail
cd "$(dirname "$0")/.."

fail() { echo "image check: $*" >&2; exit 1; }
for tool in buildah debootstrap; do
  command -v "$tool" >/dev/null || fail "needs $tool: apt-get install $tool"
done
((EUID == 0)) || fail "needs root, for debootstrap"

suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
# shellcheck disable=SC2016  # apt expands it
mirror=$(apt-get indextargets --format '$(REPO_URI)' "Origin: Debian" "Release: $suite" | sed -n 1p)
[[ $mirror ]] || fail "apt knows no Debian mirror for $suite: run apt-get update"

work=$(mktemp -d)
chmod 755 "$work"
trap 'rm -rf --one-file-system "$work"' EXIT
export BUILDAH_ISOLATION=chroot
buildah() { command buildah --root "$work/images" --runroot "$work/run" --storage-driver vfs "$@"; }

echo "Making the stand-in base"
debootstrap --variant=minbase --include=python3,python3-venv,ca-certificates \
  "$suite" "$work/base" "$mirror" >"$work/debootstrap.log" ||
  fail "debootstrap failed: $(tail -5 "$work/debootstrap.log")"
rm -rf "$work"/base/var/cache/apt/archives/*.deb "$work"/base/dev/*
# pip in the build reaches the same index, with the same trust, as pip on this machine.
cp /etc/ssl/certs/ca-certificates.crt "$work/base/etc/ssl/certs/"
index=${PIP_INDEX_URL:-$(python3 -m pip config get global.index-url 2>/dev/null || true)}
printf '[global]\ncert = /etc/ssl/certs/ca-certificates.crt\n%s\n' "${index:+index-url = $index}" \
  >"$work/base/etc/pip.conf"
# buildah has no read-only root, so leave the image's user nowhere to write.
find "$work/base" -type d -perm -o+w -exec chmod o-w {} +
base=$(buildah from scratch)
buildah add --quiet "$base" "$work/base" /
buildah config --env PATH=/usr/local/bin:/usr/sbin:/usr/bin "$base"
buildah commit --quiet --rm "$base" stand-in >/dev/null

echo "Building the image"
buildah build --pull-never --build-arg BASE=localhost/stand-in --tag poolwright .

container=$(buildah from --pull-never localhost/poolwright)
buildah run "$container" -- python - <deploy/image_probe.py
