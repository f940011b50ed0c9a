package org.larderfs.internal.overlay;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.draft.AttributeUpdate;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.writeback.WriteThrottle;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.Version;

/** A descriptor of a draft. Thread-safe. {@link Draft} explains what becomes of a write. */
public final class DraftHandle implements Descriptor {
    /** Block indexes are ints. */
    private static final long SIZE_BYTES_MAX = Block.startOf(Integer.MAX_VALUE - 1);

    private final Draft draft;
    private final boolean writer;
    private final BaseView base;
    private final DraftOpener opener;
    private final BaseRecovery recovery;
    private final WriteThrottle throttle;
    private final CommitPolicy policy;
    private final AttributeWriter attributes;
    private final int conflictsAtOpen;
    private final AtomicBoolean closed = new AtomicBoolean();

    /** The time in commits that has not been taken off a write delay yet. */
    private final AtomicLong commitNanos = new AtomicLong();

    private volatile Attributes lastShown;

    DraftHandle(
            Draft draft,
            boolean writer,
            BaseView base,
            DraftOpener opener,
            BaseRecovery recovery,
            WriteThrottle throttle,
            CommitPolicy policy,
            AttributeWriter attributes) {
        this.draft = draft;
        this.writer = writer;
        this.base = base;
        this.opener = opener;
        this.recovery = recovery;
        this.throttle = throttle;
        this.policy = policy;
        this.attributes = attributes;
        this.conflictsAtOpen = draft.conflicts();
        this.lastShown = Objects.requireNonNullElse(draft.originVersion(), Attributes.file(0, 0, Version.NONE));
        attributes();
    }

    /** Another descriptor of the same file, also of one that has lost its name. */
    public DraftHandle reopen(boolean forWriting) throws IOException {
        requireOpen(0);
        draft.attachBeside(forWriting);
        DraftHandle other =
                new DraftHandle(draft, forWriting, base.another(), opener, recovery, throttle, policy, attributes);
        other.lastShown = attributes();
        return other;
    }

    /** For a file that has no name: returns the token by which the next run can {@linkplain DraftHandles#resume resume}. */
    public long keepForNextRun() throws IOException {
        requireOpen(0);
        if (draft.state().isNamed()) {
            throw new LarderException(Reason.INVALID, draft.path() + " still has its name, and can be opened by it");
        }
        draft.keepForNextRun();
        return draft.id();
    }

    /** A file that has lost its name keeps the attributes that it had. */
    @Override
    public Attributes attributes() {
        Attributes shown = attributes.of(draft);
        if (shown != null) {
            lastShown = shown;
        }
        return lastShown;
    }

    @Override
    public boolean isCached() {
        return base.isWhollyCached(draft.base());
    }

    /** After a conflict the name that this was opened by is somebody else's file. */
    @Override
    public boolean isCurrent() {
        return draft.conflicts() == conflictsAtOpen && opener.isCurrent(draft);
    }

    @Override
    public int read(ByteBuffer into, long offset) throws IOException {
        requireOpen(offset);
        return recovery.using(draft, () -> draft.read(into, offset, base));
    }

    @Override
    public int readv(List<Range> ranges, ByteBuffer into) throws IOException {
        requireOpen(0);
        return recovery.using(draft, () -> draft.readv(ranges, into, base));
    }

    /** Writes all of the buffer. After a failure its position shows how much was written. */
    public void write(ByteBuffer from, long offset) throws IOException {
        requireWritable(offset, from.remaining());
        for (long next = offset; from.hasRemaining(); ) {
            long start = next;
            ByteBuffer inOneBlock =
                    from.slice(from.position(), (int) Math.min(from.remaining(), Block.BYTES - start % Block.BYTES));
            change(() -> draft.write(start, inOneBlock, base));
            from.position(from.position() + inOneBlock.capacity());
            next += inOneBlock.capacity();
            throttle.written(inOneBlock.capacity());
        }
    }

    public void truncate(long sizeBytes) throws IOException {
        requireWritable(sizeBytes, 0);
        change(() -> draft.truncate(sizeBytes, base));
    }

    /** Fills as much of a range with zeros as lies within the file. They take next to no room. */
    public void zero(Range range) throws IOException {
        requireOpen(range.offset());
        long end = Math.min(range.end(), attributes().sizeBytes());
        for (long next = range.offset(); next < end; ) {
            Range inOneBlock = Range.between(next, Math.min(end, Block.startOf(Block.indexOf(next) + 1)));
            change(() -> draft.zero(inOneBlock, base));
            next = inOneBlock.end();
        }
    }

    /** Waiting for room happens between the tries, outside the draft's lock, which the upload that makes room needs. */
    private void change(IoSupplier<Boolean> tryChange) throws IOException {
        throttle.untilRoom(draft, () -> recovery.using(draft, tryChange));
    }

    /** Sets what is given of the attributes, also on a file that has lost its name. */
    public void setAttributes(AttributeUpdate update) throws IOException {
        requireOpen(0);
        attributes.set(draft, update);
    }

    /** For the close of one of several copies of a descriptor. A shell does that before it writes, so no delay starts. */
    public void flush() throws IOException {
        commitNanos.addAndGet(policy.commit(draft));
    }

    public void sync() throws IOException {
        flush();
        policy.synced(draft, commitNanos.getAndSet(0));
    }

    @Override
    public void close() throws IOException {
        if (closed.getAndSet(true)) {
            return;
        }
        try (base) {
            if (writer) {
                flush();
            } else if (base.isUnused()) {
                // Opening and closing the base tells the cache of a use that the kernel served.
                draft.openBase(base);
            }
        } finally {
            policy.closed(draft, writer, commitNanos.get());
        }
    }

    private void requireOpen(long offset) throws LarderException {
        if (closed.get() || offset < 0) {
            throw new LarderException(
                    Reason.INVALID, closed.get() ? "the file is closed" : "an offset cannot be negative");
        }
    }

    private void requireWritable(long offset, int length) throws LarderException {
        requireOpen(offset);
        if (offset > SIZE_BYTES_MAX - length) {
            throw new LarderException(Reason.NO_SPACE, "a file cannot be larger than " + SIZE_BYTES_MAX + " bytes");
        }
        throttle.requireStorable(draft, offset + length);
    }
}
