package org.larderfs.internal.origin.file;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.origin.SweptDirectories;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.origin.file.Publisher.FileProperties;
import org.larderfs.internal.origin.file.Publisher.Staged;
import org.larderfs.internal.origin.file.UnixFile.OpenFor;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Writes a file, whole or in parts, under a temporary name beside its target. Pages of zeros become holes. */
final class DirectoryUploads implements WritableOrigin.Parts {
    private static final Logger LOG = LoggerFactory.getLogger(DirectoryUploads.class);
    private static final int BUFFER_BYTES = 1024 * 1024;
    private static final int PAGE_BYTES = 4096;
    private static final byte[] ZEROS = new byte[PAGE_BYTES];
    private static final long PART_BYTES = 1024 * 1024;

    /** A sync shows no progress, so none may have much to do. */
    private static final long UNSYNCED_BYTES_MAX = 64 << 20;

    private final Tree tree;
    private final Publisher publisher;
    private final SweptDirectories swept = new SweptDirectories();

    DirectoryUploads(Tree tree, Publisher publisher) {
        this.tree = tree;
        this.publisher = publisher;
    }

    Attributes put(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException {
        try (DirectoryName target = tree.locate(path)) {
            if (swept.add(path.parent())) {
                sweep(path.parent());
            }
            Publisher.check(target, replaces);
            DirectoryName temporary = target.beside(TemporaryNames.forUpload());
            try (UnixFile file = temporary.open(OpenFor.CREATE)) {
                write(path, file, payload, new Range(0, payload.sizeBytes()));
                requireStillThere(target);
                Staged staged = new Staged(temporary, file, FileProperties.of(payload), true);
                return publisher.publish(staged, target, replaces, payload::progressed);
            } finally {
                discard(temporary);
            }
        } catch (ErrnoException e) {
            // The payload's failures come out as they are.
            throw tree.explain(path, e);
        }
    }

    /** A descriptor follows its directory, which may have been moved or unmounted during a long upload. */
    private void requireStillThere(DirectoryName target) throws IOException {
        if (!tree.at(target.path(), now -> now.directory().stat())
                .isSameInode(target.directory().stat())) {
            throw new LarderException(Reason.UNREACHABLE, target.path().parent() + " was replaced during an upload");
        }
    }

    @Override
    public long partBytesMin() {
        return PART_BYTES;
    }

    @Override
    public boolean canChangeName() {
        return true;
    }

    @Override
    public String begin(ObjectPath path) throws IOException {
        ObjectPath temporary = path.parent().child(TemporaryNames.forParts());
        return tree.at(temporary, place -> {
            place.open(OpenFor.CREATE).close();
            // The cache gives up its copy of each part that was sent, so this name must outlive a power cut.
            tree.sync(place);
            return Names.percentEncode(temporary.text());
        });
    }

    @Override
    public String send(ObjectPath path, String handle, int number, Payload payload, Range range) throws IOException {
        try (DirectoryName parts = tree.locate(partsFile(path, handle));
                UnixFile file = openParts(parts)) {
            write(path, file, payload, range);
            file.sync();
        } catch (ErrnoException e) {
            throw tree.explain(path, e);
        }
        return new Receipt(range.offset(), range.end(), FileProperties.of(payload)).text();
    }

    @Override
    public Attributes complete(
            ObjectPath path, String handle, List<String> receipts, @Nullable Attributes replaces, Runnable progressed)
            throws IOException {
        ObjectPath temporary = partsFile(path, handle);
        return tree.at(path, target -> {
            try (DirectoryName parts = tree.locate(temporary);
                    UnixFile file = openParts(parts)) {
                FileStat present = file.stat();
                Receipt last = new Receipt(
                        0, 0, new FileProperties(present.mtimeNanos(), Attributes.NO_MODE, Owner.NONE, false));
                for (String text : receipts) {
                    long end = last.end();
                    last = Receipt.parse(text);
                    if (last.offset() != end) {
                        throw new LarderException(Reason.INVALID, "the parts of " + path + " do not join at " + end);
                    }
                }
                if (present.sizeBytes() < last.end()) {
                    throw new LarderException(Reason.DAMAGED, "the origin has lost parts of " + path);
                }
                file.truncate(last.end());
                return publisher.publish(
                        new Staged(parts, file, last.properties(), false), target, replaces, progressed);
            }
        });
    }

    @Override
    public void abort(ObjectPath path, String handle) throws IOException {
        tree.at(partsFile(path, handle), place -> {
            place.unlink();
            return place;
        });
    }

    /** Removes what killed processes left in a directory. One that may not be listed is left as it is. */
    void sweep(ObjectPath path) throws LarderException {
        tree.at(path, place -> {
            List<String> abandoned = new ArrayList<>();
            try (UnixFile directory = place.open(OpenFor.ENTER)) {
                directory.list((name, inode, mayBeDirectory) -> {
                    if (TemporaryNames.isAbandoned(name)) {
                        abandoned.add(name);
                    }
                });
                abandoned.forEach(name -> discard(place.inside(directory, name)));
            } catch (ErrnoException e) {
                if (!e.is(ErrnoException.EACCES)) {
                    throw e;
                }
            }
            return place;
        });
    }

    /** The parts lie where the upload began, unless their directory has moved along with the target. */
    private ObjectPath partsFile(ObjectPath path, String handle) throws IOException {
        ObjectPath begun = ObjectPath.of(Names.percentDecode(handle));
        if (!TemporaryNames.isTemporary(begun.name())) {
            throw new LarderException(Reason.INVALID, "not the handle of an upload: " + Names.printable(handle));
        }
        try {
            tree.at(begun, DirectoryName::stat);
            return begun;
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
            return path.parent().child(begun.name());
        }
    }

    /** An earlier attempt to complete the upload may have left the file with a read-only mode. */
    private static UnixFile openParts(DirectoryName parts) throws IOException {
        try (UnixFile file = parts.open(OpenFor.REFER)) {
            if (!file.stat().isRegular()) {
                throw new LarderException(Reason.DAMAGED, parts.path() + " no longer holds the parts of an upload");
            }
            Permissions.setMode(file, 0600);
        }
        return parts.open(OpenFor.WRITE);
    }

    private static void write(ObjectPath path, UnixFile file, Payload payload, Range range) throws IOException {
        long earlierBytes = file.stat().sizeBytes();
        byte[] buffer = new byte[(int) Math.min(BUFFER_BYTES, range.length())];
        long unsyncedBytes = 0;
        long offset = range.offset();
        while ((offset = offset < earlierBytes ? offset : payload.nextData(offset)) < range.end()) {
            int count = (int) Math.min(buffer.length, range.end() - offset);
            try (InputStream in = payload.open(new Range(offset, count))) {
                if (in.readNBytes(buffer, 0, count) < count) {
                    throw new LarderException(Reason.DAMAGED, "the content of " + path + " ended early");
                }
            }
            unsyncedBytes += writeAllButHoles(file, buffer, count, offset, earlierBytes);
            offset += count;
            if (unsyncedBytes >= UNSYNCED_BYTES_MAX) {
                file.sync();
                unsyncedBytes = 0;
            }
        }
        if (file.stat().sizeBytes() < range.end()) {
            file.truncate(range.end());
        }
    }

    /**
     * Returns how many bytes were written. Zeros below {@code earlierBytes} are among them, because an earlier attempt at
     * a part may have left other bytes there.
     */
    private static int writeAllButHoles(UnixFile file, byte[] buffer, int count, long offset, long earlierBytes)
            throws ErrnoException {
        int written = 0;
        for (int start = 0; start < count; ) {
            int end = start;
            while (end < count && (offset + end < earlierBytes || !isZeroPage(buffer, end, count))) {
                end = Math.min(count, end + PAGE_BYTES);
            }
            file.write(ByteBuffer.wrap(buffer, start, end - start), offset + start);
            written += end - start;
            start = end + PAGE_BYTES;
        }
        return written;
    }

    private static boolean isZeroPage(byte[] buffer, int at, int count) {
        int length = Math.min(PAGE_BYTES, count - at);
        return Arrays.equals(buffer, at, at + length, ZEROS, 0, length);
    }

    private static void discard(DirectoryName temporary) {
        try {
            temporary.unlink();
        } catch (ErrnoException e) {
            LOG.warn("Cannot remove the unfinished upload {}: {}", temporary.path(), e.getMessage());
        }
    }

    /** What is remembered of a part. Those of format 1 end after the mode. */
    private record Receipt(long offset, long end, FileProperties properties) {
        static Receipt parse(String text) {
            long[] fields =
                    Arrays.stream(text.split(":")).mapToLong(Long::parseLong).toArray();
            boolean hasOwner = fields.length > 4;
            Owner owner = hasOwner ? new Owner((int) fields[4], (int) fields[5]) : Owner.NONE;
            return new Receipt(
                    fields[0],
                    fields[1],
                    new FileProperties(fields[2], (int) fields[3], owner, hasOwner && fields[6] != 0));
        }

        String text() {
            return offset + ":" + end + ":" + properties.mtimeNanos() + ":" + properties.mode() + ":"
                    + properties.owner().uid() + ":" + properties.owner().gid() + ":" + (properties.newFile() ? 1 : 0);
        }
    }
}
