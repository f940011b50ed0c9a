package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Checksum;
import org.larderfs.model.Checksum.Algorithm;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.origin.OriginCalls.BytesPayload;
import org.larderfs.servers.Apache;
import org.larderfs.servers.Lighttpd;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.Rclone;
import org.larderfs.servers.Sabre;
import org.larderfs.servers.TestOrigin;
import org.larderfs.servers.Xrootd;

/** The contract on real WebDAV servers. */
class WebDavServersTest {
    abstract static class WithVectors<T extends TestOrigin> extends WritableOriginContract<T> {
        @Override
        protected boolean hasVectorReads() {
            return true;
        }
    }

    @Nested
    class OnNginx extends WithVectors<Nginx> {
        @Override
        protected Nginx start() throws IOException {
            return Nginx.far("dav", Duration.ofMillis(1), 50 << 20);
        }

        @Test
        void removingADirectoryDestroysNoFileThatTheServerHides() throws IOException {
            store.put("hides/d/.secret", bytes("keep"));
            assertThat(list(origin, "hides/d")).isEmpty();

            writable().removeDirectory(ObjectPath.of("hides/d"));
            assertThat(list(origin, "hides")).isEmpty();
            assertThat(store.files("hides")).singleElement().asString().endsWith("/.secret");
        }

        @Test
        void dotFilesThatWereWrittenOrFoundAreListed() throws IOException {
            ObjectPath directory = newDirectory("dots");
            writable().put(directory.child(".written"), null, new BytesPayload(bytes("x")));
            store.put("dots/.found", bytes("x"));
            origin.stat(directory.child(".found"));
            OriginCalls.rename(writable(), directory, origin.stat(directory), ObjectPath.of("dots2"));

            assertThat(list(origin, "dots2")).containsOnlyKeys(".written", ".found");
        }

        @Test
        void aNameThatIsNotUtf8SpoilsNoListing() throws IOException {
            store.put("raw/caf\uDCE9", bytes("x"));

            assertThat(list(origin, "raw")).containsOnlyKeys("caf\uDCE9");
            assertThat(readAll(origin, "raw/caf\uDCE9")).isEqualTo(bytes("x"));
        }
    }

    @Nested
    class OnApache extends WithVectors<Apache> {
        @Override
        protected Apache start() throws IOException {
            return Apache.start("dav");
        }
    }

    @Nested
    class OnLighttpd extends WithVectors<Lighttpd> {
        @Override
        protected Lighttpd start() throws IOException {
            return Lighttpd.start("dav");
        }
    }

    @Nested
    class OnRclone extends WithVectors<Rclone> {
        @Override
        protected Rclone start() throws IOException {
            return Rclone.start();
        }
    }

    @Nested
    @Tag("long")
    class OnSabre extends WritableOriginContract<Sabre> {
        @Override
        protected Sabre start() throws IOException {
            return Sabre.start();
        }

        /** Debian's old release takes the bytes of an emoji for Latin-1. */
        @Override
        protected List<String> oddNames() {
            return ODD_NAMES.stream()
                    .filter(name -> name.codePoints().allMatch(Character::isBmpCodePoint))
                    .toList();
        }
    }

    /** No validators on GET, no conditions, a PUT that writes in place, and paths that it does not escape. */
    @Nested
    class OnTheXrootdDoor extends WithVectors<Xrootd> {
        @Override
        protected Xrootd start() throws IOException {
            return Xrootd.startHttpDoor();
        }

        @Override
        protected List<String> oddNames() {
            return ODD_NAMES.stream().filter(name -> !name.contains("?")).toList();
        }

        @Override
        protected String storable(String name) {
            return name.replace("?", "");
        }

        @Test
        void namesThatItWouldCutShortNeverReachAnotherFile() throws IOException {
            ObjectPath directory = newDirectory("cut");
            store.put("cut/a", bytes("1"));
            store.put("cut/a?b", bytes("2"));

            assertThat(list(origin, "cut")).containsOnlyKeys("a");
            assertFails(Reason.INVALID, () -> origin.stat(directory.child("a?b")));
            assertFails(Reason.INVALID, () -> writable().delete(directory.child("a?b")));
            writable().put(directory.child("a é "), null, new BytesPayload(bytes("3")));
            assertThat(store.files("cut")).containsExactly("a", "a é ", "a?b");
            assertThat(store.get("cut/a")).isEqualTo(bytes("1"));
        }

        @Test
        void publishesAChecksum() throws IOException {
            store.put("sum", bytes("abc"));
            ObjectPath path = ObjectPath.of("sum");

            assertThat(origin.describe(path, origin.stat(path)).checksums())
                    .containsExactly(new Checksum(Algorithm.ADLER32, "024d0127"));
        }
    }

    @Nested
    class OnTheMock extends WritableOriginContract<MockServer> {
        @Override
        protected MockServer start() throws IOException {
            return MockServer.start("dav");
        }
    }
}
