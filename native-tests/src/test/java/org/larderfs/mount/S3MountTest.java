package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.daemon.control.SyncHandler;
import org.larderfs.servers.Ceph;
import org.larderfs.servers.S3Mock;
import org.larderfs.servers.S3Proxy;

class S3MountTest {
    @Nested
    class OnS3Proxy extends OriginMountContract<S3Proxy> {
        @Override
        protected S3Proxy start() throws IOException {
            return new S3Proxy();
        }
    }

    @Nested
    @Tag("long")
    class OnCeph extends OriginMountContract<Ceph> {
        @Override
        protected Ceph start() throws IOException {
            return new Ceph();
        }
    }

    @Test
    void aRefusedLoginIsOneLineAndThenKeysAndPagesBehave() throws IOException {
        try (S3Mock store = new S3Mock();
                Mount mount = new Mount(store, "--ttl", "forever", "--prefetch", "streams")) {
            for (String key : List.of("d//x", "d/x", "d/y", "/lead", "d/./z")) {
                store.put(key, bytes(key));
            }
            IntStream.range(0, 2500).forEach(i -> store.put("many/" + i, bytes("x")));
            store.fault(call -> call.refuse(403, "InvalidAccessKeyId"));
            assertThat(mount.larder(mount.arguments()).refused(1)).contains("refused the login");

            store.fault(call -> {});
            mount.start();
            keysThatAreNoPathsAreLeftOut(mount);
            aStatListsOneKey(store, mount);
            aPartialListingIsNotKeptAndAWholeOneBringsTheAttributes(store, mount);
        }
    }

    /** The mock's ETags look like MD5s, or like those of parts, and are neither. */
    @Test
    void anUploadInPartsStaysCachedUnderItsNewEtag() throws IOException {
        try (S3Mock store = new S3Mock();
                Mount mount = Mount.of(store, "--write", "back", "--ttl", "0")) {
            byte[] content = random(17 << 20, 1);
            Path local = Files.write(mount.home().resolve("local"), content);
            Files.write(mount.file("f"), content);
            mount.call(SyncHandler.COMMAND, "");
            assertThat(Arrays.mismatch(store.get("f"), content)).isEqualTo(-1);

            assertThat(Files.mismatch(mount.restart().file("f"), local)).isEqualTo(-1);
            assertThat(store.calls())
                    .extracting(S3Mock.Call::operation)
                    .contains("COMPLETE")
                    .doesNotContain("GET");
        }
    }

    /** Each of these 600 writes ends inside a page, which the kernel does not keep. */
    @Test
    void aFileLargerThanTheCacheIsReadBackAsAStream() throws IOException {
        try (S3Mock store = new S3Mock();
                Mount mount = Mount.of(store, "--write", "back", "--cache-size", "24MiB")) {
            Files.write(mount.home().resolve("local"), random(600 * 100_001, 2));
            mount.sh("dd if=local of=$M/f bs=100001 status=none").ok();
            mount.call(SyncHandler.COMMAND, "");

            mount.sh("cmp local $M/f").ok();

            assertThat(store.calls()).filteredOn(call -> call.is("GET")).hasSizeBetween(1, 150);
        }
    }

    private static void keysThatAreNoPathsAreLeftOut(Mount mount) throws IOException {
        assertThat(mount.sh("cd $M; ls -A; find d | sort; cat d/x").ok()).isEqualTo("d\nmany\nd\nd/x\nd/y\nd/x");
        assertThat(mount.log()).contains("WARN");
    }

    private static void aStatListsOneKey(S3Mock store, Mount mount) throws IOException {
        store.fault(call -> {});
        assertThat(mount.sh("stat -c %s $M/many/1234").ok()).isEqualTo("1\n");
        assertThat(store.calls())
                .hasSize(2)
                .allMatch(call -> call.is("HEAD") || call.query.get("max-keys").equals("1"));
    }

    private static void aPartialListingIsNotKeptAndAWholeOneBringsTheAttributes(S3Mock store, Mount mount)
            throws IOException {
        store.fault(call -> call.query.remove("continuation-token"));
        assertThat(mount.sh("ls $M/many 2>&1 || true").ok()).contains("Input/output error");

        store.fault(call -> {});
        assertThat(mount.sh("ls -l $M/many | grep -c ^-; ls -l $M/many | grep -c ^-")
                        .ok())
                .isEqualTo("2500\n2500\n");
        assertThat(store.calls()).hasSize(3);
    }
}
