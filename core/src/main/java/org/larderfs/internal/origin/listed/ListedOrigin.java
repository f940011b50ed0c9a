package org.larderfs.internal.origin.listed;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Manifest;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Checksum;
import org.larderfs.model.Checksum.Algorithm;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/**
 * An origin whose names come from a list, read-only. Sizes and versions still come from the origin: a list can be out of
 * date, and could not keep two versions of a file apart. What it says about content is checked when a file is warmed.
 */
public final class ListedOrigin implements Origin, Manifest {
    private static final Attributes DIRECTORY = Attributes.directory(0);
    private static final int FILES_TRIED_MAX = 5;

    private final Origin files;
    private final ListSource source;

    private ListedOrigin(Origin files, ListSource source) {
        this.files = files;
        this.source = source;
    }

    /**
     * Takes {@code files} over, also if it fails.
     *
     * @param rootUrl the origin's URL without login, query or final slash
     */
    public static Origin over(
            Origin files, OriginSettings.FileListing listing, String spec, String rootUrl, OriginSettings settings)
            throws LarderException {
        try {
            return new ListedOrigin(files, new ListSource(listing, spec, rootUrl, settings));
        } catch (LarderException e) {
            files.close();
            throw e;
        }
    }

    @Override
    public void prepareFiles(IoSupplier<Path> scratch) throws LarderException {
        files.prepareFiles(scratch);
    }

    @Override
    public String url(ObjectPath path) throws IOException {
        return files.url(path);
    }

    @Override
    public Account account() {
        return files.account();
    }

    @Override
    public boolean listsEveryName() {
        return true;
    }

    @Override
    public Attributes stat(ObjectPath path) throws IOException {
        FileList list = source.current();
        if (path.isRoot()) {
            requireSomeFile(list);
        }
        if (list.names(path) != null) {
            return DIRECTORY;
        }
        if (list.file(path) == null) {
            throw notListed(path);
        }
        try {
            return files.stat(path);
        } catch (LarderException e) {
            throw e.reason() == Reason.NOT_FOUND
                    ? new LarderException(
                            Reason.BAD_REPLY, Failures.describe(e) + ", although the file list names it", e)
                    : e;
        }
    }

    @Override
    public void list(ObjectPath directory, ListingSink sink) throws IOException {
        FileList list = source.current();
        Set<String> names = list.names(directory);
        if (names == null && stat(directory).kind() != Kind.DIRECTORY) {
            throw new LarderException(Reason.NOT_A_DIRECTORY, directory + " is not a directory");
        }
        for (String name : names == null ? Set.<String>of() : names) {
            boolean isDirectory = list.names(directory.child(name)) != null;
            sink.accept(name, isDirectory ? Kind.DIRECTORY : Kind.FILE, isDirectory ? DIRECTORY : null);
        }
    }

    @Override
    public Body read(ObjectPath path, Attributes expected, Range range) throws IOException {
        return files.read(path, expected, range);
    }

    @Override
    public int vectorRangesMax() {
        return files.vectorRangesMax();
    }

    @Override
    public boolean readVector(ObjectPath path, Attributes expected, List<Range> ranges, List<ByteBuffer> buffers)
            throws IOException {
        return files.readVector(path, expected, ranges, buffers);
    }

    /** The list's checksum stands alone, which spares a request at a host that may ration them. */
    @Override
    public Description describe(ObjectPath path, Attributes expected) throws IOException {
        Optional<Checksum> stated = statedChecksum(path, expected);
        return stated.isEmpty() ? files.describe(path, expected) : new Description(List.of(stated.get()), Map.of());
    }

    @Override
    public Optional<Checksum> statedChecksum(ObjectPath path, Attributes attributes) throws LarderException {
        ListedFile listed = source.current().file(path);
        if (listed == null) {
            return Optional.empty();
        }
        long sizeBytes = attributes.sizeBytes();
        if (listed.sizeBytes() >= 0 && listed.sizeBytes() != sizeBytes) {
            throw new LarderException(
                    Reason.DAMAGED,
                    "the origin has " + sizeBytes + " bytes, but there are " + listed.sizeBytes()
                            + " in the file list");
        }
        Checksum checksum = listed.checksum();
        if (sizeBytes == 0 && checksum != null && !checksum.hex().equals(sumOfNothing(checksum.algorithm()))) {
            throw new LarderException(
                    Reason.DAMAGED, "the origin has an empty file, which does not match the file list's checksum");
        }
        return Optional.ofNullable(checksum);
    }

    @Override
    public void close() {
        source.close();
        files.close();
    }

    /** The root has no URL that answers, so a file stands in to show that the origin is there and the login good. */
    private void requireSomeFile(FileList list) throws IOException {
        LarderException first = null;
        for (ObjectPath path : list.firstFiles(FILES_TRIED_MAX)) {
            try {
                files.stat(path);
                return;
            } catch (LarderException e) {
                if (e.reason() == Reason.UNREACHABLE) {
                    throw e;
                }
                first = first == null ? e : first;
            }
        }
        Objects.requireNonNull(first);
        throw new LarderException(
                first.reason(),
                Failures.describe(first) + "; the file list's paths must start at the origin's URL",
                first);
    }

    private static String sumOfNothing(Algorithm algorithm) {
        try {
            return HexFormat.of()
                    .formatHex(MessageDigest.getInstance(algorithm.name().replace("SHA", "SHA-"))
                            .digest());
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("every Java has the algorithms of a file list", e);
        }
    }

    private static LarderException notListed(ObjectPath path) {
        return new LarderException(Reason.NOT_FOUND, path + " is not in the file list");
    }
}
