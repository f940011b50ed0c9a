package org.larderfs.internal.engine;

import java.io.IOException;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.WritableFile;
import org.larderfs.internal.metadata.InodeNumbers;
import org.larderfs.internal.metadata.InodeTimes;
import org.larderfs.internal.overlay.NameListener;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;

/**
 * What a mount needs of the engine beyond the public API. The kernel keeps copies of our answers, so it must know for
 * how long each one holds, and hear when one stops holding early.
 */
public interface MountSupport {
    /**
     * An answer.
     *
     * @param nanos for how much longer it would be given again without asking the origin
     * @param asked whether the TTL had no answer before this call
     */
    record Believed<T>(T value, long nanos, boolean asked) {}

    static MountSupport of(Larder larder) {
        return ((LarderImpl) larder).mountSupport();
    }

    Clock clock();

    /** As {@link Larder#stat}. */
    Believed<Attributes> stat(String path) throws IOException;

    /** As {@link #stat}, but null in place of a request to the origin or a failure. */
    @Nullable
    Believed<Attributes> peek(String path);

    /** For how much longer a path that was not found is believed to be absent. */
    long absenceNanos(String path) throws IOException;

    /** As {@link Larder#list}. */
    Believed<List<DirectoryEntry>> list(String path) throws IOException;

    /** Whether every read of this version needs the origin, and the origin is thought to be there. */
    boolean isCold(String path, Attributes version) throws IOException;

    /** Whether the file is declared append-only, so that its descriptors follow it at each {@link #stat}. */
    boolean mayGrow(String path) throws IOException;

    /** Asks the origin for a path's attributes, even if the TTL believes the known ones. */
    Attributes revalidate(String path) throws IOException;

    /** Sets who hears of each path for which an earlier answer may no longer hold. The listener must not wait. */
    void onChange(Consumer<String> listener);

    /** Adds a listener for uploads and conflicts. */
    void onUpload(NameListener listener);

    /** As {@link org.larderfs.Changes#rename}. Without {@code mayReplace}, a name that is taken fails as {@code EXISTS}. */
    void rename(String from, String to, boolean mayReplace) throws IOException;

    /** Opens an open file once more, which works also after it has lost its name. */
    WritableFile reopenForWriting(LarderFile file) throws IOException;

    /** Fails as {@code READ_ONLY} unless the mount is writable. */
    MountChanges changes() throws IOException;

    /** As {@link #reopenForWriting}, in either way. */
    LarderFile reopen(LarderFile file, boolean forWriting) throws IOException;

    /** Opens a version that was open before a restart, and asks nobody. If it is gone, reads fail as {@code STALE}. */
    LarderFile openVersion(String path, Attributes version) throws IOException;

    /** As {@link Larder#stat}, with nothing taken on trust from before. */
    Attributes statAnew(String path) throws IOException;

    /** Whether these attributes are those of changes that the origin did not have. */
    boolean isLocal(Attributes attributes);

    InodeNumbers inodeNumbers();

    InodeTimes inodeTimes();
}
