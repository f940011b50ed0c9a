package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.Apache;
import org.larderfs.servers.Caddy;
import org.larderfs.servers.Lighttpd;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.PythonServer;
import org.larderfs.servers.TestOrigin;

/** The contract on the directory indexes of real servers. */
class HttpServersTest {
    abstract static class WithVectors<T extends TestOrigin> extends OriginContract<T> {
        @Override
        protected boolean hasVectorReads() {
            return true;
        }
    }

    @Nested
    class OnNginxWithTls extends WithVectors<Nginx> {
        @Override
        protected Nginx start() throws IOException {
            return Nginx.start("https");
        }
    }

    @Nested
    class OnApache extends WithVectors<Apache> {
        @Override
        protected Apache start() throws IOException {
            return Apache.start("http");
        }
    }

    @Nested
    class OnLighttpd extends WithVectors<Lighttpd> {
        @Override
        protected Lighttpd start() throws IOException {
            return Lighttpd.start();
        }
    }

    @Nested
    @Tag("long")
    class OnCaddy extends WithVectors<Caddy> {
        @Override
        protected Caddy start() throws IOException {
            return Caddy.start();
        }
    }

    @Nested
    class OnPython extends OriginContract<PythonServer> {
        @Override
        protected PythonServer start() throws IOException {
            return PythonServer.start();
        }

        @Test
        void dotFilesAndLinksAreListedUnderTheirOwnNames() throws IOException {
            for (String path : List.of(".git/HEAD", ".gitignore", ".github/x", "lib/x", "lib2")) {
                store.put("dots/" + path, bytes(path));
            }
            Files.createSymbolicLink(store.file("dots/link"), Path.of("lib2"));

            assertThat(list(origin, "dots")).containsOnlyKeys(".git", ".gitignore", ".github", "lib", "lib2", "link");
            assertThat(readAll(origin, "dots/link")).isEqualTo(bytes("lib2"));
        }

        @Test
        void anIndexPageShowsWhatItLinksToAndHidesNothingFromStat() throws IOException {
            store.put("site/index.html", bytes("<a href=linked>x</a><a href=//elsewhere.test/site/far>y</a>"));
            store.put("site/linked", bytes("1"));
            store.put("site/unlinked", bytes("2"));

            assertThat(list(origin, "site")).containsOnlyKeys("linked");
            assertThat(readAll(origin, "site/unlinked")).isEqualTo(bytes("2"));
        }
    }

    @Nested
    class OnTheMock extends OriginContract<MockServer> {
        @Override
        protected MockServer start() throws IOException {
            return MockServer.start("http");
        }
    }
}
