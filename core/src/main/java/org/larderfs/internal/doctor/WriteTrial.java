package org.larderfs.internal.doctor;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.doctor.CheckResults.Fulfilment;
import org.larderfs.internal.doctor.ProbeClient.SeenFile;
import org.larderfs.internal.origin.ConditionalPuts;
import org.larderfs.internal.origin.MemoryPayload;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Stores, replaces, renames and deletes one small file in the origin's root, under a random name that nobody else has. */
final class WriteTrial {
    private static final String LINE = "'larder doctor --try-writes' made this file. It may be deleted.\n";
    private static final String GAP = "another writer's change in the instant before an upload lands is overwritten";

    private final ProbeClient probe;
    private final WritableOrigin origin;
    private final CheckResults results;
    private final Clock clock;
    private final ObjectPath path = ObjectPath.ROOT.child("larder-doctor-" + UUID.randomUUID());
    private final ObjectPath renamed = ObjectPath.ROOT.child(path.name() + "-renamed");

    /** Each upload is a line longer than the last, so it is a new version even where versions rest on the size. */
    private int lines;

    private volatile boolean stored;
    private volatile boolean over;

    WriteTrial(ProbeClient probe, WritableOrigin origin, CheckResults results, Clock clock) {
        this.probe = probe;
        this.origin = origin;
        this.results = results;
        this.clock = clock;
    }

    /** Returns the file's first version, which is outdated by then. */
    synchronized Attributes write() throws IOException {
        Attributes first = probe.ask(() -> origin.put(path, null, nextContent()));
        stored = true;
        requireContent(path);
        Attributes second = probe.ask(() -> origin.put(path, first, nextContent()));
        requireContent(path);
        try {
            requireRename(path, second, renamed);
            requireRename(renamed, probe.stat(renamed).attributes(), path);
            results.ok(Topic.WRITES, "a file was stored, replaced, renamed and read back");
        } catch (LarderException e) {
            if (e.reason() != Reason.UNSUPPORTED) {
                throw e;
            }
            results.warn(
                    Topic.WRITES,
                    "a file was stored, replaced and read back, but the origin cannot rename",
                    "allow MOVE at the server; without it 'mv' copies, and others can see a file half written");
        }
        return first;
    }

    private void requireRename(ObjectPath from, Attributes source, ObjectPath to) throws IOException {
        probe.ask(() -> origin.rename(new WritableOrigin.Move(from, source, to, null, false), () -> {}));
        requireContent(to);
    }

    private void requireContent(ObjectPath name) throws IOException {
        byte[] content = content();
        SeenFile file = probe.stat(name);
        if (file.sizeBytes() != content.length
                || !probe.readStart(file, content.length).equals(ByteBuffer.wrap(content))) {
            results.qualify(Promise.DURABILITY, Fulfilment.BROKEN, "the origin does not keep what it accepts");
            throw new LarderException(Reason.BAD_REPLY, name + " was read back with other bytes than were written");
        }
    }

    synchronized void conditions(Attributes outdated) throws IOException {
        if (!(origin instanceof ConditionalPuts server)) {
            gap("a file system cannot replace a file on a condition, so Larder looks at it just before");
            return;
        }
        boolean guardsNewFiles = !accepts(server, null);
        // Larder leaves out a condition that a server refuses although it holds, so such a refusal protects nothing.
        boolean guardsVersions =
                !accepts(server, outdated) && accepts(server, probe.stat(path).attributes());
        if (guardsNewFiles && guardsVersions) {
            results.ok(Topic.CONDITIONS, "the server refuses an upload over another writer's file or version");
        } else if (guardsNewFiles) {
            gap("the server protects another writer's new file, but not a new version of a file");
        } else if (guardsVersions) {
            gap("the server protects another writer's new version of a file, but not a new file");
        } else {
            gap("the server ignores them, so Larder can only look at a file just before it uploads");
        }
    }

    private boolean accepts(ConditionalPuts server, @Nullable Attributes replaces) throws IOException {
        return probe.ask(() -> server.putUnchecked(path, replaces, nextContent()));
    }

    private void gap(String text) {
        results.warn(Topic.CONDITIONS, text, "do not let two machines write the same file at the same time");
        results.qualify(Promise.DURABILITY, Fulfilment.LIMITED, GAP);
    }

    /** Also after a failure, since an upload whose answer was lost may have been stored. */
    void cleanUp(TimeLimit timeLimit) {
        over = true;
        try {
            timeLimit.run(() -> {
                for (ObjectPath name : List.of(path, renamed)) {
                    remove(name);
                }
            });
        } catch (IOException e) {
            results.fail(
                    Topic.WRITES,
                    "the trial's file " + (stored ? "is" : "may be") + " left at the origin: " + Failures.describe(e),
                    "delete " + path.name() + "* there");
        }
    }

    /** The lock makes it wait for a step that has run out of time, and could still store the file. */
    private synchronized void remove(ObjectPath name) throws IOException {
        if (exists(name)) {
            probe.ask(() -> {
                origin.delete(name);
                return true;
            });
            if (exists(name)) {
                throw new LarderException(Reason.BAD_REPLY, "the origin reported its deletion, but still has it");
            }
        }
    }

    private boolean exists(ObjectPath name) throws IOException {
        try {
            probe.stat(name);
            return true;
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
            return false;
        }
    }

    private MemoryPayload nextContent() throws IOException {
        if (over) {
            throw new InterruptedIOException("the trial is over");
        }
        lines++;
        return new MemoryPayload(content(), clock.epochNanos());
    }

    private byte[] content() {
        return LINE.repeat(lines).getBytes(StandardCharsets.US_ASCII);
    }
}
