# shellcheck shell=sh
# For the scripts beside this one: installs the Debian packages that they need.

# install_packages PACKAGE...: says which are missing and installs them, without starting any service that they bring.
install_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "larder: this is not Debian; make sure that the likes of these are installed: $*" >&2
        return 0
    fi
    missing=
    for package in "$@"; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing="$missing $package"
    done
    [ -n "$missing" ] || return 0

    as_root=
    if [ "$(id -u)" != 0 ]; then
        if ! command -v sudo >/dev/null; then
            echo "larder: packages are missing; run as root: apt-get install$missing" >&2
            return 1
        fi
        as_root=sudo
    fi
    echo "larder: installing the missing packages:$missing" >&2
    # shellcheck disable=SC2016,SC2086 # the inner shell expands its own words
    $as_root sh -ec '
        policy=/usr/sbin/policy-rc.d
        if [ ! -e $policy ]; then
            trap "rm -f $policy" EXIT
            trap "exit 1" INT TERM HUP
            printf "#!/bin/sh\nexit 101\n" >$policy
            chmod 755 $policy
        fi
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@"
    ' sh $missing >&2
}

# install_basics: whatever is missing to build Larder and to mount.
install_basics() {
    basics=
    [ -x "${JAVA_HOME:-/nonexistent}/bin/javac" ] || command -v javac >/dev/null || basics=default-jdk-headless
    command -v mvn >/dev/null || basics="$basics maven"
    command -v fusermount >/dev/null || basics="$basics fuse3"
    if ! /sbin/ldconfig -p | grep -q 'libfuse\.so\.2 '; then
        # Debian 13 and Ubuntu 24.04 renamed the package.
        if apt-cache show libfuse2t64 >/dev/null 2>&1; then
            basics="$basics libfuse2t64"
        else
            basics="$basics libfuse2"
        fi
    fi
    # shellcheck disable=SC2086 # a list of words
    [ -z "$basics" ] || install_packages $basics
}
