package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.larderfs.write.Writes.bytes;
import static org.larderfs.write.Writes.settle;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.mount.Mount;
import org.larderfs.servers.MockServer;

/** Close and fsync return when the origin has the data, or give its error. */
class WriteThroughTest {
    private static MockServer server;
    private static Mount mount;

    @BeforeAll
    static void mount() throws IOException {
        server = MockServer.start("dav");
        mount = Mount.of(server, "--write=through", "--ttl=0", "--timeout=2s");
    }

    @AfterAll
    static void unmount() throws IOException {
        mount.close();
        server.close();
    }

    @Test
    void theOriginHasEachChangeWhenItsCallReturns() throws IOException {
        try (FileChannel file =
                FileChannel.open(mount.file("f"), StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
            file.write(ByteBuffer.wrap(bytes("synced")));
            file.force(false);
            assertThat(server.file("f")).hasContent("synced");
            file.write(ByteBuffer.wrap(bytes(", closed")));
        }
        assertThat(server.file("f")).hasContent("synced, closed");
        mount.sh("truncate -s 4 $M/f; mv $M/f $M/g; test ! -e $O/f; test $(cat $O/g) = sync; rm $M/g; test ! -e $O/g")
                .ok();
    }

    @ParameterizedTest
    @CsvSource({"403, Permission denied", "507, No space left on device", "503, Input/output error"})
    void closeGivesTheOriginsErrorAndTheDataIsSentLater(int status, String error) throws IOException {
        server.intercept(
                exchange -> exchange.getRequestMethod().equals("PUT") && MockServer.reply(exchange, status, ""));
        assertThat(mount.sh("echo kept > local; cp local $M/" + status).err()).contains("failed to close", error);
        assertThat(server.file("" + status)).doesNotExist();

        server.intercept(exchange -> false);
        settle(mount);
        assertThat(server.file("" + status)).hasContent("kept");
    }

    @Test
    void aConflictFailsTheSyncAndKeepsBothVersions() throws IOException {
        server.put("both/f", bytes("base"));
        try (FileChannel file = FileChannel.open(mount.file("both/f"), StandardOpenOption.APPEND)) {
            file.write(ByteBuffer.wrap(bytes("+ours")));
            server.put("both/f", bytes("theirs"));
            assertThatIOException().isThrownBy(() -> file.force(true)).withMessageContaining("Stale file handle");
        }

        assertThat(Files.readString(mount.file("both/f"))).isEqualTo("theirs");
        assertThat(server.get("both/" + server.files("both").get(1))).isEqualTo(bytes("base+ours"));
    }

    @Test
    void aReadOnlyOriginIsRefusedAtTheStart() throws IOException {
        try (MockServer web = MockServer.start("http");
                Mount refused = new Mount(web, "--write=through")) {
            assertThat(refused.larder(refused.arguments()).refused(2)).contains("read-only");
        }
    }
}
