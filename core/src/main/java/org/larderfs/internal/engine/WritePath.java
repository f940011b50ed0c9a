package org.larderfs.internal.engine;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadPoolExecutor;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.draft.BaseFiles;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftFactory;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.draft.DraftStore;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.overlay.AttributeWriter;
import org.larderfs.internal.overlay.BaseRecovery;
import org.larderfs.internal.overlay.CommitPolicy;
import org.larderfs.internal.overlay.Creation;
import org.larderfs.internal.overlay.DraftHandles;
import org.larderfs.internal.overlay.DraftOpener;
import org.larderfs.internal.overlay.DraftQuiescer;
import org.larderfs.internal.overlay.GrowingDrafts;
import org.larderfs.internal.overlay.Linking;
import org.larderfs.internal.overlay.LocalAttributes;
import org.larderfs.internal.overlay.NameBookkeeping;
import org.larderfs.internal.overlay.NameFollowers;
import org.larderfs.internal.overlay.Namespace;
import org.larderfs.internal.overlay.NewNames;
import org.larderfs.internal.overlay.OriginAttributes;
import org.larderfs.internal.overlay.OriginChangeExecutor;
import org.larderfs.internal.overlay.OverlayTree;
import org.larderfs.internal.overlay.Removal;
import org.larderfs.internal.overlay.RenameFollowUp;
import org.larderfs.internal.overlay.RenameIntents;
import org.larderfs.internal.overlay.RenamePreparation;
import org.larderfs.internal.overlay.Renaming;
import org.larderfs.internal.overlay.Twins;
import org.larderfs.internal.overlay.UnsentChanges;
import org.larderfs.internal.overlay.UploadEffects;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.read.Growth;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.Volume;
import org.larderfs.internal.writeback.BackgroundWriter;
import org.larderfs.internal.writeback.ConflictNames;
import org.larderfs.internal.writeback.DirtyPressure;
import org.larderfs.internal.writeback.DraftUploader;
import org.larderfs.internal.writeback.Drain;
import org.larderfs.internal.writeback.LateDeletion;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.internal.writeback.PartSender;
import org.larderfs.internal.writeback.PathLocks;
import org.larderfs.internal.writeback.UnlinkedFileRetention;
import org.larderfs.internal.writeback.UploadObstacles;
import org.larderfs.internal.writeback.VersionRepair;
import org.larderfs.internal.writeback.WriteCounters;
import org.larderfs.internal.writeback.WriteThrottle;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.WriteMode;
import org.larderfs.stats.Status;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Builds the packages {@code draft}, {@code writeback} and {@code overlay} into one, and starts and stops them. */
final class WritePath implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(WritePath.class);
    private static final int PROBLEMS_SHOWN = 20;
    private static final long HOUSEKEEPING_MILLIS = 1000;

    private final WriteMode mode;
    private final RetryingOrigin remote;
    private final DirtyBlocks dirty;
    private final DraftIndex drafts = new DraftIndex();
    private final NameFollowers followers = new NameFollowers();
    private final WriteCounters counters = new WriteCounters();
    private final ThreadPoolExecutor uploadThreads = BackgroundWriter.newPool();
    private final Loop housekeeping = new Loop("renames", this::keepHouse);
    private final DraftStore store;
    private final DraftFactory factory;
    private final DirtyPressure pressure;
    private final BackgroundWriter writer;

    private final RenameIntents renames;
    private final OverlayTree tree;
    private final DraftHandles handles;
    private final Namespace namespace;
    private final UnsentChanges unsent;
    private final boolean stepped;

    WritePath(
            EngineSettings settings,
            RetryingOrigin remote,
            Tracking tracking,
            InodeCache inodes,
            Catalog catalog,
            DirtyBlocks dirty,
            BaseFiles bases,
            Growth growth) {
        Clock clock = settings.clock;
        this.mode = settings.write;
        this.stepped = settings.stepped;
        this.remote = remote;
        this.dirty = dirty;
        store = new DraftStore(tracking);
        factory = new DraftFactory(drafts, store, dirty, catalog, clock);
        pressure = new DirtyPressure(dirty, drafts, clock);
        OriginChangeExecutor requests = new OriginChangeExecutor(remote, inodes);
        PathLocks locks = new PathLocks(clock);
        OriginProbe origin = new OriginProbe(remote);
        LocalAttributes local = new LocalAttributes(tracking, clock, settings.originOwners);
        followers.keepInStep(local);

        OriginAttributes originAttributes = new OriginAttributes(origin, inodes, catalog, drafts, local);
        UploadEffects effects = new UploadEffects(inodes, local, originAttributes, followers, counters);
        UnlinkedFileRetention retention = new UnlinkedFileRetention(bases, dirty, clock);
        VersionRepair repair = new VersionRepair(origin, remote, bases, catalog, inodes);
        ConflictNames conflictNames = new ConflictNames(origin, clock);
        PartSender parts = new PartSender(origin, remote, bases, pressure);
        UploadObstacles obstacles = new UploadObstacles(origin, repair, conflictNames, effects);
        LateDeletion deletion = new LateDeletion(origin, retention, effects);
        DraftUploader uploader = new DraftUploader(remote, bases, parts, obstacles, deletion, effects);
        Executor threads = stepped ? Runnable::run : uploadThreads;
        writer = new BackgroundWriter(uploader::send, threads, remote, locks, pressure, counters, settings.writeDelay);
        WriteThrottle throttle = new WriteThrottle(writer, parts, pressure, remote, counters, settings.timeout);

        RenameFollowUp followUp = new RenameFollowUp(drafts, catalog, inodes, local, followers, writer, counters);
        renames = new RenameIntents(tracking, locks, remote, requests, followUp, isWritable());
        GrowingDrafts growing = new GrowingDrafts(remote.appendOnly(), growth, catalog, local, inodes, clock);
        tree = new OverlayTree(drafts, inodes, local, renames, growing);
        BaseRecovery recovery = new BaseRecovery(writer, locks, repair, requests, inodes, growing);
        DraftOpener opener = new DraftOpener(tree, drafts, factory, inodes, local, locks, recovery, growing);
        CommitPolicy policy = new CommitPolicy(mode, writer, renames, clock);
        AttributeWriter attributes =
                new AttributeWriter(originAttributes, local, inodes, drafts, writer, renames, requests);
        handles = new DraftHandles(drafts, opener, bases, recovery, throttle, policy, attributes);

        NewNames names = new NewNames(tree, origin, drafts, writer);
        NameBookkeeping bookkeeping = new NameBookkeeping(inodes, local, followers);
        Creation creation =
                new Creation(tree, names, factory, drafts, throttle, origin, requests, originAttributes, bookkeeping);
        Removal removal =
                new Removal(tree, drafts, opener, writer, policy, retention, origin, requests, bookkeeping, deletion);
        DraftQuiescer quiescer = new DraftQuiescer(writer, uploader, retention, origin, requests);
        RenamePreparation preparation =
                new RenamePreparation(drafts, opener, inodes, names, removal, quiescer, policy, bookkeeping);
        Renaming renaming = new Renaming(tree, names, preparation, renames, origin, requests, inodes, conflictNames);
        Linking linking =
                new Linking(tree, names, opener, quiescer, inodes, origin, requests, originAttributes, bookkeeping);
        Twins twins = new Twins(drafts, inodes, renames, quiescer, recovery, originAttributes, origin, requests);
        unsent = new UnsentChanges(drafts, writer, renames, locks, bases, recovery, bookkeeping, clock);
        namespace = new Namespace(tree, renames, handles, attributes, creation, removal, renaming, linking, twins);
    }

    OverlayTree tree() {
        return tree;
    }

    NameFollowers followers() {
        return followers;
    }

    Descriptor open(ObjectPath path) throws IOException {
        return handles.openForReading(path);
    }

    DraftHandles handles() {
        return handles;
    }

    UnsentChanges unsent() {
        return unsent;
    }

    /** The changes that can be made, unless the mount is read-only. */
    Namespace changes() throws LarderException {
        if (!isWritable()) {
            throw new LarderException(Reason.READ_ONLY, "the mount is read-only; give --write back or --write through");
        }
        return namespace;
    }

    /** Takes up the drafts of earlier runs. Comes before the catalog drops unused versions, since drafts use theirs. */
    void restoreDrafts() throws IOException {
        for (Draft draft : factory.restore()) {
            if (draft.isOpen()) {
                handles.inherit(draft);
            }
            writer.scheduleNow(draft);
        }
    }

    /** Finishes what an earlier run left of its renames, and starts the uploads. Every follower has been added. */
    void start() throws IOException {
        renames.restore();
        if (isWritable() && !stepped) {
            writer.start();
            housekeeping.start();
        } else if (!isWritable() && !drafts.all().isEmpty()) {
            log.warn(
                    "{} changed files are not at the origin yet; they are kept until a mount with --write sends them",
                    drafts.all().size());
        }
        if (mode == WriteMode.BACK && dirty.volumes().stream().noneMatch(Volume::isPersistent)) {
            log.warn("Every volume is in memory, so writes that wait for their upload would not survive a power cut");
        }
    }

    /** What the threads would do next, for a test that runs none. */
    void step() throws IOException {
        writer.step();
        keepHouse();
    }

    private long keepHouse() throws IOException {
        if (remote.isReachable()) {
            renames.retryIfDue();
        }
        store.catchUp();
        if (writer.isIdle()) {
            store.unmarkIfEmpty();
        }
        return HOUSEKEEPING_MILLIS;
    }

    /** Sends everything that has been closed or synced. */
    Drain drain() throws IOException {
        Drain drain = new Drain(remote.clock());
        renames.settleAll(drain::fail);
        if (isWritable()) {
            drain.send(drafts.all(), writer);
        } else {
            drafts.all().stream()
                    .filter(draft -> draft.state().owesOrigin())
                    .forEach(
                            draft -> drain.fail(draft.path(), "the mount is read-only; mount with --write to send it"));
        }
        return drain;
    }

    Status.Writes status() {
        List<Draft> owing = drafts.all().stream()
                .filter(draft -> draft.state().owesOrigin() || draft.state().hasChanges())
                .toList();
        List<Status.Unsent> problems = owing.stream()
                .map(draft -> new Status.Unsent(draft.path().toString(), writer.problemOf(draft)))
                .filter(file -> !file.reason().isEmpty())
                .limit(PROBLEMS_SHOWN)
                .toList();
        return counters.status(mode, pressure, owing.size(), writer.transfers(), problems);
    }

    boolean isHealthy() {
        return !isWritable() || stepped || (writer.isAlive() && housekeeping.isAlive());
    }

    /** Calls off the uploads while the origin is still open, so that they can take their temporary objects away. */
    void stopUploads() {
        housekeeping.stop();
        writer.stop();
        Pools.stop(uploadThreads);
    }

    /** Commits files that are still open: their programs will not get the chance to close them. */
    @Override
    public void close() throws IOException {
        stopUploads();
        housekeeping.close();

        for (Draft draft : drafts.all()) {
            try {
                draft.commit();
            } catch (IOException e) {
                log.error("The last writes to {} are lost: {}", draft.path(), Failures.describe(e));
            }
        }
        handles.keepInherited();
        store.unmarkIfEmpty();
    }

    private boolean isWritable() {
        return mode != WriteMode.READ_ONLY;
    }
}
