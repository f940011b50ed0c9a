package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.random;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.OriginAccess;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.origin.OriginCalls.BytesPayload;
import org.larderfs.servers.S3Server;
import org.larderfs.servers.ServerProcess;
import software.amazon.awssdk.core.sync.RequestBody;

/** What must hold on every real S3 server. */
abstract class S3OriginContract extends WritableOriginContract<S3Server> {
    @Override
    protected boolean hasParts() {
        return true;
    }

    @Test
    void aTreeMovesWithItsLinksAndEmptyDirectories() throws IOException {
        ObjectPath from = newDirectory("tree");
        ObjectPath to = ObjectPath.of("tree moved");
        store.put("tree/sub/50% a+b", bytes("deep"));
        writable().makeDirectory(from.child("empty"));
        writable().makeSymlink(from.child("link"), "sub/50% a+b");

        OriginCalls.rename(writable(), from, origin.stat(from), to);
        assertFails(Reason.NOT_FOUND, () -> origin.stat(from));
        assertThat(list(origin, "tree moved"))
                .isEqualTo(Map.of("sub", Kind.DIRECTORY, "empty", Kind.DIRECTORY, "link", Kind.SYMLINK));
        assertThat(origin.stat(to.child("link")).linkTarget()).isEqualTo("sub/50% a+b");
        assertThat(store.get("tree moved/sub/50% a+b")).isEqualTo(bytes("deep"));
    }

    @Test
    void rcloneReadsOurLinksAndWeReadItsLinks(@TempDir Path local) throws IOException {
        writable().makeSymlink(newDirectory("links").child("ours"), "../größe");
        Files.createSymbolicLink(local.resolve("theirs"), Path.of("/no/where"));
        String remote = ":s3:" + S3Server.BUCKET + "/" + S3Server.PREFIX + "links";

        rclone(local, local.toString(), remote);
        assertThat(list(origin, "links")).isEqualTo(Map.of("ours", Kind.SYMLINK, "theirs", Kind.SYMLINK));
        assertThat(origin.stat(ObjectPath.of("links/theirs")).linkTarget()).isEqualTo("/no/where");
        rclone(local, remote, local.toString());
        assertThat(ServerProcess.run(local, "readlink", "ours").strip()).isEqualTo("../größe");
    }

    private void rclone(Path directory, String from, String to) throws IOException {
        String command =
                "env -u AWS_CA_BUNDLE rclone copy --links --config /dev/null --s3-provider Other --s3-no-check-bucket"
                        + " --s3-endpoint %s --s3-access-key-id %s --s3-secret-access-key %s \"$0\" \"$1\"";
        ServerProcess.run(
                directory, "sh", "-c", command.formatted(store.endpoint(), S3Server.KEY_ID, S3Server.SECRET), from, to);
    }

    @Test
    void pagesMayEndInAnyKeyAndAStatAsksForOne() throws IOException {
        List<String> names = IntStream.range(0, 1001)
                .mapToObj(i -> "%04d %%41+".formatted(i))
                .toList();
        names.forEach(name -> store.put("paged/" + name, new byte[0]));
        store.resetTraffic();

        assertThat(list(origin, "paged").keySet()).containsExactlyElementsOf(names);
        assertThat(store.traffic().requests()).isEqualTo(2);

        store.resetTraffic();
        assertThat(origin.stat(ObjectPath.of("paged")).kind()).isEqualTo(Kind.DIRECTORY);
        assertThat(origin.stat(ObjectPath.of("paged/" + names.get(500))).kind()).isEqualTo(Kind.FILE);
        assertThat(store.relay().requests())
                .hasSize(4)
                .allMatch(request -> request.matches("HEAD .*|.*[?&]max-keys=1(&.*)?"));
    }

    @Test
    void aDirectoryHidesAnObjectOfItsName() throws IOException {
        store.put("both/d", bytes("object"));
        store.put("both/d/x", bytes("x"));

        assertThat(origin.stat(ObjectPath.of("both/d")).kind()).isEqualTo(Kind.DIRECTORY);
        assertThat(readAll(origin, "both/d/x")).isEqualTo(bytes("x"));
    }

    @Test
    void aDirectoryOutlivesItsLastKey() throws IOException {
        store.put("implied/deleted/f", bytes("x"));
        store.put("implied/moved/f", bytes("x"));
        ObjectPath moved = ObjectPath.of("implied/moved/f");

        writable().delete(ObjectPath.of("implied/deleted/f"));
        OriginCalls.rename(writable(), moved, origin.stat(moved), ObjectPath.of("implied/f"));
        assertThat(list(origin, "implied"))
                .isEqualTo(Map.of("deleted", Kind.DIRECTORY, "moved", Kind.DIRECTORY, "f", Kind.FILE));
        assertThat(list(origin, "implied/deleted")).isEmpty();
    }

    @Test
    @Tag("long")
    void largeFilesGoUpAndMoveInParts() throws IOException {
        byte[] content = random((64 << 20) + 1, 1);
        ObjectPath path = newDirectory("large").child("f.html");
        store.put(path.text(), bytes("old"));
        Attributes old = origin.stat(path);
        store.resetTraffic();

        Attributes stored = writable().put(path, old, new BytesPayload(content));
        assertThat(stored.matches(origin.stat(path))).isTrue();
        assertThat(store.relay().requests())
                .filteredOn(line -> line.contains("partNumber"))
                .hasSize(5);

        ObjectPath to = path.parent().child("g");
        assertThat(OriginCalls.rename(writable(), path, stored, to).matches(origin.stat(to)))
                .isTrue();
        assertThat(store.traffic().bodyBytes()).isZero();
        assertThat(Arrays.mismatch(readAll(origin, "large/g"), content)).isEqualTo(-1);
        assertThat(store.client()
                        .headObject(request -> request.bucket(S3Server.BUCKET).key(S3Server.PREFIX + "large/g"))
                        .contentType())
                .isEqualTo("text/html");
        assertThat(store.files("large")).containsExactly("g");
        store.delete("large/g");
    }

    @Test
    void aLargeUploadThatFailsLeavesNoParts() throws IOException {
        ObjectPath path = newDirectory("unfinished").child("f");
        byte[] content = new byte[(16 << 20) + 1];
        IOException damage = new IOException("the cache disk failed");
        BytesPayload damaged = new BytesPayload(content) {
            @Override
            public InputStream open(Range range) throws IOException {
                if (range.offset() > 0) {
                    throw damage;
                }
                return super.open(range);
            }
        };
        BytesPayload overtaken = new BytesPayload(content) {
            @Override
            public InputStream open(Range range) throws IOException {
                store.put("unfinished/f", bytes("theirs"));
                return super.open(range);
            }
        };

        assertThat(catchThrowable(() -> writable().put(path, null, damaged))).isSameAs(damage);
        assertFails(Reason.STALE, () -> writable().put(path, null, overtaken));
        assertThat(store.get("unfinished/f")).isEqualTo(bytes("theirs"));
        assertThat(store.unfinishedUploads()).isZero();
    }

    @Test
    void aSourceThatHasChangedIsNotRenamed() throws IOException {
        store.put("overtaken/a", bytes("base"));
        ObjectPath from = ObjectPath.of("overtaken/a");
        Attributes base = origin.stat(from);
        store.put("overtaken/a", bytes("them"));

        assertFails(Reason.STALE, () -> OriginCalls.rename(writable(), from, base, ObjectPath.of("overtaken/b")));
        assertThat(store.files("overtaken")).containsExactly("a");
    }

    @Test
    void userMetadataIsDescribedAndAnEtagIsNoChecksum() throws IOException {
        store.client()
                .putObject(
                        request -> request.bucket(S3Server.BUCKET)
                                .key(S3Server.PREFIX + "described")
                                .metadata(Map.of("run", "42")),
                        RequestBody.fromString("x"));
        ObjectPath path = ObjectPath.of("described");
        Attributes attributes = origin.stat(path);

        assertThat(origin.describe(path, attributes)).isEqualTo(new Description(List.of(), Map.of("run", "42")));
        store.put("described", bytes("y"));
        assertFails(Reason.STALE, () -> origin.describe(path, attributes));
    }

    @Test
    void theFirstRequestSaysWhatIsWrong() throws IOException {
        store.put("an object", bytes("x"));

        assertFails(Reason.BAD_SETTINGS, () -> statRoot("s3://elsewhere", Map.of()))
                .contains("has no bucket 'elsewhere'");
        assertFails(Reason.DENIED, () -> statRoot(store.spec(), Map.of("AWS_SECRET_ACCESS_KEY", "mistyped")))
                .contains("refused the login")
                .doesNotContain("mistyped");
        assertFails(Reason.DENIED, () -> statRoot(store.spec(), Map.of("AWS_ACCESS_KEY_ID", "unknown")))
                .contains("refused the login");
        assertFails(Reason.NOT_A_DIRECTORY, () -> statRoot(store.spec() + "an object", Map.of()))
                .contains("this is an object");
        assertThat(statRoot(store.spec() + "new", Map.of()).kind()).isEqualTo(Kind.DIRECTORY);
        assertThat(statRoot("s3://" + S3Server.BUCKET, Map.of()).kind()).isEqualTo(Kind.DIRECTORY);
    }

    private Attributes statRoot(String spec, Map<String, String> changes) throws IOException {
        Map<String, String> environment = new HashMap<>(store.environment());
        environment.putAll(changes);
        try (Origin other = OriginAccess.open(Settings.of(spec).s3Endpoint(store.endpoint()), environment)) {
            return other.stat(ObjectPath.ROOT);
        }
    }
}
