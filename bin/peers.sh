# shellcheck shell=sh
# For bin/bench: the current rclone, s3fs and DuckDB. They come from Debian unstable and are only unpacked, with the
# libraries that they need, so nothing on the system changes.

# use_current_peers DIRECTORY: unpacks them there unless that has been done, and puts them first on the PATH.
use_current_peers() {
    if [ ! -d "$1/bin" ] && ! (unpack_peers "$1"); then
        echo "larder: the current peers could not be fetched; using the installed ones, which may be years old" >&2
        return 0
    fi
    PATH=$1/bin:$PATH
}

unpack_peers() {
    # shellcheck disable=SC2016 # apt expands this
    site=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | head -n 1)
    [ -n "$site" ] || return 1
    mkdir -p "$1/apt/lists/partial" "$1/apt/archives/partial" "$1/apt/empty" "$1/tree" "$1/bin.new" || return 1
    echo "deb $site unstable main" >"$1/apt/sources"
    # With no package counted as installed, apt fetches every library too.
    cat >"$1/apt/config" <<END
Dir::Etc::SourceList "$1/apt/sources";
Dir::Etc::SourceParts "$1/apt/empty";
Dir::State::Lists "$1/apt/lists";
Dir::State::status "/dev/null";
Dir::Cache "$1/apt";
APT::Install-Recommends "false";
APT::Sandbox::User "root";
END
    apt-get -qq -c "$1/apt/config" update >&2 || return 1
    apt-get -qq -c "$1/apt/config" --download-only install rclone s3fs duckdb >&2 || return 1
    for package in "$1"/apt/archives/*.deb; do
        dpkg-deb --extract "$package" "$1/tree" || return 1
    done
    loader=$(find "$1/tree/usr/lib" -mindepth 2 -maxdepth 2 -name 'ld-linux*.so.*' | head -n 1)
    for program in rclone s3fs duckdb; do
        cat >"$1/bin.new/$program" <<END
#!/bin/sh
exec "$loader" --library-path "${loader%/*}" "$1/tree/usr/bin/$program" "\$@"
END
        chmod 755 "$1/bin.new/$program"
    done
    rm -rf "$1/apt"
    mv "$1/bin.new" "$1/bin"
}
