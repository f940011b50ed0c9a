package org.larderfs.internal.origin.listed;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.http.HttpCall;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Transport;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.origin.http.Validators;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.TextFiles;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps a file list current. Once it has had a list, a failure to load the next one leaves that one in force. */
final class ListSource implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(ListSource.class);
    private static final int BYTES_MAX = 256 << 20;
    private static final Duration AGE_MIN = Duration.ofSeconds(1);

    /** Gets the list's bytes. */
    private interface Loader {
        /** Null if they are known to be those that were last {@linkplain #accepted accepted}. */
        byte @Nullable [] load() throws IOException;

        void accepted();

        default void close() {}
    }

    private final String name;
    private final Loader loader;
    private final String rootUrl;
    private final Duration age;
    private final Clock clock;

    @GuardedBy("this")
    private @Nullable FileList list;

    @GuardedBy("this")
    private long checkedNanos;

    @GuardedBy("this")
    private String lastProblem = "";

    /** Reads a file at once, but makes no request. */
    ListSource(OriginSettings.FileListing listing, String spec, String rootUrl, OriginSettings settings)
            throws LarderException {
        this.rootUrl = rootUrl;
        clock = settings.clock();
        String place = listing.place();
        if (place.matches("(?is)https?://.*")) {
            Url url = Url.ofSpec(place);
            name = "the file list " + url;
            age = Collections.max(List.of(listing.ttl(), AGE_MIN));
            boolean sharesLogin = spec.matches("(?is)(http|dav)s?://.*");
            loader = new FromServer(
                    url, sharesLogin ? new Transport(spec, settings) : Transport.withoutLogin(url, settings));
        } else if (place.matches("(?is)[a-z][a-z0-9+.-]*://.*|.*\\x00.*|")) {
            throw new LarderException(Reason.BAD_SETTINGS, "the file list must be a local file or an http(s) URL");
        } else {
            name = "the file list " + Names.printable(place);
            age = AGE_MIN;
            loader = new FromFile(Path.of(place), name);
            current();
        }
    }

    synchronized FileList current() throws LarderException {
        if (list != null && Duration.ofNanos(clock.nanos() - checkedNanos).compareTo(age) < 0) {
            return list;
        }
        try {
            byte[] bytes = loader.load();
            if (bytes != null) {
                list = FileList.parse(TextFiles.decode(bytes, name), name, rootUrl);
                loader.accepted();
            }
        } catch (IOException e) {
            String problem = Failures.describe(e);
            if (list == null) {
                // A list that is not found must not pass for a file that is not found.
                throw LarderException.is(e, Reason.UNREACHABLE) && e instanceof LarderException outage
                        ? outage
                        : new LarderException(
                                Reason.BAD_SETTINGS,
                                problem.startsWith(name) ? problem : "the file list " + problem,
                                e);
            }
            if (!problem.equals(lastProblem)) {
                LOG.warn("Keeping the earlier list of files: {}", problem);
            }
            lastProblem = problem;
        }
        checkedNanos = clock.nanos();
        return Objects.requireNonNull(list);
    }

    @Override
    public void close() {
        loader.close();
    }

    private static final class FromFile implements Loader {
        private final Path file;
        private final String name;
        private String loaded = "";
        private @Nullable String accepted;

        FromFile(Path file, String name) {
            this.file = file;
            this.name = name;
        }

        /** A pipe can be read only once. */
        @Override
        public byte @Nullable [] load() throws IOException {
            loaded = Files.isRegularFile(file)
                    ? Files.readAttributes(file, "size,lastModifiedTime,fileKey")
                            .toString()
                    : "";
            return accepted != null && (loaded.isEmpty() || loaded.equals(accepted))
                    ? null
                    : TextFiles.readBytes(file, name, BYTES_MAX);
        }

        @Override
        public void accepted() {
            accepted = loaded;
        }
    }

    private static final class FromServer implements Loader {
        private final Url url;
        private final Transport transport;
        private String loadedTag = "";
        private String acceptedTag = "";

        FromServer(Url url, Transport transport) {
            this.url = url;
            this.transport = transport;
        }

        @Override
        public byte @Nullable [] load() throws IOException {
            HttpCall request = new HttpCall("GET", url);
            try (Reply reply =
                    transport.send(acceptedTag.isEmpty() ? request : request.header("If-None-Match", acceptedTag))) {
                if (reply.status() == 304 && !acceptedTag.isEmpty()) {
                    return null;
                }
                loadedTag = Validators.of(reply).file(0).version().provisional() ? "" : reply.header("ETag");
                return reply.successful().readAll(BYTES_MAX);
            }
        }

        @Override
        public void accepted() {
            acceptedTag = loadedTag;
        }

        @Override
        public void close() {
            transport.close();
        }
    }
}
