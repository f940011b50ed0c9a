package org.larderfs.daemon.config;

import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import org.larderfs.model.Prefetch;
import org.larderfs.model.Rule;
import org.larderfs.model.VolumeSpec;
import org.larderfs.model.WriteMode;

/** Every option of a mount, in the order of the help. */
public final class Options {
    /** Read before the others are applied, so it has no effect of its own. */
    public static final MountOption<String> ORIGIN =
            new MountOption<>("origin", "ORIGIN", "", Places::origin, (c, v) -> {});

    /** Likewise. */
    public static final MountOption<Path> MOUNT_POINT =
            new MountOption<>("mountpoint", "MOUNTPOINT", "", Places::mountPoint, (c, v) -> {});

    /** Likewise. */
    public static final MountOption<Path> CONFIG =
            MountOption.path("config", "FILE", "A TOML file with these options; flags win over it.", (c, v) -> {});

    static final MountOption<String> APPEND_ONLY = MountOption.of(
            "append-only",
            "GLOB",
            "Files that only ever grow at the origin, such as logs. They can be read and followed while they do. Repeatable.",
            Values::text,
            (c, v) -> c.settings().appendOnly(v));

    static final MountOption<VolumeSpec> VOLUME = new MountOption<>(
            "volume",
            "DIR:SIZE[:QUALITY]",
            "A directory for cached data, in place of the default volume. Repeatable; the highest quality is read first.",
            Values::volume,
            (c, v) -> {
                c.settings().volume(v);
                c.cacheDirectories.add(v.directory());
            });

    /** Only a table in the configuration file can give one. */
    static final MountOption<Rule> RULE = MountOption.of(
            "rule",
            "TABLE",
            "",
            text -> {
                throw new IllegalArgumentException("is not a table; write [[rule]] and its keys below that");
            },
            (c, v) -> c.settings().rule(v));

    /** The options that are flags. */
    public static final List<MountOption<?>> FLAGS = List.of(
            CONFIG,
            MountOption.path(
                    "cache-dir",
                    "DIR",
                    "Holds the tracking data and the default volume. Default: one per origin, under ~/.cache/larder"
                            + " (/var/cache/larder for root).",
                    (c, v) -> {
                        c.settings().cacheDir(v);
                        c.cacheDirectories.add(v);
                    }),
            MountOption.of(
                    "cache-size",
                    "SIZE",
                    "The default volume's limit. Default: 10GiB, or half the free space if that is less.",
                    Values::volumeSize,
                    (c, v) -> c.settings().cacheSizeBytes(v)),
            VOLUME,
            MountOption.of(
                    "ttl",
                    "DURATION",
                    "How long attributes and listings are believed: 0 validates at every open, forever never does."
                            + " Default: 60s.",
                    Quantities::parseDuration,
                    (c, v) -> {
                        c.settings().ttl(v);
                        c.alwaysValidate = v.isZero();
                    }),
            MountOption.of(
                    "timeout",
                    "DURATION",
                    "How long an origin request may make no progress, retries included. Default: 30s.",
                    Values::positiveDuration,
                    (c, v) -> c.settings().timeout(v)),
            MountOption.of(
                    "offline",
                    "auto|never",
                    "Whether the cache is served while the origin is unreachable. Default: auto.",
                    Values.oneOf("auto", "never"),
                    (c, v) -> c.settings().offline(v.equals("auto"))),
            MountOption.of(
                    "expiry",
                    "DURATION",
                    "Drop data that has been unused this long. Default: forever.",
                    Values::positiveDuration,
                    (c, v) -> c.settings().expiry(v)),
            MountOption.of(
                    "min-age",
                    "DURATION",
                    "Do not evict data that was used this recently. Default: 0.",
                    Quantities::parseDuration,
                    (c, v) -> c.settings().minAge(v)),
            MountOption.of(
                    "scrub",
                    "DURATION",
                    "Slowly check all cached data this often. Default: 30 days.",
                    Quantities::parseDuration,
                    (c, v) -> c.settings().scrub(v)),
            MountOption.of(
                    "write",
                    "back|through",
                    "Allow writes. A close returns once they are safe in the cache (back) or at the origin (through).",
                    Values.oneOf("back", "through"),
                    (c, v) -> {
                        c.writable = true;
                        c.settings().write(v.equals("back") ? WriteMode.BACK : WriteMode.THROUGH);
                    }),
            MountOption.of(
                    "write-delay",
                    "DURATION",
                    "With --write back: how long a closed file waits for its upload. Default: 5s.",
                    Quantities::parseDuration,
                    (c, v) -> c.settings().writeDelay(v)),
            APPEND_ONLY,
            MountOption.toggle(
                    "same-origin",
                    "Vouch that a changed login or directory leads to the same files as before. Give it once.",
                    (c, v) -> c.settings().sameOrigin(v)),
            MountOption.toggle(
                    "no-journal",
                    "Fill whole blocks for scattered reads too.",
                    (c, v) -> c.settings().journal(!v)),
            MountOption.toggle(
                    "no-vector-cache",
                    "Keep no blobs of vector reads and replays, here or in the shared tier.",
                    (c, v) -> c.settings().vectorCache(!v)),
            MountOption.of(
                    "prefetch",
                    "auto|streams|off",
                    "What is fetched on a guess: whatever the job seems to need (default), only ahead of streams, or nothing.",
                    Values.oneOf("auto", "streams", "off"),
                    (c, v) -> c.settings().prefetch(Prefetch.valueOf(v.toUpperCase(Locale.ROOT)))),
            MountOption.of(
                    "bandwidth",
                    "SIZE",
                    "The most bytes a second from the origin, and the most to it. Default: no limit.",
                    Values::bandwidth,
                    (c, v) -> c.settings().bandwidth(v)),
            MountOption.of(
                    "connections",
                    "N",
                    "The most requests at the origin at once. Default: as many as raise the throughput.",
                    Values::connections,
                    (c, v) -> c.settings().connections(v)),
            new MountOption<>(
                    "shared-tier",
                    "s3://...|DIR",
                    "A lowest tier that machines share, in a bucket or a directory.",
                    Values::origin,
                    (c, v) -> {
                        c.settings().sharedTier(v);
                        if (v.startsWith("/")) {
                            c.cacheDirectories.add(Path.of(v));
                        }
                    }),
            MountOption.of(
                    "shared-tier-endpoint",
                    "URL",
                    "The S3-compatible store that has the shared tier. Default: as for an S3 origin.",
                    Values::endpoint,
                    (c, v) -> c.settings().sharedTierEndpoint(v)),
            MountOption.of(
                    "kernel-read-ahead",
                    "SIZE",
                    "The most that the kernel reads ahead of a stream or around a page fault; needs root. 16KiB suits"
                            + " scattered access through mmap. Default: 128KiB, and 2MiB on cached files.",
                    Values::readAhead,
                    (c, v) -> c.readAheadBytes = v),
            new MountOption<>(
                    "file-list",
                    "FILE|URL",
                    "The files of a host that has no index: a path on each line, optionally with a size, or the"
                            + " output of sha256sum or md5sum.",
                    Values::origin,
                    (c, v) -> c.settings().fileList(v)),
            MountOption.path(
                    "netrc",
                    "FILE",
                    "Logins for HTTP and WebDAV. Default: $NETRC, else ~/.netrc.",
                    (c, v) -> c.settings().netrcFile(v)),
            MountOption.path(
                    "token-file",
                    "FILE",
                    "A bearer token; it is read again when it changes.",
                    (c, v) -> c.settings().tokenFile(v)),
            MountOption.path(
                    "ca-file",
                    "FILE",
                    "A file or directory of certificates to trust besides the system's.",
                    (c, v) -> c.settings().caFile(v)),
            MountOption.path(
                    "client-cert",
                    "FILE",
                    "A PEM certificate chain to log in with.",
                    (c, v) -> c.settings().clientCertFile(v)),
            MountOption.path(
                    "client-key",
                    "FILE",
                    "Its PEM key. Default: in the certificate's file.",
                    (c, v) -> c.settings().clientKeyFile(v)),
            MountOption.of(
                    "s3-endpoint",
                    "URL",
                    "An S3-compatible store; implies path-style addressing.",
                    Values::endpoint,
                    (c, v) -> c.settings().s3Endpoint(v)),
            MountOption.of(
                    "s3-region",
                    "NAME",
                    "Default: as the AWS tools find it.",
                    Values::text,
                    (c, v) -> c.settings().s3Region(v)),
            MountOption.of(
                    "s3-profile",
                    "NAME",
                    "A profile in the AWS configuration files.",
                    Values::text,
                    (c, v) -> c.settings().s3Profile(v)),
            MountOption.toggle(
                    "s3-anonymous",
                    "Send no credentials, for a public bucket.",
                    (c, v) -> c.settings().s3Anonymous(v)),
            MountOption.toggle(
                    "s3-virtual-hosted",
                    "Name the bucket in the host, also with an endpoint.",
                    (c, v) -> c.settings().s3VirtualHosted(v)),
            MountOption.toggle(
                    "s3-requester-pays",
                    "Accept the charges of a Requester Pays bucket.",
                    (c, v) -> c.settings().s3RequesterPays(v)),
            MountOption.path(
                    "s3-headers",
                    "FILE",
                    "Further request headers, one 'Name: value' on each line.",
                    (c, v) -> c.settings().s3Headers(v)),
            MountOption.of(
                    "s3-sse",
                    "KIND",
                    "Server-side encryption of uploads: AES256, aws:kms or aws:kms:dsse.",
                    Values.oneOf("aes256", "aws:kms", "aws:kms:dsse").andThen(kind -> kind.replace("aes", "AES")),
                    (c, v) -> c.settings().s3Encryption(v)),
            MountOption.of(
                    "s3-kms-key",
                    "ID",
                    "The KMS key of uploads: its id, alias or ARN. Implies aws:kms.",
                    Values::text,
                    (c, v) -> c.settings().s3KmsKey(v)),
            MountOption.of(
                    "s3-storage-class",
                    "CLASS",
                    "The storage class of uploads, such as STANDARD_IA.",
                    Values::text,
                    (c, v) -> c.settings().s3StorageClass(v)),
            MountOption.of(
                    "s3-acl",
                    "ACL",
                    "The canned ACL of uploads, such as bucket-owner-full-control.",
                    Values::text,
                    (c, v) -> c.settings().s3Acl(v)),
            MountOption.toggle(
                    "allow-other",
                    "Let other users in, as far as the owner and the modes allow.",
                    (c, v) -> c.allowOther = v),
            MountOption.toggle("noexec", "Let no program on the mount be run.", (c, v) -> c.noExec = v),
            MountOption.of(
                    "uid",
                    "ID",
                    "The owner of all files that have none of their own. Default: the mounting user.",
                    Values::id,
                    (c, v) -> c.uid = v),
            MountOption.of("gid", "ID", "Their group. Default: the mounting user's.", Values::id, (c, v) -> c.gid = v),
            MountOption.toggle(
                    "origin-owners",
                    "Show the owners and groups that a directory origin has, not only those set through the mount.",
                    (c, v) -> c.settings().originOwners(v)),
            MountOption.of(
                    "file-mode",
                    "MODE",
                    "The mode of all files. Default: the origin's, else 644.",
                    Values::mode,
                    (c, v) -> c.fileMode = v),
            MountOption.of(
                    "dir-mode",
                    "MODE",
                    "The mode of all directories. Default: the origin's, else 755.",
                    Values::mode,
                    (c, v) -> c.directoryMode = v),
            MountOption.of(
                    "metrics",
                    "HOST:PORT",
                    "Serve Prometheus metrics there, at /metrics.",
                    Values::address,
                    (c, v) -> c.metrics = v),
            MountOption.toggle(
                    "daemon", "Go into the background, and return once the mount answers.", (c, v) -> c.daemon = v),
            MountOption.toggle(
                    "supervise",
                    "Keep the mount and its open files through a crash of the daemon, and allow 'larder restart'."
                            + " The systemd units do that without it.",
                    (c, v) -> c.supervised = v),
            MountOption.of(
                    "log-level",
                    "LEVEL",
                    "One of error, warn, info, debug and trace. Default: info.",
                    Values.oneOf("error", "warn", "info", "debug", "trace"),
                    (c, v) -> c.logLevel = v),
            MountOption.path(
                    "log-file",
                    "FILE",
                    "Append the log there; only its owner may read a new file. Default: standard error, or syslog with --daemon.",
                    (c, v) -> c.logFile = v));

    private Options() {}

    static Optional<MountOption<?>> find(List<MountOption<?>> options, String name) {
        return options.stream()
                .filter(option -> Spelling.same(option.name(), name))
                .findFirst();
    }

    static List<String> names(List<MountOption<?>> options) {
        return options.stream().map(MountOption::name).toList();
    }
}
