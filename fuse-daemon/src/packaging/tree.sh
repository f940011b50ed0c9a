# shellcheck shell=sh
# For the scripts beside this one, which the build runs with the JDK and its own directory as the first arguments.

jdk=$1 target=$2
module=$(dirname "$(readlink -f "$0")")/../..
checkout=$module/..
processor=$(uname -m)
umask 022

# lay_out DIR: what both packages hold, laid out like /usr/local.
lay_out() {
    rm -rf "$1"
    install -D -t "$1/bin" "$module/src/dist/bin/larder"
    install -D -t "$1/sbin" "$module/src/dist/sbin/mount.larder"
    put "$1/lib/systemd/system" "$checkout/systemd/larder@.service"
    put "$1/lib/systemd/user" "$checkout/systemd/user/larder@.service"

    put "$1/lib/larder" "$target/larder.jar"
    # shellcheck disable=SC2046 # a list of words
    (cd "$target" && put "$1/lib/larder/lib" $(class_path) lib/compiler-directives.json)
    put "$1/lib/larder/lib/native" "$target/lib/native/$processor-linux-gnu.so"
    put "$1/lib/larder/lib/native/$processor-Linux" "$target/lib/native/$processor-Linux"/*

    "$jdk/bin/java" -XX:TieredStopAtLevel=1 -cp "$target/larder.jar" org.larderfs.daemon.cli.Manual "$1/share"
    put "$1/share/man/man5" "$module/src/dist/man/larder.5"
    put "$1/share/man/man8" "$module/src/dist/man/mount.larder.8"

    # The pages lie as they do in the checkout, so that their links hold.
    (cd "$checkout" && find README.md CHANGELOG.md docs systemd -type f) | while IFS= read -r page; do
        install -D -m 644 "$checkout/$page" "$1/share/doc/larder/$page"
    done
    put "$1/share/doc/larder" "$checkout/systemd/example.toml" "$module/src/dist/copyright"
}

# put DIR FILE...
put() {
    install -D -m 644 -t "$@"
}

# The jars that the program names. The build's directory may also hold those of earlier builds.
class_path() {
    "$jdk/bin/jar" -xf larder.jar META-INF/MANIFEST.MF
    tr -d '\r' <META-INF/MANIFEST.MF | sed -z 's/\n //g' | sed -n 's/^Class-Path: //p'
    rm -r META-INF
}

# archive TAR-ARGUMENT...
archive() {
    tar --create --owner=root:0 --group=root:0 --sort=name --format=gnu "$@"
}
