package org.larderfs.internal.engine;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.function.Predicate;
import org.larderfs.WritableFile;
import org.larderfs.internal.engine.Promises.Mark;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.overlay.UnsentChange;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.stats.Status;

/**
 * Interleaves a program's file and directory operations with uploads, another writer, lost and throttled answers, kills
 * and restarts, all from one seed. Its invariant: every acknowledged write is at the origin under its name or a
 * reported conflict name, or is listed as unsent and can be exported.
 */
final class WriteSimulation implements Closeable {
    private static final int STEPS = 30;
    private static final int MIB = 1 << 20;
    private static final int LARGE_BLOCKS = 9;
    private static final List<String> DIRECTORIES = List.of("a", "b", "a/c");
    private static final List<String> FILES = List.of("f", "g", "a/f", "a/g", "b/f", "a/c/f");

    private record OpenWrite(WritableFile file, Mark mark) {}

    private final Random random;
    private final SteppedCache cache;
    private final SimulatedDisks disks;
    private final Promises promises = new Promises();
    private final List<OpenWrite> open = new ArrayList<>();
    private final List<String> history = new ArrayList<>();
    private long conflictsSeen;
    private WritableOrigin.Move lastMove;

    WriteSimulation(Path home, long seed) throws IOException {
        random = new Random(Hashes.mix(seed, 0));
        cache = new SteppedCache(home);
        disks = new SimulatedDisks(cache, random, this::noteConflicts);
        cache.faults.onMoved(move -> {
            if (move.source().kind() == Kind.DIRECTORY) {
                noteConflicts();
                promises.move(move.from().text(), move.to().text());
                lastMove = move;
            }
        });
    }

    /** Returns what happened, which is the same for the same seed. */
    List<String> run() throws IOException {
        try {
            theirPut("a/f");
            theirPut("f");
            disks.start();
            for (int step = 0; step < STEPS; step++) {
                step();
            }
            restart(random.nextBoolean());
            history.add("unsent at the end: " + cache.sync().size());
            check();
            return history;
        } catch (IOException | AssertionError | RuntimeException e) {
            throw new AssertionError(e + "\nafter\n" + String.join("\n", history), e);
        }
    }

    private void step() throws IOException {
        int choice = random.nextInt(100);
        if (choice < 12) {
            otherWriter();
        } else if (choice < 15) {
            restart(random.nextBoolean());
        } else if (choice < 18) {
            cache.faults.heal();
            attempt("the outage ends", () -> cache.larder().refresh(""));
        } else {
            armFault();
            operate();
            cache.faults.set(step -> {});
            if (cache.faults.isKilled()) {
                restart(true);
            }
        }
    }

    private void armFault() {
        int skipped = random.nextInt(2);
        Predicate<Faults.DurableStep> atOrigin = step -> !step.what().equals("commit");
        switch (random.nextInt(14)) {
            case 0, 1 -> {
                int steps = random.nextInt(7);
                history.add("a kill after " + steps + " durable steps");
                cache.faults.killAfter(steps);
            }
            case 2, 3 -> {
                history.add("a request is throttled, or its answer lost");
                cache.faults.once(random.nextInt(4), atOrigin, step -> {
                    throw Faults.unreachable();
                });
            }
            case 4 -> {
                history.add("an outage begins around a request");
                cache.faults.once(skipped, atOrigin, step -> {
                    cache.faults.beginOutage();
                    throw Faults.unreachable();
                });
            }
            case 5 ->
                cache.faults.once(
                        0, step -> !step.done() && Set.of("put", "rename").contains(step.what()), step -> {
                            Object first = step.arguments()[0];
                            String target =
                                    (first instanceof WritableOrigin.Move move ? move.to() : (ObjectPath) first).text();
                            if (FILES.contains(target)) {
                                theirPut(target);
                            }
                        });
            default -> {}
        }
    }

    private void operate() throws IOException {
        Set<String> files = new HashSet<>(cache.originFiles().keySet());
        cache.unsent().list("").forEach(change -> files.add(change.path()));
        Predicate<String> fits =
                name -> Files.isDirectory(cache.origin.resolve(name).getParent());
        String file = pick(FILES, files::contains);
        String other = pick(FILES, fits);
        String directory = pick(DIRECTORIES, name -> Files.isDirectory(cache.origin.resolve(name)));
        String target = pick(DIRECTORIES, fits.and(name -> !Files.exists(cache.origin.resolve(name))));
        int choice = random.nextInt(100);
        if (choice < 22) {
            attempt("append to " + other, () -> finish(append(other)));
        } else if (choice < 29 && open.size() < 2) {
            attempt("append to " + other + " and keep it open", () -> open.add(append(other)));
        } else if (choice < 35 && !open.isEmpty()) {
            OpenWrite write = open.remove(0);
            attempt("close " + write.mark(), () -> finish(write));
        } else if (choice < 45) {
            attempt("overwrite " + file, () -> overwrite(file, choice == 44 && random.nextInt(3) == 0));
        } else if (choice < 58) {
            attempt("rename " + file + " to " + other, () -> rename(file, other));
        } else if (choice < 64) {
            attempt("delete " + file, () -> delete(file));
        } else if (choice < 73) {
            attempt(
                    "rename " + directory + " to " + target,
                    () -> cache.changes().rename(directory, target));
        } else if (choice < 79) {
            attempt("mkdir " + target, () -> cache.changes().makeDirectory(target, 0755));
        } else if (choice < 81) {
            attempt("rmdir " + directory, () -> cache.changes().removeDirectory(directory));
        } else if (choice < 84) {
            attempt("chmod " + file, () -> cache.changes().setMode(file, 0640));
        } else if (choice < 94) {
            attempt("a minute passes", () -> cache.step(Duration.ofSeconds(61)));
        } else {
            attempt("sync", cache::sync);
        }
    }

    /** Any call may fail. It must then have promised nothing. */
    private void attempt(String what, IoAction call) throws IOException {
        history.add(what);
        try {
            call.run();
        } catch (IOException e) {
            history.add("  fails: " + (e instanceof LarderException known ? known.reason() : "I/O"));
        }
        cache.awaitFetches();
        noteConflicts();
    }

    private void noteConflicts() {
        Status.Writes writes = cache.isRunning() ? cache.larder().status().writes() : null;
        for (; writes != null && conflictsSeen < writes.conflicts(); conflictsSeen++) {
            List<Status.Conflict> recent = writes.recentConflicts();
            Status.Conflict conflict = recent.get(recent.size() - (int) (writes.conflicts() - conflictsSeen));
            history.add("  conflict at " + conflict.path());
            promises.mayMove(conflict.path().substring(1), conflict.keptAs().substring(1));
        }
    }

    /** Now and then the mark goes into a later block, so that the upload needs bytes of the origin's version. */
    private OpenWrite append(String path) throws IOException {
        WritableFile file = cache.open(path);
        Mark mark = promises.newMark(path);
        try {
            long size = file.attributes().sizeBytes();
            write(file, mark, size < MIB && random.nextInt(12) == 0 ? MIB : size);
            cache.awaitFetches();
            return new OpenWrite(file, mark);
        } catch (IOException e) {
            close(file, path);
            throw e;
        }
    }

    private static void write(WritableFile file, Mark mark, long offset) throws IOException {
        file.write(ByteBuffer.wrap(mark.text.getBytes(StandardCharsets.UTF_8)), offset);
    }

    private void finish(OpenWrite write) throws IOException {
        write.mark().names.forEach(promises::mayCommit);
        write.file().close();
        write.mark().acknowledged = true;
    }

    private void close(WritableFile file, String path) throws IOException {
        promises.mayCommit(path);
        file.close();
    }

    /** A large file goes out in parts, and is sometimes cut off by a kill before its close. */
    private void overwrite(String path, boolean large) throws IOException {
        WritableFile file = cache.open(path);
        Mark mark = promises.newMark(path);
        List<Mark> replaced;
        try {
            replaced = promises.in(SteppedCache.read(file));
            cache.awaitFetches();
            replaced.forEach(old -> old.rival = mark);
            file.truncate(0);
        } catch (IOException e) {
            close(file, path);
            throw e;
        }
        try {
            write(file, mark, 0);
            for (int block = 1; large && block < LARGE_BLOCKS; block++) {
                file.write(ByteBuffer.allocate(MIB), (long) block * MIB);
            }
        } catch (IOException e) {
            replaced.forEach(old -> old.destroyed = true);
            close(file, path);
            throw e;
        }
        if (large && random.nextBoolean()) {
            cache.faults.kill();
            return;
        }
        finish(new OpenWrite(file, mark));
        replaced.forEach(old -> old.destroyed = true);
        if (large) {
            // Parts can be exported only once they are joined.
            cache.faults.heal();
            mark.acknowledged = cache.sync().isEmpty();
        }
    }

    private void rename(String from, String to) throws IOException {
        List<Mark> moved = promises.in(seenAt(from));
        if (!from.equals(to) && exists(from)) {
            destroyKnowingly(to);
        }
        for (String name : List.of(from, to)) {
            // Parts can be joined only with all that has been written, so for a file in parts a rename is a sync.
            if (exists(name) && cache.larder().stat(name).sizeBytes() > (long) LARGE_BLOCKS * MIB / 2) {
                promises.mayCommit(name);
            }
        }
        promises.mayMove(from, to);
        cache.changes().rename(from, to);
        moved.stream().filter(mark -> !from.equals(to)).forEach(mark -> mark.names.remove(from));
    }

    private void delete(String path) throws IOException {
        destroyKnowingly(path);
        // A file without changes is deleted whatever its version.
        if (cache.unsent().list(path).isEmpty()) {
            promises.destroy(atOrigin(path));
        }
        cache.changes().delete(path);
    }

    /** The part of a changed file that cannot be read at present is that of the origin's version. */
    private void destroyKnowingly(String path) throws IOException {
        if (isRenameUnsettled()) {
            throw new IOException("the user cannot know what the name holds, and leaves it alone");
        }
        String seen = seenAt(path);
        promises.destroy(seen.startsWith("\0") && !cache.unsent().list(path).isEmpty() ? seen + atOrigin(path) : seen);
    }

    private boolean isRenameUnsettled() throws IOException {
        return cache.unsent().list("").stream()
                .anyMatch(change -> change.change().equals("renamed"));
    }

    private boolean exists(String path) throws IOException {
        try {
            return cache.larder().stat(path) != null;
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
            return false;
        }
    }

    /** What a user who looks at a file sees, and so destroys knowingly. */
    private String seenAt(String path) throws IOException {
        if (!exists(path)) {
            return "";
        }
        Optional<UnsentChange> unsent = cache.unsent().list(path).stream()
                .filter(UnsentChange::hasContent)
                .findFirst();
        return unsent.isPresent() ? cache.export(unsent.get()) : cache.read(path);
    }

    private void otherWriter() throws IOException {
        String path = pick(FILES);
        Path file = cache.origin.resolve(path);
        String from = pick(DIRECTORIES);
        int choice = random.nextInt(8);
        if (choice < 4) {
            theirPut(path);
        } else if (choice < 5 && Files.isRegularFile(file)) {
            history.add("they delete " + path);
            promises.destroy(atOrigin(path));
            Files.delete(file);
        } else if (choice < 7 && Files.isRegularFile(file)) {
            history.add("they back up " + path + " with a hard link");
            cache.changeCtimeAtOrigin(path);
        } else if (Files.isDirectory(cache.origin.resolve(from))) {
            String to = "theirs" + history.size();
            history.add("they rename " + from + " to " + to);
            if (isRenameUnsettled() && lastMove != null) {
                // That may remove the only sign that our rename was made. Its call has failed, so the old names hold.
                promises.mayMove(lastMove.to().text(), lastMove.from().text());
            }
            promises.mayMove(from, to);
            Files.move(cache.origin.resolve(from), cache.origin.resolve(to));
        }
    }

    private void theirPut(String path) throws IOException {
        Mark mark = promises.newMark(path);
        history.add("they write " + mark);
        promises.destroy(atOrigin(path));
        // No two of their versions have one size, so none can pass for another.
        cache.putAtOrigin(path, mark.text + " ".repeat(500 + history.size()));
        mark.acknowledged = true;
    }

    private String atOrigin(String path) throws IOException {
        Path file = cache.origin.resolve(path);
        return Files.isRegularFile(file) ? Files.readString(file, StandardCharsets.ISO_8859_1) : "";
    }

    private void restart(boolean kill) throws IOException {
        history.add(kill ? "kill" : "stop");
        if (kill) {
            promises.killed();
            cache.kill();
        } else {
            open.forEach(write -> write.mark().names.forEach(promises::mayCommit));
            cache.close();
        }
        open.clear();
        cache.faults.heal();
        conflictsSeen = 0;
        if (random.nextInt(3) == 0) {
            history.add(disks.meddle());
            conflictsSeen = 0;
        }
        disks.start();
        check();
    }

    private void check() throws IOException {
        for (UnsentChange change : cache.unsent().list("")) {
            if (change.change().equals("renamed")) {
                attempt("a look settles the rename", () -> cache.larder().stat(change.path()));
            }
        }
        noteConflicts();
        List<Map.Entry<String, String>> files =
                new ArrayList<>(cache.originFiles().entrySet());
        for (UnsentChange change : cache.unsent().list("")) {
            if (change.hasContent()) {
                files.add(Map.entry(change.path(), cache.export(change)));
            }
        }
        promises.check(files);
    }

    /** Mostly a name with which the operation can succeed. */
    private String pick(List<String> names, Predicate<String> promising) {
        List<String> good = names.stream().filter(promising).toList();
        return pick(good.isEmpty() || random.nextInt(10) == 0 ? names : good);
    }

    private String pick(List<String> names) {
        return names.get(random.nextInt(names.size()));
    }

    @Override
    public void close() throws IOException {
        cache.close();
    }
}
