package org.larderfs.internal.origin.webdav;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Optional;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.Version;

/** Translates between symbolic links and the {@linkplain XsymFormat files} that stand for them. A link has its file's version. */
final class LinkFiles {
    private static final int REMEMBERED_MAX = 4096;

    private record Candidate(ObjectPath path, Version version) {}

    private final Origin origin;

    /** Empty for an ordinary file. */
    private final Cache<Candidate, Optional<String>> targets = Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumSize(REMEMBERED_MAX)
            .build();

    /** Only reads go to the origin. */
    LinkFiles(Origin origin) {
        this.origin = origin;
    }

    static boolean mayBeLink(Attributes stored) {
        return stored.kind() == Kind.FILE && stored.sizeBytes() == XsymFormat.FILE_BYTES;
    }

    /** What the server has, as programs should see it. */
    Attributes resolve(ObjectPath path, Attributes stored) throws IOException {
        if (!mayBeLink(stored)) {
            return stored;
        }
        Candidate candidate = new Candidate(path, stored.version());
        Optional<String> target = targets.getIfPresent(candidate);
        if (target == null) {
            target = read(path, stored);
            if (!stored.version().provisional()) {
                targets.put(candidate, target);
            }
        }
        return target.map(text -> asLink(stored, text)).orElse(stored);
    }

    /** We have put something else at a path, which a coarse clock can give the version of what was there. */
    void forget(ObjectPath path, Attributes stored) {
        targets.invalidate(new Candidate(path, stored.version()));
    }

    private Optional<String> read(ObjectPath path, Attributes stored) throws IOException {
        ByteBuffer content = ByteBuffer.allocate(XsymFormat.FILE_BYTES);
        try (Body body = origin.read(path, stored, new Range(0, content.capacity()))) {
            while (content.hasRemaining()) {
                body.read(content);
            }
        } catch (LarderException e) {
            // A file that cannot be read is shown as a file. Reading it will then give the reason.
            if (e.reason() == Reason.UNREACHABLE) {
                throw e;
            }
            return Optional.empty();
        }
        return Optional.ofNullable(XsymFormat.decode(content.array()));
    }

    static Attributes asLink(Attributes stored, String target) {
        return new Attributes(
                Kind.SYMLINK,
                Names.toBytes(target).length,
                stored.mtimeNanos(),
                stored.mode(),
                stored.version(),
                target);
    }

    /** The reverse of {@link #resolve}, for the condition of a change. */
    static Attributes asStored(Attributes shown) {
        return shown.kind() == Kind.SYMLINK
                ? Attributes.file(XsymFormat.FILE_BYTES, shown.mtimeNanos(), shown.version())
                : shown;
    }
}
