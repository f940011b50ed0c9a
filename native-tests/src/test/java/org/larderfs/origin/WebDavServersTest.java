package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;
import org.larderfs.model.ObjectPath;
import org.larderfs.origin.OriginCalls.BytesPayload;
import org.larderfs.servers.Apache;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.TestOrigin;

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
            return Nginx.start("dav");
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
            writable().rename(directory, origin.stat(directory), ObjectPath.of("dots2"));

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
    class OnTheMock extends WritableOriginContract<MockServer> {
        @Override
        protected MockServer start() throws IOException {
            return MockServer.start("dav");
        }
    }
}
