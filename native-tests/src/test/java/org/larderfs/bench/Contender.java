package org.larderfs.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.larderfs.mount.Mount;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.S3Server;
import org.larderfs.servers.TestOrigin;

/** A way to mount an origin. Peers have their caches on; the tuned ones also follow their manuals' advice for speed. */
record Contender(String name, Launch launch) {
    /** Gives a command that stays in the foreground, mounts on {@code home/mnt} and caches in {@code home/cache}. */
    interface Launch {
        List<String> command(TestOrigin origin, Path home) throws IOException;
    }

    /** A web server's files lie in this directory, which s3fs takes for a public bucket. */
    static final String SHELF = "shelf";

    static final Contender LARDER = larder("Larder");
    static final Contender LARDER_AS_USER = new Contender("Larder, ordinary user", Contender::asUser);
    static final Contender RCLONE = rclone("rclone", "");
    static final Contender RCLONE_TUNED = rclone(
            "rclone, tuned",
            " --vfs-read-ahead 256M --buffer-size 64M --max-read-ahead 1M --attr-timeout 1h --dir-cache-time 1h --checkers 32 --vfs-fast-fingerprint --vfs-write-back 100ms");
    static final Contender S3FS = s3fs("s3fs", "");
    static final Contender S3FS_TUNED = s3fs("s3fs, tuned", ",parallel_count=16,multipart_size=16,kernel_cache");
    static final Contender BINDFS = new Contender(
            "bindfs",
            (origin, home) -> List.of(
                    "bindfs", "-f", ((DirectoryTestOrigin) origin).file(SHELF).toString(), home + "/mnt"));
    static final Contender XROOTDFS = new Contender(
            "xrootdfs",
            (origin, home) -> List.of("xrootdfs", home + "/mnt", "-f", "-o", "rdr=" + origin.spec() + SHELF));

    /** Those that BENCH_PEERS leaves. Larder itself always runs. */
    static List<Contender> among(Contender... all) {
        return Stream.of(all)
                .filter(contender -> contender.name.equals("Larder") || isWanted(contender.name))
                .toList();
    }

    static boolean isWanted(String name) {
        String peers = System.getenv("BENCH_PEERS");
        return peers == null
                || List.of(peers.split(" ")).contains(name.replace(", ", "-").replace(' ', '-'));
    }

    static Contender larder(String name, String... options) {
        return new Contender(name, (origin, home) -> {
            List<String> words = new ArrayList<>(List.of(
                    Mount.LAUNCHER.toString(),
                    "mount",
                    origin.spec().replaceFirst("(?<!/)$", "/") + SHELF + "/",
                    home + "/mnt",
                    "--cache-dir",
                    home + "/cache"));
            words.addAll(origin.mountArguments());
            words.addAll(List.of(options));
            return words;
        });
    }

    /** Runs a copy of the program, since the checkout may be closed to other users. All mounts here are our namespace's. */
    private static List<String> asUser(TestOrigin origin, Path home) {
        String script = """
                cp -r "$1/fuse-daemon/target/larder.jar" "$1/fuse-daemon/target/lib" "$1/fuse-daemon/src/dist/bin/larder" .
                chmod -R a+rX .
                mount -t tmpfs tmpfs /run
                mknod -m 666 /run/fuse c 10 229
                mount --bind /run/fuse /dev/fuse
                echo user_allow_other >/run/fuse.conf
                mount --bind /run/fuse.conf /etc/fuse.conf
                install -d -o 65534 -m 700 /run/user/65534 cache mnt
                export LARDER_JAR=$PWD/larder.jar
                exec setpriv --reuid 65534 --regid 65534 --clear-groups ./larder mount "$2" mnt --cache-dir cache --allow-other
                """;
        return List.of("sh", "-ec", script, "sh", Mount.CHECKOUT.toString(), origin.spec() + SHELF + "/");
    }

    private static Contender rclone(String name, String tuning) {
        return new Contender(name, (origin, home) -> {
            boolean dav = origin.spec().startsWith("dav:");
            String url = origin.spec().replaceFirst("^dav", "http") + SHELF + "/";
            List<String> words = new ArrayList<>(List.of(
                    "rclone",
                    "mount",
                    dav ? ":webdav:" : ":http:",
                    home + "/mnt",
                    dav ? "--webdav-url" : "--http-url",
                    url,
                    "--cache-dir",
                    home + "/cache"));
            words.addAll(List.of(("--config /dev/null --vfs-cache-mode full" + tuning).split(" ")));
            origin.mountArguments().forEach(word -> words.add(word.equals("--ca-file") ? "--ca-cert" : word));
            return words;
        });
    }

    private static Contender s3fs(String name, String tuning) {
        return new Contender(name, (origin, home) -> {
            String options =
                    "use_path_request_style,use_cache=" + Files.createDirectories(home.resolve("cache")) + tuning;
            if (origin instanceof S3Server store) {
                Path login = Files.writeString(home.resolve("login"), S3Server.KEY_ID + ":" + S3Server.SECRET);
                Files.setPosixFilePermissions(login, PosixFilePermissions.fromString("rw-------"));
                return List.of(
                        "s3fs",
                        S3Server.BUCKET + ":/" + S3Server.PREFIX + SHELF,
                        home + "/mnt",
                        "-f",
                        "-o",
                        options + ",passwd_file=" + login + ",url=" + store.endpoint());
            }
            return List.of(
                    "s3fs",
                    SHELF,
                    home + "/mnt",
                    "-f",
                    "-o",
                    options + ",public_bucket=1,url=" + origin.spec().replaceFirst("/$", ""));
        });
    }
}
