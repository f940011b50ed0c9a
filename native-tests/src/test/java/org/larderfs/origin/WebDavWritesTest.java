package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.read;

import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.BinaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.larderfs.Settings;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.origin.OriginCalls.BytesPayload;
import org.larderfs.servers.MockServer.Fault;

/** Uploads to servers whose tags and conditions cannot be relied on. */
class WebDavWritesTest extends MockOrigins {
    private static final String NEXTCLOUD = "remote.php/dav/";

    enum Tags {
        UNQUOTED((method, tag) -> tag),
        WEAK((method, tag) -> "W/\"" + tag + '"'),
        GZIP_SUFFIX_ON_GET((method, tag) -> '"' + tag + (method.equals("GET") ? "-gzip" : "") + '"'),
        ANOTHER_FOR_EACH_METHOD((method, tag) -> '"' + method + tag + '"'),
        NONE((method, tag) -> null);

        final BinaryOperator<String> form;

        Tags(BinaryOperator<String> form) {
            this.form = form;
        }
    }

    @ParameterizedTest
    @EnumSource
    void appendsArriveAndConflictsShowWhateverTheTags(Tags tags) throws IOException {
        server.etags(tags.form);
        for (String root : List.of("", NEXTCLOUD)) {
            server.put(root + "f", bytes("a"));
            WritableOrigin origin = writable(root);
            Attributes version = origin.stat(FILE);
            for (String content : List.of("ab", "abc")) {
                assertThat(read(origin, FILE, version, new Range(0, 1))).isEqualTo(bytes("a"));
                version = origin.put(FILE, version, new BytesPayload(bytes(content)));
                assertThat(server.get(root + "f")).isEqualTo(bytes(content));
            }

            Attributes ours = version;
            server.put(root + "f", bytes("xyz"));
            assertFails(Reason.STALE, () -> read(origin, FILE, ours, new Range(0, 1)));
            assertFails(Reason.STALE, () -> origin.put(FILE, ours, new BytesPayload(bytes("abcd"))));
        }
        assertThat(headerValues(server, "If-Match")).noneMatch(tag -> tag.contains("W/"));
        assertThat(headerValues(server, "If")).noneMatch(tag -> tag.contains("W/"));
    }

    @ParameterizedTest
    @CsvSource({"'',MOVE", NEXTCLOUD + ",PUT"})
    void aWriterAtTheLastMomentIsCaughtByTheCondition(String root, String method) throws IOException {
        server.put(root + "f", bytes("base"));
        WritableOrigin origin = writable(root);
        server.intercept(exchange -> {
            if (exchange.getRequestMethod().equals(method)) {
                server.put(root + "f", bytes("them"));
            }
            return false;
        });

        assertFails(Reason.STALE, () -> origin.put(FILE, origin.stat(FILE), new BytesPayload(bytes("ours"))));
        assertThat(server.get(root + "f")).isEqualTo(bytes("them"));
    }

    @Test
    void ourBytesNeverGetTheVersionOfAWriterJustAfterUs() throws IOException {
        WritableOrigin origin = writable("");
        server.intercept(exchange -> {
            if (Arrays.equals(server.get("f"), bytes("ours"))) {
                server.put("f", bytes("them"));
            }
            return false;
        });

        Attributes stored = origin.put(FILE, origin.stat(FILE), new BytesPayload(bytes("ours")));
        assertThat(server.get("f")).isEqualTo(bytes("them"));
        assertThat(stored.matches(origin.stat(FILE))).isFalse();
    }

    @ParameterizedTest
    @CsvSource({"MOVE,412,BAD_REPLY", "PUT,507,NO_SPACE", "PUT,403,DENIED", "MOVE,423,UNREACHABLE"})
    void aRefusalIsReportedAndLeavesNothingBehind(String method, int status, Reason reason) throws IOException {
        WritableOrigin origin = writable("");
        answer(method, status, "");

        assertFails(reason, () -> origin.put(FILE, origin.stat(FILE), new BytesPayload(bytes("ours"))));
        assertThat(server.files("")).containsExactly("f");
        assertThat(server.get("f")).isEqualTo(CONTENT);
    }

    @Test
    void whatAnOutageOrAKillLeftIsRemovedByTheNextUpload() throws IOException {
        server.put(
                TemporaryNames.forUpload().replace("-" + ProcessHandle.current().pid() + "-", "-99999999-"), CONTENT);
        WritableOrigin origin = writable("");
        Attributes base = origin.stat(FILE);
        server.intercept(exchange -> {
            if (exchange.getRequestMethod().equals("PUT")) {
                server.fault(Fault.UNAVAILABLE);
            }
            return false;
        });
        assertFails(Reason.UNREACHABLE, () -> origin.put(FILE, base, new BytesPayload(bytes("ours"))));
        assertThat(server.files("")).hasSize(2);
        server.intercept(exchange -> false);
        server.fault(Fault.NONE);
        assertThat(list(origin, "")).containsOnlyKeys("f");

        origin.put(FILE, base, new BytesPayload(bytes("ours")));
        assertThat(server.files("")).containsExactly("f");
    }

    @Test
    void anUploadThatTheServerStopsReadingTimesOut() throws IOException {
        Settings settings = Settings.of(server.spec("dav")).timeout(Duration.ofSeconds(1));
        WritableOrigin origin = (WritableOrigin) open(settings, Map.of());
        server.rate(1);

        assertFails(Reason.UNREACHABLE, () -> origin.put(FILE, origin.stat(FILE), new BytesPayload(new byte[32 << 20])))
                .contains("in time");
    }

    @Test
    void aDirectoryThatTookAFilesPlaceIsNotDeletedOrOverwritten() throws IOException {
        server.put("d/keep", CONTENT);
        WritableOrigin origin = writable("");
        ObjectPath directory = ObjectPath.of("d");

        assertFails(Reason.IS_A_DIRECTORY, () -> origin.delete(directory));
        assertFails(Reason.IS_A_DIRECTORY, () -> OriginCalls.rename(origin, FILE, origin.stat(FILE), directory));
        assertFails(Reason.STALE, () -> origin.put(directory, null, new BytesPayload(CONTENT)));
        assertThat(server.files("")).containsExactly("d/keep", "f");
    }

    private WritableOrigin writable(String root) throws IOException {
        return (WritableOrigin) open(Settings.of(server.spec("dav") + root), Map.of());
    }
}
