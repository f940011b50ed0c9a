package org.larderfs.internal.write;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.read.VersionReader;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.Version;

/** A descriptor of a draft. Thread-safe. */
public final class Handle implements Descriptor {
    /** Block indexes are ints. */
    private static final long SIZE_BYTES_MAX = Block.startOf(Integer.MAX_VALUE - 1);

    final Draft draft;

    private final Workspace workspace;
    private final Context context;
    private final boolean writer;
    private final int displacements;
    private final AtomicBoolean closed = new AtomicBoolean();
    private volatile Attributes lastShown;

    /** This descriptor's own view of the base, so that its reads have their own read-ahead. */
    private volatile @Nullable VersionReader baseFile;

    /** The draft has been attached. */
    Handle(Workspace workspace, Draft draft, boolean writer) {
        this.workspace = workspace;
        this.context = workspace.context;
        this.draft = draft;
        this.writer = writer;
        this.displacements = draft.displacements.get();
        this.lastShown = Attributes.file(0, 0, Version.NONE);
        attributes();
    }

    @Override
    public Attributes attributes() {
        Attributes local = draft.local;
        Attributes expected = draft.expected;
        if (local != null) {
            lastShown = local;
        } else if (expected != null && draft.link == Draft.Link.NAMED) {
            lastShown = context.localAttributes().shown(draft.path, expected);
        }
        return lastShown;
    }

    @Override
    public boolean isCached() {
        // A look without the lock, which a write may hold while it waits for the origin.
        CachedVersion base = draft.base;
        return base == null || context.caches().blocks().hasAll(base);
    }

    /** After a conflict the name that this was opened by is somebody else's file. */
    @Override
    public boolean isCurrent() {
        return draft.displacements.get() == displacements && workspace.isCurrent(draft);
    }

    @Override
    public int read(ByteBuffer into, long offset) throws IOException {
        requireOpen(offset, 0);
        return reading(() -> {
            draft.requireLocal(offset);
            return draft.current.read(into, offset, this::base);
        });
    }

    @Override
    public int readv(List<Range> ranges, ByteBuffer into) throws IOException {
        requireOpen(0, 0);
        return reading(() -> draft.local == null ? base().readv(ranges, into) : readEach(ranges, into));
    }

    private int readEach(List<Range> ranges, ByteBuffer into) throws IOException {
        ByteBuffer rest = into.slice();
        for (Range range : ranges) {
            if (range.end() > draft.current.sizeBytes || range.length() > rest.capacity() - rest.position()) {
                throw new LarderException(Reason.INVALID, "a range lies past the end of the file or the buffer");
            }
            draft.requireLocal(range.offset());
            draft.current.read(rest.limit(rest.position() + (int) range.length()), range.offset(), this::base);
        }
        into.position(into.position() + rest.position());
        return rest.position();
    }

    private int reading(RetryingOrigin.Attempt<Integer> read) throws IOException {
        return workspace.acrossOwnChanges(draft, () -> draft.inspect(read));
    }

    /** Under the draft's lock. */
    private VersionReader base() {
        CachedVersion base = Objects.requireNonNull(draft.base);
        VersionReader file = baseFile;
        return file != null && file.content() == base ? file : reopen(base);
    }

    private synchronized VersionReader reopen(CachedVersion base) {
        VersionReader file = baseFile;
        if (file == null || file.content() != base) {
            if (file != null) {
                file.close();
            }
            file = context.reader().openForProgram(base);
            baseFile = file;
        }
        return file;
    }

    /** Writes all of the buffer. After a failure its position shows how much was written. */
    public void write(ByteBuffer from, long offset) throws IOException {
        requireOpen(offset, from.remaining());
        for (long at = offset; from.hasRemaining(); ) {
            long start = at;
            ByteBuffer piece =
                    from.slice(from.position(), (int) Math.min(from.remaining(), Block.BYTES - at % Block.BYTES));
            change(() -> workspace.editor.write(draft, this::base, start, piece));
            from.position(from.position() + piece.capacity());
            at += piece.capacity();
            context.counters().writtenBytes.add(piece.capacity());
        }
    }

    public void truncate(long sizeBytes) throws IOException {
        requireOpen(sizeBytes, 0);
        change(() -> workspace.editor.truncate(draft, this::base, sizeBytes));
    }

    /** Waiting for room happens outside the draft's lock, which the upload that makes the room needs. */
    private void change(RetryingOrigin.Attempt<Boolean> edit) throws IOException {
        workspace.room.run(
                draft,
                () -> workspace.acrossOwnChanges(draft, () -> draft.compute(() -> workspace.tryChange(draft, edit))));
    }

    /** Sets what is given of mtime and mode. */
    public void setAttributes(OptionalLong mtimeNanos, OptionalInt mode) throws IOException {
        requireOpen(0, 0);
        workspace.namespace().setAttributes(draft, mtimeNanos, mode);
    }

    /** What closing one of several copies of a descriptor promises. */
    public void flush() throws IOException {
        workspace.commit(draft, false);
    }

    public void sync() throws IOException {
        workspace.commit(draft, true);
    }

    private void requireOpen(long offset, int length) throws LarderException {
        if (closed.get() || offset < 0) {
            throw new LarderException(
                    Reason.INVALID, closed.get() ? "the file is closed" : "an offset cannot be negative");
        }
        if (writer && offset > SIZE_BYTES_MAX - length) {
            throw new LarderException(Reason.NO_SPACE, "a file cannot be larger than " + SIZE_BYTES_MAX + " bytes");
        }
    }

    @Override
    public void close() throws IOException {
        if (closed.getAndSet(true)) {
            return;
        }
        try {
            if (writer) {
                flush();
            }
        } finally {
            VersionReader file = baseFile;
            if (file == null && !writer) {
                // Opening and closing the base tells the cache of a use that the kernel served.
                file = draft.inspect(() -> draft.base == null ? Optional.<VersionReader>empty() : Optional.of(base()))
                        .orElse(null);
            }
            if (file != null) {
                file.close();
            }
            workspace.closed(draft, writer);
        }
    }
}
