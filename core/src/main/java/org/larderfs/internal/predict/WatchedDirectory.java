package org.larderfs.internal.predict;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;

/** What a job has done in one directory and below it, and which of its files are left. Guarded by the tree predictor. */
final class WatchedDirectory {
    private static final Comparator<DirectoryEntry> BY_NAME = Comparator.comparing(DirectoryEntry::name);
    private static final int DIRECTORIES_FOR_A_TREE = 3;
    private static final int SKIPPED_MAX = 64;
    private static final int SUBDIRECTORIES_SAMPLED = 16;
    private static final int ESTIMATE_VISITS_MAX = 256;

    /** What a subdirectory is taken to hold while none beside it has been listed. */
    private static final int UNLISTED_FILES = 100;

    /** Is offered the files that are left. */
    interface Taker {
        Set<String> suffixes();

        /** Returns false if it can take no more. The file is then offered again later. */
        boolean take(WatchedDirectory directory, ObjectPath file);
    }

    private final ObjectPath path;
    private final @Nullable WatchedDirectory parent;
    private final TreePredictor.KnownNames names;
    private final ReadTally own = new ReadTally();
    private final ReadTally tree = new ReadTally();
    private final List<String> subdirectories = new ArrayList<>();

    /** The entries that have been read or offered. */
    private final BitSet done = new BitSet();

    private @Nullable List<DirectoryEntry> entries;
    private boolean listingAsked;
    private int ownFiles;
    private int directoriesRead;
    private int branchesRead;
    private long treeFiles;
    private long estimateAgainAtFiles;
    private int lastIndex = -1;
    private int inOrder;

    /** The offers go once round the listing, from the file last read, and again when there are new suffixes. */
    private Set<String> scannedSuffixes = Set.of();

    private int scanStart;
    private int scanned;
    private Set<String> exhaustedSuffixes = Set.of();

    WatchedDirectory(ObjectPath path, @Nullable WatchedDirectory parent, TreePredictor.KnownNames names) {
        this.path = path;
        this.parent = parent;
        this.names = names;
    }

    ObjectPath path() {
        return path;
    }

    ReadTally tally(boolean wholeTree) {
        return wholeTree ? tree : own;
    }

    List<String> subdirectories() {
        return subdirectories;
    }

    List<WatchedDirectory> withAncestors(int countMax) {
        List<WatchedDirectory> line = new ArrayList<>();
        for (WatchedDirectory above = this; above != null && line.size() < countMax; above = above.parent) {
            line.add(above);
        }
        return line;
    }

    /** The first listing that is seen is kept. A guess from an old one costs a request at worst. */
    boolean isListed() {
        if (entries == null) {
            entries = names.entries(path);
            for (DirectoryEntry entry : entries()) {
                if (entry.kind() == Kind.DIRECTORY) {
                    subdirectories.add(entry.name());
                }
                ownFiles += entry.kind() == Kind.FILE ? 1 : 0;
            }
        }
        return entries != null;
    }

    private List<DirectoryEntry> entries() {
        return entries == null ? List.of() : entries;
    }

    /** Returns true once. */
    boolean mayAskForListing() {
        boolean may = !listingAsked;
        listingAsked = true;
        return may;
    }

    /** Notes a read, and returns how many files in a row have now been read in the order of the listing. */
    int read(String name, long sizeBytes) {
        String suffix = ReadTally.suffixOf(name);
        boolean first = own.files() == 0;
        boolean newBranch = first;
        own.read(suffix, sizeBytes);
        for (WatchedDirectory above = this; above != null; above = above.parent) {
            above.directoriesRead += first ? 1 : 0;
            above.branchesRead += newBranch ? 1 : 0;
            newBranch = above.tree.files() == 0;
            above.tree.read(suffix, sizeBytes);
        }
        int index = isListed() ? Collections.binarySearch(entries(), new DirectoryEntry(name, Kind.FILE), BY_NAME) : -1;
        if (index < 0) {
            return 0;
        }
        inOrder = follows(index) ? inOrder + 1 : 1;
        lastIndex = index;
        done.set(index);
        return inOrder;
    }

    /** Whether nothing lies between the last file and this one whose reading would have been reported. */
    private boolean follows(int index) {
        if (lastIndex < 0 || lastIndex >= index || index - lastIndex > SKIPPED_MAX) {
            return false;
        }
        for (DirectoryEntry between : entries().subList(lastIndex + 1, index)) {
            long sizeBytes = between.kind() == Kind.FILE ? names.sizeBytes(path.child(between.name())) : 0;
            if (sizeBytes != 0 && sizeBytes <= Block.BYTES) {
                return false;
            }
        }
        return true;
    }

    void charge(long guessedBytes) {
        own.charge(guessedBytes);
        for (WatchedDirectory above = this; above != null; above = above.parent) {
            above.tree.charge(guessedBytes);
        }
    }

    /** Whether the reads are spread over this tree, rather than lying in one or two of its many parts. */
    boolean isWidelyRead() {
        return directoriesRead >= DIRECTORIES_FOR_A_TREE
                && branchesRead >= 2
                && isListed()
                && branchesRead >= Math.min(DIRECTORIES_FOR_A_TREE, subdirectories.size());
    }

    boolean isBeyondSample(boolean wholeTree) {
        return isListed() && tally(wholeTree).files() >= GuessBudget.SAMPLE_SHARE * fileCount(wholeTree);
    }

    /** That of a tree is an estimate, renewed as the job goes on and more gets listed. */
    long fileCount(boolean wholeTree) {
        if (wholeTree && tree.files() >= estimateAgainAtFiles) {
            estimateAgainAtFiles = tree.files() + 1 + tree.files() / 4;
            treeFiles = estimate(path, ESTIMATE_VISITS_MAX);
        }
        return Math.max(tally(wholeTree).files(), wholeTree ? treeFiles : ownFiles);
    }

    /** Negative if the directory has not been listed. */
    private long estimate(ObjectPath directory, int visitsMax) {
        List<DirectoryEntry> listed = directory.equals(path) ? entries : names.entries(directory);
        if (listed == null) {
            return -1;
        }
        List<DirectoryEntry> below =
                listed.stream().filter(entry -> entry.kind() == Kind.DIRECTORY).toList();
        int samples = Math.min(below.size(), Math.min(SUBDIRECTORIES_SAMPLED, visitsMax - 1));
        long sum = 0;
        int known = 0;
        for (int i = 0; i < samples; i++) {
            String name = below.get((int) ((long) i * below.size() / samples)).name();
            long files = estimate(directory.child(name), (visitsMax - 1) / samples);
            sum += Math.max(0, files);
            known += files < 0 ? 0 : 1;
        }
        return listed.size()
                - below.size()
                + (known == 0 ? (long) UNLISTED_FILES * below.size() : sum * below.size() / known);
    }

    /** Offers the files among the next entries after the one last read. */
    void offerNext(int count, Taker taker) {
        int end = Math.min(entries().size(), lastIndex + 1 + count);
        int index = done.nextClearBit(lastIndex + 1);
        while (index < end && offer(index, taker)) {
            index = done.nextClearBit(index + 1);
        }
    }

    /** Offers the files that have the taker's suffixes. Returns whether none is left. */
    boolean offerRest(Taker taker) {
        if (!includes(scannedSuffixes, taker.suffixes())) {
            scannedSuffixes = union(scannedSuffixes, taker.suffixes());
            scanStart = lastIndex + 1;
            scanned = 0;
        }
        for (int count = entries().size(); scanned < count; scanned++) {
            int index = (scanStart + scanned) % count;
            if (!done.get(index)
                    && ReadTally.covers(
                            scannedSuffixes,
                            ReadTally.suffixOf(entries().get(index).name()))
                    && !offer(index, taker)) {
                return false;
            }
        }
        return true;
    }

    private boolean offer(int index, Taker taker) {
        DirectoryEntry entry = entries().get(index);
        boolean taken = entry.kind() != Kind.FILE || taker.take(this, path.child(entry.name()));
        done.set(index, taken);
        return taken;
    }

    /** Whether the whole tree has been offered for these suffixes. */
    boolean isExhaustedFor(Set<String> suffixes) {
        return includes(exhaustedSuffixes, suffixes);
    }

    void exhaustedFor(Set<String> suffixes) {
        exhaustedSuffixes = union(exhaustedSuffixes, suffixes);
    }

    private static boolean includes(Set<String> all, Set<String> some) {
        return all.contains(ReadTally.ANY_SUFFIX) || all.containsAll(some);
    }

    private static Set<String> union(Set<String> one, Set<String> other) {
        return Stream.concat(one.stream(), other.stream()).collect(Collectors.toUnmodifiableSet());
    }
}
