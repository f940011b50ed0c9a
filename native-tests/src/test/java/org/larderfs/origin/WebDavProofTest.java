package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.random;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.Settings;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.origin.OriginCalls.BytesPayload;

/** A change counts only once it has been seen, and replaces nothing but what it was meant to. */
class WebDavProofTest extends MockOrigins {
    private static final ObjectPath OTHER = ObjectPath.ROOT.child("g");
    private static final String FILES = "remote.php/dav/files/ann/";
    private static final String UPLOADS = "remote.php/dav/uploads/ann";

    @ParameterizedTest
    @CsvSource({"'',PUT,200", "'',PUT,201", "'',MOVE,200", "'',MOVE,204", FILES + ",PUT,200", FILES + ",PUT,204"})
    void anUploadThatWasOnlySaidToArriveFails(String root, String method, int status) throws IOException {
        server.put(root + "f", bytes("base"));
        WritableOrigin origin = warmedUp(root);
        answer(method, status, "");

        assertFails(Reason.UNREACHABLE, () -> origin.put(FILE, origin.stat(FILE), new BytesPayload(bytes("ours"))));
        assertFails(Reason.UNREACHABLE, () -> origin.put(OTHER, null, new BytesPayload(bytes("ours"))));
        assertThat(server.files(root)).containsExactly("f");
    }

    @Test
    void namesThatWereOnlySaidToChangeFail() throws IOException {
        WritableOrigin origin = warmedUp("");
        answer("MKCOL", 201, "");
        assertFails(Reason.UNREACHABLE, () -> origin.makeDirectory(OTHER));
        answer("MOVE", 201, "");
        assertFails(Reason.UNREACHABLE, () -> OriginCalls.rename(origin, FILE, origin.stat(FILE), OTHER));
        answer("DELETE", 200, "");
        assertFails(Reason.UNREACHABLE, () -> origin.delete(FILE));
    }

    @ParameterizedTest
    @CsvSource({"g,false,EXISTS", "g,true,EXISTS", "f,true,STALE"})
    void aRenameSparesAWriterAtTheLastMoment(String written, boolean replacing, Reason reason) throws IOException {
        WritableOrigin origin = warmedUp("");
        Attributes replaces = replacing ? origin.put(OTHER, null, new BytesPayload(bytes("base"))) : null;
        WritableOrigin.Move move = new WritableOrigin.Move(FILE, origin.stat(FILE), OTHER, replaces, false);
        server.intercept(exchange -> {
            if (exchange.getRequestMethod().equals("MOVE")) {
                server.put(written, bytes("them"));
            }
            return false;
        });

        assertFails(reason, () -> origin.rename(move, () -> {}));
        assertThat(server.get(written)).isEqualTo(bytes("them"));
    }

    @Test
    void aServersWhiteSpaceIsProgress() throws IOException {
        WritableOrigin origin = warmedUp("");
        Semaphore reports = new Semaphore(0);
        server.intercept(exchange -> {
            if (!exchange.getRequestMethod().equals("MOVE")) {
                return false;
            }
            exchange.sendResponseHeaders(200, 0);
            for (int i = 0; i < 3; i++) {
                reports.drainPermits();
                exchange.getResponseBody().write(' ');
                exchange.getResponseBody().flush();
                reports.acquire();
            }
            Files.move(server.file("f"), server.file("g"));
            return true;
        });

        origin.rename(new WritableOrigin.Move(FILE, origin.stat(FILE), OTHER, null, false), reports::release);

        assertThat(server.files("")).containsExactly("g");
    }

    @Test
    void whatCouldNeverBeStoredIsRefusedWithoutARequest() throws IOException {
        WritableOrigin plain = (WritableOrigin) open("dav");
        WritableOrigin nextcloud = (WritableOrigin) open(Settings.of(server.spec("dav") + FILES), Map.of());

        assertFails(
                Reason.NAME_TOO_LONG,
                () -> plain.requireStorable(ObjectPath.of(("é".repeat(100) + "/").repeat(14) + "f")));
        assertFails(Reason.INVALID, () -> plain.requireStorable(ObjectPath.of(TemporaryNames.forUpload())));
        assertFails(Reason.NAME_TOO_LONG, () -> nextcloud.requireStorable(ObjectPath.of("n".repeat(251))));
        for (String name : List.of(".htaccess", "a\\b", "film.part", "caf\uDCE9")) {
            plain.requireStorable(ObjectPath.of(name));
            assertFails(Reason.INVALID, () -> nextcloud.requireStorable(ObjectPath.of(name)));
        }
        assertThat(server.requests()).isEmpty();
    }

    @Test
    void nextcloudGetsALargeFileInChunksAndOnACondition() throws IOException {
        server.put(FILES + "f", bytes("base"));
        Files.createDirectories(server.file(UPLOADS));
        WritableOrigin origin = warmedUp(FILES);
        byte[] large = random((20 << 20) + 5, 3);
        AtomicBoolean otherWriter = new AtomicBoolean();
        server.intercept(exchange -> {
            String path = exchange.getRequestURI().getPath().substring(1);
            if (path.endsWith("/.file")) {
                joinChunks(path);
                if (otherWriter.get()) {
                    server.put(FILES + "f", bytes("them"));
                }
            }
            return false;
        });
        server.resetTraffic();

        Attributes stored = origin.put(FILE, origin.stat(FILE), new BytesPayload(large));

        assertThat(Arrays.equals(server.get(FILES + "f"), large)).isTrue();
        assertThat(server.requests())
                .filteredOn(request -> request.path().contains(UPLOADS))
                .allMatch(request -> request.headers().getFirst("Destination").equals(server.spec() + FILES + "f"))
                .allMatch(
                        request -> request.headers().getFirst("OC-Total-Length").equals("" + large.length))
                .extracting(request -> request.method() + request.path().replaceFirst(".*larder-[^/]*", ""))
                .containsExactly("MKCOL", "PUT/00001", "PUT/00002", "PUT/00003", "MOVE/.file");

        otherWriter.set(true);
        assertFails(Reason.STALE, () -> origin.put(FILE, stored, new BytesPayload(large)));
        assertThat(server.get(FILES + "f")).isEqualTo(bytes("them"));
        assertThat(server.files(UPLOADS)).isEmpty();
    }

    /** What Nextcloud shows as the collection's {@code .file}. */
    private void joinChunks(String path) throws IOException {
        String collection = path.replace("/.file", "");
        ByteArrayOutputStream joined = new ByteArrayOutputStream();
        for (String chunk : server.files(collection)) {
            joined.write(server.get(collection + "/" + chunk));
            Files.delete(server.file(collection + "/" + chunk));
        }
        server.put(path, joined.toByteArray());
    }

    /** An origin that has made its trial MOVE. */
    private WritableOrigin warmedUp(String root) throws IOException {
        WritableOrigin origin = (WritableOrigin) open(Settings.of(server.spec("dav") + root), Map.of());
        origin.put(OTHER, null, new BytesPayload(bytes("x")));
        origin.delete(OTHER);
        return origin;
    }
}
