package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.daemon.fuse.SavedState.Recorded;
import org.larderfs.daemon.fuse.SavedState.SavedContent;
import org.larderfs.daemon.fuse.SavedState.SavedFile;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.engine.NamelessFiles;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Names;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import ru.serce.jnrfuse.ErrorCodes;

/**
 * Carries open files from one daemon to the next. A handle comes back on exactly the content that the kernel has pages
 * of, or as a {@link LostFile}: with EIO if it could write, so that lost writes never pass silently, else with ESTALE.
 */
final class Resumption {
    private static final Logger LOG = LoggerFactory.getLogger(Resumption.class);

    /** On a writable mount each open file is checked at the origin. */
    private static final int THREADS_MAX = 32;

    private final Larder larder;
    private final MountSupport support;
    private final NamelessFiles nameless;
    private final NodeTable table;
    private final FileOperations files;
    private final Invalidations invalidations;
    private final boolean writable;

    Resumption(
            Larder larder,
            MountSupport support,
            NodeTable table,
            FileOperations files,
            Invalidations invalidations,
            boolean writable) {
        this.larder = larder;
        this.support = support;
        this.nameless = NamelessFiles.of(larder);
        this.table = table;
        this.files = files;
        this.invalidations = invalidations;
        this.writable = writable;
    }

    /** Comes when no request is running, just before the cache is closed, which makes the named files durable. */
    void prepare() throws IOException {
        for (Node node : files.openNodes()) {
            FileHandle handle = node.anyHandle();
            if (handle != null && !(handle.file() instanceof LostFile)) {
                node.handOver(table.pathOf(node.id()) == null ? keep(handle.file()) : 0);
            }
        }
    }

    /** 0 for a file that has no content of its own. */
    private long keep(LarderFile file) throws IOException {
        try {
            return nameless.keepForNextRun(file);
        } catch (LarderException e) {
            if (e.reason() != Reason.INVALID) {
                throw e;
            }
            return 0;
        }
    }

    /** Opens the recorded handles again. The table has been restored, and no request is running yet. */
    void resume(Recorded recorded) throws IOException {
        Map<Long, List<SavedFile>> byNode = recorded.files().stream().collect(Collectors.groupingBy(SavedFile::nodeId));
        ThreadPoolExecutor threads = Pools.bounded("resume", THREADS_MAX, byNode.size() + 1);
        List<LarderFile> versions = new ArrayList<>();
        try {
            // Opening a path drops its older versions from the cache, unless they are in use.
            for (Map.Entry<Long, List<SavedFile>> open : byNode.entrySet()) {
                SavedContent content = recorded.contents().get(open.getKey());
                if (content != null && isOrigins(content)) {
                    versions.add(openVersion(content, open.getValue().get(0)));
                }
            }
            List<CompletableFuture<Void>> work = new ArrayList<>();
            for (Map.Entry<Long, List<SavedFile>> open : byNode.entrySet()) {
                SavedContent content = recorded.contents().get(open.getKey());
                Node node = table.find(open.getKey());
                if (content != null && node != null) {
                    work.add(CompletableFuture.runAsync(() -> resume(node, content, open.getValue()), threads));
                }
            }
            work.forEach(CompletableFuture::join);
        } finally {
            threads.shutdown();
            for (LarderFile version : versions) {
                version.close();
            }
        }
        nameless.dropUnresumed();
    }

    private void resume(Node node, SavedContent content, List<SavedFile> handles) {
        boolean lost = false;
        try (LarderFile kept = content.token() == 0 ? null : resumeNameless(content.token())) {
            for (SavedFile handle : handles) {
                LarderFile file = content.unsynced() ? null : reopen(node, content, handle, kept);
                if (file == null) {
                    lost = true;
                    file = new LostFile(content.attributes(), handle.writes() ? ErrorCodes.EIO() : ErrorCodes.ESTALE());
                }
                files.adopt(new FileHandle(handle.handle(), node, handle.writes(), file));
            }
        } catch (IOException e) {
            LOG.debug("a deleted file could not be closed: {}", Failures.describe(e));
        }
        if (lost) {
            LOG.warn(
                    content.unsynced()
                            ? "the writes to /{} since its last close or fsync are lost; its open descriptors fail"
                            : "/{} is no longer the file that was open; its open descriptors fail",
                    Names.printable(handles.get(0).path()));
            node.lose();
            invalidations.outdated(node);
            invalidations.contentChanged(node.id());
        } else {
            // The token is used up.
            node.handOver(0);
        }
    }

    private @Nullable LarderFile resumeNameless(long token) {
        try {
            return nameless.resume(token);
        } catch (IOException e) {
            LOG.debug("a deleted file has not been kept: {}", Failures.describe(e));
            return null;
        }
    }

    private @Nullable LarderFile reopen(Node node, SavedContent content, SavedFile handle, @Nullable LarderFile kept) {
        Attributes before = content.attributes();
        boolean local = support.isLocal(before);
        try {
            if (kept != null) {
                return support.reopen(kept, handle.writes());
            }
            String path = table.pathOf(node.id());
            if (path != null && !content.displaced() && (writable || local)) {
                LarderFile file = openIfThere(path, handle.writes());
                if (file != null && isSame(before, file.attributes(), local, handle.writes())) {
                    return file;
                }
                if (file != null) {
                    file.close();
                }
            }
            return handle.writes() || !isOrigins(content) ? null : openVersion(content, handle);
        } catch (IOException e) {
            LOG.warn("cannot open /{} again: {}", Names.printable(handle.path()), Failures.describe(e));
            return null;
        }
    }

    /** Whether the content is a version that the origin has, or had. */
    private boolean isOrigins(SavedContent content) {
        return !content.unsynced()
                && !content.displaced()
                && content.token() == 0
                && !support.isLocal(content.attributes());
    }

    private LarderFile openVersion(SavedContent content, SavedFile handle) throws IOException {
        return support.openVersion(
                Objects.requireNonNullElse(table.pathOf(handle.nodeId()), handle.path()), content.attributes());
    }

    private @Nullable LarderFile openIfThere(String path, boolean writes) throws IOException {
        try {
            return writes ? larder.changes().open(path) : larder.open(path);
        } catch (LarderException e) {
            if (writes) {
                throw e;
            }
            // A reader can still finish its own version from the cache.
            return null;
        }
    }

    /** Unsent changes get another version in each run and with their upload, but keep their size and exact time. */
    private static boolean isSame(Attributes before, Attributes now, boolean local, boolean writes) {
        if (local) {
            return now.sizeBytes() == before.sizeBytes() && now.mtimeNanos() == before.mtimeNanos();
        }
        return writes ? now.matches(before) : now.sameContent(before);
    }
}
