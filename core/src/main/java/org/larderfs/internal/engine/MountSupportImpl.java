package org.larderfs.internal.engine;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.LarderFile;
import org.larderfs.WritableFile;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.metadata.InodeNumbers;
import org.larderfs.internal.metadata.InodeTimes;
import org.larderfs.internal.overlay.DraftHandle;
import org.larderfs.internal.overlay.NameListener;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;

/**
 * The engine's face for a mount. An answer's remaining time is always read before the answer. If a newer answer arrives
 * between the two, it is believed for too short a time, and never an old one for too long.
 */
final class MountSupportImpl implements MountSupport {
    /** An answer with less time left might expire before it is read, and reading it would then ask the origin. */
    private static final long PEEK_NANOS_MIN = TimeUnit.MILLISECONDS.toNanos(50);

    private final LarderImpl larder;
    private final CloseGuard gate;
    private final Engine engine;
    private final InodeCache inodes;
    private final InodeNumbers numbers;
    private final InodeTimes times;

    MountSupportImpl(LarderImpl larder, CloseGuard gate, Engine engine) {
        this.larder = larder;
        this.gate = gate;
        this.engine = engine;
        this.inodes = engine.inodes;
        this.numbers = new InodeNumbers(engine.tracking);
        this.times = new InodeTimes(engine.tracking);
    }

    @Override
    public Clock clock() {
        return engine.clock;
    }

    @Override
    public Believed<Attributes> stat(String path) throws IOException {
        long nanos = believedNanos(ObjectPath.of(path));
        Attributes attributes = larder.stat(path);
        Believed<Attributes> justLearned = nanos == 0 ? peek(path) : null;
        return justLearned != null
                ? new Believed<>(justLearned.value(), justLearned.nanos(), true)
                : new Believed<>(attributes, nanos, nanos == 0);
    }

    @Override
    public @Nullable Believed<Attributes> peek(String path) {
        try {
            ObjectPath parsed = ObjectPath.of(path);
            long nanos = believedNanos(parsed);
            return nanos >= PEEK_NANOS_MIN || engine.writes.tree().isLocal(parsed)
                    ? new Believed<>(larder.statUnlogged(path), nanos, false)
                    : null;
        } catch (IOException e) {
            return null;
        }
    }

    /** The TTL says nothing of a file with unsent changes, which an upload or a conflict may change at any moment. */
    private long believedNanos(ObjectPath path) throws IOException {
        return gate.call(() -> engine.writes.tree().isLocal(path) ? 0 : inodes.attributesBelievedNanos(path));
    }

    @Override
    public long absenceNanos(String path) throws IOException {
        return gate.call(() -> inodes.absenceBelievedNanos(ObjectPath.of(path)));
    }

    @Override
    public Believed<List<DirectoryEntry>> list(String path) throws IOException {
        ObjectPath parsed = ObjectPath.of(path);
        long nanos = inodes.listingBelievedNanos(parsed);
        List<DirectoryEntry> entries = larder.list(path);
        boolean asked = nanos == 0;
        if (asked) {
            nanos = inodes.listingBelievedNanos(parsed);
            entries = nanos >= PEEK_NANOS_MIN ? larder.list(path) : entries;
        }
        return new Believed<>(entries, nanos >= PEEK_NANOS_MIN ? nanos : 0, asked);
    }

    @Override
    public boolean isCold(String path, Attributes version) throws IOException {
        ObjectPath parsed = ObjectPath.of(path);
        return gate.call(() -> engine.remote.isReachable()
                && !engine.writes.tree().isLocal(parsed)
                && !engine.catalog.hasData(parsed, version));
    }

    @Override
    public boolean mayGrow(String path) throws IOException {
        return engine.remote.appendOnly().covers(ObjectPath.of(path));
    }

    @Override
    public Attributes revalidate(String path) throws IOException {
        return gate.call(() -> inodes.revalidate(ObjectPath.of(path)));
    }

    @Override
    public void onChange(Consumer<String> listener) {
        inodes.onChange(path -> listener.accept(path.text()));
    }

    @Override
    public void onUpload(NameListener listener) {
        engine.writes.followers().tell(listener);
    }

    @Override
    public void rename(String from, String to, boolean mayReplace) throws IOException {
        ((ChangesImpl) larder.changes()).rename(from, to, mayReplace);
    }

    @Override
    public WritableFile reopenForWriting(LarderFile file) throws IOException {
        return ((ChangesImpl) larder.changes()).reopen((LarderFileImpl) file);
    }

    @Override
    public MountChanges changes() throws IOException {
        return new MountChanges(gate, engine.writes.changes());
    }

    @Override
    public InodeTimes inodeTimes() {
        return times;
    }

    @Override
    public LarderFile reopen(LarderFile file, boolean forWriting) throws IOException {
        if (!forWriting && ((LarderFileImpl) file).descriptor() instanceof DraftHandle handle) {
            return gate.call(() -> new LarderFileImpl(gate, handle.reopen(false)));
        }
        return reopenForWriting(file);
    }

    @Override
    public LarderFile openVersion(String path, Attributes version) throws IOException {
        ObjectPath parsed = ObjectPath.of(path);
        return gate.call(() -> {
            // Opening it by its path would retire a newer version that is cached beside it.
            for (Catalog.KnownVersion known : engine.catalog.versionsOf(parsed)) {
                try (CachedVersion content =
                        known.attributes().sameContent(version) ? engine.catalog.reopen(known.id()) : null) {
                    if (content != null) {
                        return new LarderFileImpl(gate, engine.reads.reader().openForProgram(content));
                    }
                }
            }
            return new LarderFileImpl(gate, engine.reads.reader().open(parsed, version));
        });
    }

    @Override
    public Attributes statAnew(String path) throws IOException {
        gate.run(() -> inodes.refresh(ObjectPath.of(path)));
        return larder.stat(path);
    }

    @Override
    public boolean isLocal(Attributes attributes) {
        return attributes.version().tag().startsWith(Draft.VERSION_PREFIX);
    }

    @Override
    public InodeNumbers inodeNumbers() {
        return numbers;
    }
}
