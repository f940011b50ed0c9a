#!/bin/sh
# boot.sh DIR: boots the tree with no network, from control groups made for it, and removes them when it has shut down.
set -eu
name=larder-test-$$
groups=
for place in "name=systemd /sys/fs/cgroup/systemd" " /sys/fs/cgroup/unified" " /sys/fs/cgroup"; do
    own=${place#* }$(sed -n "s/^[0-9]*:${place% *}://p" /proc/self/cgroup)
    if [ -e "$own/cgroup.procs" ]; then
        mkdir "$own/$name"
        groups="$groups $own/$name"
    fi
done

# A FUSE device that every user may open, as on a real machine. This machine's own may be for root only.
[ -e "$1.fuse" ] || mknod -m 666 "$1.fuse" c 10 229

# shellcheck disable=SC2016 # the inner shell expands its own words
sh -ec '
    for group in $1; do echo $$ >"$group/cgroup.procs"; done
    exec systemd-nspawn --boot --quiet --private-network --register=no --keep-unit --bind "$0.fuse:/dev/fuse" \
        --console=passive --directory "$0"
' "$1" "$groups" &
container=$!
trap 'kill $container' TERM INT
wait $container || wait $container || true
# shellcheck disable=SC2086 # a list of paths
find $groups -depth -type d -exec rmdir {} +
