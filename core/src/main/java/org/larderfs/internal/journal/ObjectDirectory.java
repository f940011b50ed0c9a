package org.larderfs.internal.journal;

import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import org.larderfs.internal.tracking.PrivateFiles;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.volume.Volume;

/**
 * The directory {@code <volume>/<hex sha256(URL)>} that holds an object's journal and vector blobs.
 *
 * <p>An empty marker file says that the journal is ours. Without it, one of ours that a crash left without checksums
 * could pass for one that JCache wrote, and be believed. Another marker stands for a journal that was adopted: that file
 * is emptied where ours would be deleted.
 */
record ObjectDirectory(Volume volume, String name) {
    /** What the directory itself takes on disk. */
    static final long BYTES = 4096;

    private static final String MARKER = ".larder";
    private static final String ADOPTED_MARKER = ".larder-adopted";
    private static final Pattern NAME = Pattern.compile("[0-9a-f]{64}");

    static String nameFor(String url) {
        return Hashes.sha256Hex(Names.toBytes(url));
    }

    static void forEachIn(Volume volume, Consumer<ObjectDirectory> action) throws IOException {
        try (DirectoryStream<Path> entries = Files.newDirectoryStream(volume.directory())) {
            for (Path entry : entries) {
                String name = entry.getFileName().toString();
                if (NAME.matcher(name).matches()) {
                    action.accept(new ObjectDirectory(volume, name));
                }
            }
        } catch (DirectoryIteratorException e) {
            throw new IOException(Failures.describe(e), e);
        }
    }

    Path path() {
        return volume.directory().resolve(name);
    }

    Path journal() {
        return path().resolve("journal");
    }

    boolean isOurs() {
        return Files.exists(path().resolve(MARKER)) || isAdopted();
    }

    private boolean isAdopted() {
        return Files.exists(path().resolve(ADOPTED_MARKER));
    }

    boolean hasForeignJournal() {
        return journal().toFile().exists() && !isOurs();
    }

    void claim() throws IOException {
        PrivateFiles.createDirectories(path());
        if (!isOurs()) {
            PrivateFiles.open(path().resolve(hasForeignJournal() ? ADOPTED_MARKER : MARKER))
                    .close();
        }
    }

    /**
     * Deletes the journal, and the directory unless somebody else keeps files in it. For a journal that we have used:
     * one that has lost its marker is emptied, or it would be adopted with whatever damage it has.
     */
    void delete() {
        try {
            if (Files.exists(path().resolve(MARKER))) {
                Files.deleteIfExists(journal());
            } else if (Files.exists(journal())) {
                try (JournalFile file = new JournalFile(journal(), false)) {
                    file.truncate(Math.min(file.length(), JournalFormat.HEADER_BYTES));
                }
            }
            Files.deleteIfExists(path().resolve(ADOPTED_MARKER));
            Files.deleteIfExists(path().resolve(MARKER));
            path().toFile().delete();
        } catch (IOException e) {
            volume.failed(e);
        }
    }
}
