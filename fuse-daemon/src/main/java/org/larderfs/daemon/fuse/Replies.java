package org.larderfs.daemon.fuse;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.metadata.InodeTimes.OtherTimes;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.util.Names;
import org.larderfs.model.Attributes;

/** Writes results in the layouts of linux/fuse.h. */
final class Replies {
    private static final long NANOS_PER_SECOND = 1_000_000_000;
    private static final int ATTRIBUTES_BYTES = 88;
    private static final int ENTRY_BYTES = 40 + ATTRIBUTES_BYTES;
    private static final int DIRENT_BYTES = 24;
    private static final byte[] ZEROS = new byte[ENTRY_BYTES];

    /** Buffered readers take this as their unit, so more would inflate their scattered reads. */
    private static final int BLOCK_BYTES = 4096;

    private final Presentation presentation;

    Replies(Presentation presentation) {
        this.presentation = presentation;
    }

    /** {@code struct fuse_entry_out}. A node id of 0 is a name that does not exist. */
    void entry(ByteBuffer out, LookupResult result) {
        if (result instanceof NodeStatus status) {
            entryHeader(out, status.node().id(), status.validNanos());
            stat(out, status);
        } else if (result instanceof LookupResult.Absent absent) {
            entryHeader(out, 0, absent.validNanos());
            out.put(ZEROS, 0, ATTRIBUTES_BYTES);
        }
    }

    /** Ids are never used again, so there are no generations. The name and its attributes expire together. */
    private static void entryHeader(ByteBuffer out, long nodeId, long validNanos) {
        long seconds = validNanos / NANOS_PER_SECOND;
        int nanos = (int) (validNanos % NANOS_PER_SECOND);
        out.putLong(nodeId)
                .putLong(0)
                .putLong(seconds)
                .putLong(seconds)
                .putInt(nanos)
                .putInt(nanos);
    }

    /** {@code struct fuse_attr_out}. */
    void attributes(ByteBuffer out, NodeStatus status) {
        out.putLong(status.validNanos() / NANOS_PER_SECOND);
        out.putInt((int) (status.validNanos() % NANOS_PER_SECOND)).putInt(0);
        stat(out, status);
    }

    /** {@code struct fuse_open_out}. */
    static void opened(ByteBuffer out, long handle, int flags) {
        out.putLong(handle).putInt(flags).putInt(0);
    }

    /** {@code struct fuse_attr}. */
    private void stat(ByteBuffer out, NodeStatus status) {
        Attributes attributes = status.attributes();
        out.putLong(status.node().number())
                .putLong(attributes.sizeBytes())
                .putLong((attributes.sizeBytes() + 511) / 512);
        long mtime = attributes.mtimeNanos();
        OtherTimes times = status.node().times();
        long atime = times.atimeNanos(mtime);
        long ctime = times.ctimeNanos(mtime);
        out.putLong(seconds(atime)).putLong(seconds(mtime)).putLong(seconds(ctime));
        out.putInt(fraction(atime)).putInt(fraction(mtime)).putInt(fraction(ctime));
        // A directory has one link, which tells find(1) that the count says nothing about subdirectories.
        out.putInt(presentation.mode(attributes))
                .putInt(status.deleted() ? 0 : attributes.unix().links());
        Owner owner = presentation.ownerOf(attributes);
        out.putInt(owner.uid())
                .putInt(owner.gid())
                .putInt(0)
                .putInt(BLOCK_BYTES)
                .putInt(0);
    }

    private static long seconds(long nanos) {
        return Math.floorDiv(nanos, NANOS_PER_SECOND);
    }

    private static int fraction(long nanos) {
        return (int) Math.floorMod(nanos, NANOS_PER_SECOND);
    }

    /** A run of {@code struct fuse_dirent} or, with nodes, of {@code struct fuse_direntplus}. */
    final class ListingReply implements DirectoryOperations.EntrySink {
        private final ByteBuffer out;
        private final int end;
        private final boolean plus;
        private final List<Node> given = new ArrayList<>();

        ListingReply(ByteBuffer out, int roomBytes, boolean plus) {
            this.out = out;
            this.end = out.position() + Math.min(roomBytes, Request.RESULT_BYTES_MAX);
            this.plus = plus;
        }

        /** The nodes whose lookups have been counted. */
        List<Node> given() {
            return given;
        }

        @Override
        public boolean hasRoomFor(String name) {
            return out.position() + (plus ? ENTRY_BYTES : 0) + DIRENT_BYTES + padded(Names.toBytes(name).length) <= end;
        }

        @Override
        public boolean takesNodes() {
            return plus;
        }

        @Override
        public void add(String name, long number, int typeBits, long next, @Nullable NodeStatus status) {
            if (status != null) {
                entry(out, status);
                given.add(status.node());
            } else if (plus) {
                out.put(ZEROS);
            }
            byte[] bytes = Names.toBytes(name);
            out.putLong(number).putLong(next).putInt(bytes.length).putInt(typeBits >> 12);
            out.put(bytes).put(ZEROS, 0, padded(bytes.length) - bytes.length);
        }

        private static int padded(int length) {
            return (length + 7) & ~7;
        }
    }
}
