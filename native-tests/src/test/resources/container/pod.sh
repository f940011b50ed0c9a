# shellcheck shell=bash
# Containers made of bare namespaces, for a script that runs in a mount namespace of its own, which stands for the node.
# The working directory has the unpacked tarball in larder/, the volume to share in share/, and the cache in cache/.

# enter PROPAGATION SETPRIV-OPTIONS COMMAND...: becomes the parent of a container's process 1. The container has this
# machine's programs without Java, a read-only root, no /tmp, and share/ as /share. $DEVICES is what /dev holds.
enter() {
    # shellcheck disable=SC2016 # the inner shell expands its own words
    exec unshare --mount --propagation unchanged --pid --fork --kill-child sh -ec '
        mount -t tmpfs -o mode=755 root root
        cd root
        mkdir -p usr/ etc proc dev/shm share cache opt old
        ln -s usr/bin usr/sbin usr/lib usr/lib64 .
        cp /etc/ld.so.cache etc
        for device in ${DEVICES:-null urandom random fuse}; do cp -a /dev/$device dev; done
        mount --bind -o ro /usr usr
        mount -t tmpfs nothing usr/lib/jvm
        mount -t proc proc proc
        mount -t tmpfs shm dev/shm
        mount --bind -o ro ../larder opt
        mount --bind ../cache cache
        mount --rbind ../share share
        mount --make-$0 share
        pivot_root . old
        mount --make-rprivate /old
        umount -l /old
        mount -o remount,ro /
        options=$1
        shift
        PATH=/opt/bin:/usr/sbin:/usr/bin exec setpriv --no-new-privs $options "$@"
    ' "$@"
}

# sidecar: runs $COMMAND in the background until the mount answers. $sidecar is the parent of its process 1.
sidecar() {
    enter rshared --bounding-set=-all,+sys_admin sh -c "$COMMAND" >&2 &
    sidecar=$!
    until inside larder status /share/sets >/dev/null 2>&1; do
        kill -0 $sidecar
        sleep 0.2
    done
}

first() {
    pgrep -P "$sidecar"
}

# inside COMMAND...: as kubectl exec does.
inside() {
    nsenter --target "$(first)" --mount --pid --root --wd env PATH=/opt/bin:/usr/bin "$@"
}

# job NAME PROPAGATION: starts a shell without any right, which `ask NAME COMMAND` then has run a command.
job() {
    mkfifo "$1.in" "$1.out"
    enter "$2" '--bounding-set=-all --reuid=2000 --regid=2000 --clear-groups' bash 0<>"$1.in" 1<>"$1.out" 2>&1 &
    ask "$1" true >/dev/null
}

# Prints the name and the one line that the command gave.
ask() {
    echo "{ $2; } >/dev/shm/said 2>&1; echo \$(</dev/shm/said)" >"$1.in"
    echo "$1: $(head -n 1 "$1.out")"
}

trap 'kill -KILL $(jobs -p) 2>/dev/null || true' EXIT
mkdir -p root share cache
mount -t tmpfs -o mode=755 share share
mount --make-shared share
