#!/bin/sh
# image.sh DIR: a minimal Debian with systemd and what Larder's package depends on, from this machine's own mirror.
set -eu
image=$1
# Two test classes may want the image at once.
exec 9>"$image.lock"
flock 9
[ ! -e "$image/.complete" ] || exit 0

# shellcheck disable=SC1091
suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
mirror() {
    # shellcheck disable=SC2016 # apt's own syntax
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' "Codename: $suite" | head -1
}
[ -n "$(mirror)" ] || apt-get update -qq

rm -rf --one-file-system "$image"
# In a mount namespace, so that an interrupted run leaves no /proc behind.
unshare --mount debootstrap --variant=minbase --include=systemd,systemd-sysv,dbus,libpam-systemd,fuse3,man-db \
    "$suite" "$image" "$(mirror)"
systemd-nspawn --quiet --register=no --keep-unit --pipe --directory "$image" --setenv DEBIAN_FRONTEND=noninteractive \
    sh -c 'apt-get update -qq && apt-get install -qq --no-install-recommends default-jre-headless libfuse2 python3 plocate'
touch "$image/.complete"
