package org.larderfs.internal.doctor;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.doctor.ProbeClient.SeenFile;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Lists the origin's root, and looks near it for files that the other checks can use. */
final class Survey {
    private static final int ENTRIES_MAX = 5_000;
    private static final int DIRECTORIES_MAX = 16;
    private static final int STATS_MAX = 24;

    /** So that the small files at the top, such as a README, do not use up the stats. */
    private static final int STATS_PER_DIRECTORY_MAX = 8;

    private static final long LARGE_ENOUGH_BYTES = 16 << 20;
    private static final long NANOS_MAX = Duration.ofSeconds(3).toNanos();

    /** Ends a listing of which enough has been seen. */
    private static final class EnoughListed extends IOException {
        private static final long serialVersionUID = 1;
    }

    /** What one listing showed. */
    private static final class DirectorySample {
        private final Set<String> names = new HashSet<>();
        private final List<ObjectPath> withoutAttributes = new ArrayList<>();
        private int directories;
        private boolean complete;
    }

    private final ProbeClient probe;
    private final CheckResults results;
    private final Deque<ObjectPath> directories = new ArrayDeque<>();
    private final long startNanos;
    private int stats;
    private volatile @Nullable SeenFile largest;
    private volatile @Nullable SeenFile smallest;
    private @Nullable IOException firstFailure;

    Survey(ProbeClient probe, CheckResults results) {
        this.probe = probe;
        this.results = results;
        startNanos = probe.nanos();
    }

    /** Null if no file with content has been seen; likewise {@link #smallest}. */
    @Nullable
    SeenFile largest() {
        return largest;
    }

    @Nullable
    SeenFile smallest() {
        return smallest;
    }

    /** @param search whether to look for files, which takes further requests */
    void run(boolean search) throws IOException {
        DirectorySample root = list(ObjectPath.ROOT);
        report(root);
        if (!search) {
            return;
        }
        statSome(root);
        for (int listed = 1; listed < DIRECTORIES_MAX && !directories.isEmpty() && !isDone(); listed++) {
            try {
                // From both ends in turn, so that the search goes wide and also deep.
                statSome(list(listed % 2 == 0 ? directories.removeLast() : directories.removeFirst()));
            } catch (LarderException e) {
                passOver(e);
            }
        }
        if (firstFailure != null) {
            results.add(
                    Topic.LISTING,
                    largest == null ? CheckResults.Grade.FAILED : CheckResults.Grade.WARNING,
                    "not all that is listed can be used: " + Failures.describe(firstFailure),
                    "");
        }
    }

    private void report(DirectorySample root) {
        int count = root.names.size();
        if (count == 0 && root.complete) {
            results.warn(Topic.LISTING, "the origin is empty", "check its path, unless you mean to fill it");
            return;
        }
        String text = String.format(
                Locale.ROOT,
                "%s%,d %s at the top",
                root.complete ? "" : "at least ",
                count,
                count == 1 ? "entry" : "entries");
        if (!root.withoutAttributes.isEmpty()) {
            text += "; 'ls -l' costs a request for each file";
        }
        boolean webIndex = !probe.origin().listsEveryName();
        results.add(
                Topic.LISTING,
                CheckResults.Grade.OK,
                text,
                webIndex && !root.withoutAttributes.isEmpty()
                        ? "if the server has WebDAV, dav:// or davs:// gets names and sizes in one request"
                        : "");
    }

    private DirectorySample list(ObjectPath directory) throws IOException {
        return probe.ask(() -> {
            DirectorySample contents = new DirectorySample();
            try {
                probe.origin().list(directory, (name, kind, attributes) -> {
                    if (Names.isShowable(name) && contents.names.add(name)) {
                        note(contents, directory.child(name), kind, attributes);
                    }
                    if (contents.names.size() >= ENTRIES_MAX || isLate()) {
                        throw new EnoughListed();
                    }
                });
                contents.complete = true;
            } catch (EnoughListed e) {
                contents.complete = false;
            }
            return contents;
        });
    }

    private void note(DirectorySample contents, ObjectPath path, Kind kind, @Nullable Attributes attributes) {
        if (kind == Kind.DIRECTORY && contents.directories++ < DIRECTORIES_MAX) {
            directories.add(path);
        } else if (kind == Kind.FILE && attributes == null) {
            contents.withoutAttributes.add(path);
        } else if (attributes != null) {
            consider(new SeenFile(path, attributes));
        }
    }

    /** Spread over the listing, since files of one kind tend to stand together. */
    private void statSome(DirectorySample contents) throws IOException {
        List<ObjectPath> files = contents.withoutAttributes;
        int count = Math.min(files.size(), STATS_PER_DIRECTORY_MAX);
        for (int i = 0; i < count && stats < STATS_MAX && !isDone(); i++, stats++) {
            try {
                consider(probe.stat(files.get(i * files.size() / count)));
            } catch (LarderException e) {
                passOver(e);
            }
        }
    }

    private void passOver(LarderException failure) throws LarderException {
        if (failure.reason() == Reason.UNREACHABLE) {
            throw failure;
        }
        firstFailure = firstFailure == null ? failure : firstFailure;
    }

    private void consider(SeenFile file) {
        if (file.attributes().kind() != Kind.FILE || file.sizeBytes() == 0) {
            return;
        }
        SeenFile large = largest;
        SeenFile small = smallest;
        largest = large == null || file.sizeBytes() > large.sizeBytes() ? file : large;
        smallest = small == null || file.sizeBytes() < small.sizeBytes() ? file : small;
    }

    private boolean isDone() {
        SeenFile large = largest;
        return large == null
                ? probe.nanos() - startNanos > 2 * NANOS_MAX
                : large.sizeBytes() >= LARGE_ENOUGH_BYTES || isLate();
    }

    private boolean isLate() {
        return probe.nanos() - startNanos > NANOS_MAX;
    }
}
