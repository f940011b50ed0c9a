package org.larderfs.internal.engine;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.larderfs.Changes;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.Precache;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.FileRanges;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.UsedName;
import org.larderfs.model.Watcher;
import org.larderfs.stats.Backlog;
import org.larderfs.stats.ReplayProgress;
import org.larderfs.stats.Status;

/** The public API on top of the engine: it parses paths, and keeps calls out once the engine is closing. */
public final class LarderImpl implements Larder {
    private final Engine engine;
    private final CloseGuard gate = new CloseGuard();

    public static LarderImpl open(EngineSettings settings) throws IOException {
        return new LarderImpl(Engine.open(settings));
    }

    LarderImpl(Engine engine) {
        this.engine = engine;
    }

    UnsentAccess unsent() {
        return new UnsentAccess(gate, engine.writes.unsent());
    }

    NamelessFiles namelessFiles() {
        return new NamelessFiles(gate, engine.writes.handles());
    }

    /** What a mount needs beyond the public API. */
    public MountSupport mountSupport() {
        return new MountSupportImpl(this, gate, engine);
    }

    @Override
    public Attributes stat(String path) throws IOException {
        try {
            Attributes attributes = statUnlogged(path);
            engine.nameLog.note(ObjectPath.of(path), UsedName.Use.LOOKUP);
            return attributes;
        } catch (LarderException e) {
            if (e.reason() == Reason.NOT_FOUND) {
                engine.nameLog.note(ObjectPath.of(path), UsedName.Use.MISSING);
            }
            throw e;
        }
    }

    /** For a lookup that no program has asked for, and that is therefore no part of a profile. */
    Attributes statUnlogged(String path) throws IOException {
        return gate.call(() -> {
            ObjectPath parsed = ObjectPath.of(path);
            Attributes latest = engine.writes.tree().stat(parsed);
            return Objects.requireNonNullElse(engine.inspector.offlineFallback(parsed), latest);
        });
    }

    @Override
    public List<DirectoryEntry> list(String path) throws IOException {
        ObjectPath directory = ObjectPath.of(path);
        List<DirectoryEntry> entries = gate.call(() -> engine.writes.tree().list(directory));
        engine.nameLog.note(directory, UsedName.Use.LISTING);
        return entries;
    }

    @Override
    public LarderFile open(String path) throws IOException {
        return gate.call(() -> {
            ObjectPath parsed = ObjectPath.of(path);
            Descriptor latest = engine.writes.open(parsed);
            Attributes master = engine.inspector.offlineFallback(parsed);
            if (master != null) {
                latest.close();
                return new LarderFileImpl(gate, engine.reads.reader().open(parsed, master));
            }
            engine.precacher.opened(parsed);
            return new LarderFileImpl(gate, latest);
        });
    }

    @Override
    public Changes changes() throws IOException {
        return new ChangesImpl(gate, engine.writes.changes(), engine.precacher);
    }

    @Override
    public void refresh(String path) throws IOException {
        ObjectPath tree = ObjectPath.of(path);
        gate.run(() -> {
            engine.inodes.refresh(tree);
            engine.inspector.refresh(tree);
        });
    }

    @Override
    public List<FileRanges> profile(List<String> paths) throws IOException {
        List<ObjectPath> trees = parse(paths);
        return gate.call(() -> engine.readLog.profile(trees));
    }

    @Override
    public List<UsedName> usedNames(List<String> paths) throws IOException {
        List<ObjectPath> trees = parse(paths);
        return gate.call(() -> engine.nameLog.profile(trees));
    }

    private static List<ObjectPath> parse(List<String> paths) throws LarderException {
        List<ObjectPath> trees = new ArrayList<>();
        for (String path : paths) {
            trees.add(ObjectPath.of(path));
        }
        return trees;
    }

    @Override
    public List<String> replay(List<FileRanges> profile, Watcher<ReplayProgress> watcher) throws IOException {
        return replay(List.of(), profile, watcher);
    }

    @Override
    public List<String> replay(List<UsedName> names, List<FileRanges> profile, Watcher<ReplayProgress> watcher)
            throws IOException {
        return gate.call(() -> engine.reads.newReplay().run(names, profile, watcher));
    }

    @Override
    public List<String> sync(Watcher<Backlog> watcher) throws IOException {
        return gate.call(() -> new Sync(engine, watcher).run());
    }

    @Override
    public Precache precache() {
        return new PrecacheImpl(
                gate, engine.precacher, engine.inspector, engine.scrubber, engine.nameLog, engine.writes.tree());
    }

    @Override
    public Status status() {
        return engine.status();
    }

    @Override
    public boolean isHealthy() {
        return engine.isHealthy();
    }

    @Override
    public void disconnect() {
        engine.remote.disconnect();
    }

    @Override
    public void close() throws IOException {
        if (gate.shut()) {
            disconnect();
            gate.drain();
            engine.close();
        }
    }
}
