package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.ConditionalPuts;
import org.larderfs.internal.origin.MemoryPayload;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.origin.http.DownloadingOrigin;
import org.larderfs.internal.origin.http.Downloads;
import org.larderfs.internal.origin.http.Transport;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A WebDAV collection. DELETE and MOVE remove whole trees without asking, so each is preceded by a look. */
public final class WebDavOrigin extends DownloadingOrigin implements WritableOrigin, ConditionalPuts {
    private static final Logger LOG = LoggerFactory.getLogger(WebDavOrigin.class);
    private static final String SET_ASIDE = ".larder-removed-";

    private final Url root;
    private final String identity;
    private final Propfinder propfinder;
    private final WebDavChanges changes;
    private final WebDavUploads uploads;
    private final WebDavRenames renames;
    private final Leftovers leftovers;
    private final StorablePaths storable;
    private final HiddenNames hidden;
    private final LinkFiles links = new LinkFiles(this);

    private WebDavOrigin(String spec, OriginSettings settings) throws LarderException {
        super(new Transport(spec, settings), true, settings.clock());
        root = Url.ofSpec(spec).asDirectory();
        identity = root.identity();
        Transport transport = transport();
        Downloads downloads = downloads();
        propfinder = new Propfinder(root, transport, downloads);
        changes = new WebDavChanges(root, transport, propfinder);
        leftovers = new Leftovers(propfinder, changes, settings.clock());
        Moves moves = new Moves(root, transport, propfinder, changes, leftovers, settings.clock());
        uploads = new WebDavUploads(
                root,
                propfinder,
                changes,
                moves,
                leftovers,
                new UploadProof(root, propfinder, downloads),
                new Nextcloud(root, changes));
        renames = new WebDavRenames(propfinder, changes, moves);
        storable = new StorablePaths(root, propfinder);
        hidden = new HiddenNames(propfinder, changes);
    }

    public static Origin open(String spec, OriginSettings settings) throws LarderException {
        return new WebDavOrigin(spec, settings);
    }

    @Override
    public String url(ObjectPath path) {
        return identity + "/" + Names.percentEncode(path.text());
    }

    @Override
    public Attributes stat(ObjectPath path) throws IOException {
        Attributes attributes = propfinder.stat(path);
        if (path.isRoot() && attributes.kind() != Kind.DIRECTORY) {
            throw new LarderException(
                    Reason.NOT_A_DIRECTORY, identity + " is a file: name its directory, or mount it over http(s)://");
        }
        hidden.saw(path);
        return links.resolve(path, attributes);
    }

    @Override
    public void list(ObjectPath directory, ListingSink sink) throws IOException {
        Map<String, Attributes> possibleLinks = new HashMap<>();
        hidden.list(directory, (name, kind, attributes) -> {
            if (TemporaryNames.isTemporary(name)) {
                return;
            }
            if (attributes != null && LinkFiles.mayBeLink(attributes) && Names.isShowable(name)) {
                possibleLinks.put(name, attributes);
            } else {
                sink.accept(name, kind, attributes);
            }
        });
        for (Map.Entry<String, Attributes> file : possibleLinks.entrySet()) {
            Attributes shown = links.resolve(directory.child(file.getKey()), file.getValue());
            sink.accept(file.getKey(), shown.kind(), shown);
        }
    }

    @Override
    protected Url locate(ObjectPath path) {
        return root.child(path);
    }

    @Override
    public Attributes put(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException {
        requireStorable(belowRoot(path));
        hidden.saw(path);
        Attributes stored = uploads.put(path, replaces == null ? null : LinkFiles.asStored(replaces), payload);
        links.forget(path, stored);
        return stored;
    }

    @Override
    public boolean putUnchecked(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException {
        return uploads.putUnchecked(path, replaces, payload);
    }

    @Override
    public void makeSymlink(ObjectPath path, String target) throws IOException {
        try {
            put(path, null, new MemoryPayload(XsymFormat.encode(target), 0));
        } catch (LarderException e) {
            throw e.reason() == Reason.STALE
                    ? new LarderException(Reason.EXISTS, path + " already exists at the origin", e)
                    : e;
        }
    }

    @Override
    public void requireStorable(ObjectPath path) throws IOException {
        storable.require(path);
    }

    @Override
    public void delete(ObjectPath path) throws IOException {
        Attributes present = propfinder.statIfExists(belowRoot(path));
        if (present != null && present.kind() == Kind.DIRECTORY) {
            throw new LarderException(Reason.IS_A_DIRECTORY, path + " is a directory at the origin");
        }
        if (present != null) {
            changes.delete(path, Kind.FILE);
        }
    }

    @Override
    public void makeDirectory(ObjectPath path) throws IOException {
        // Servers disagree on the status for a name that is taken, and some report success.
        if (propfinder.statIfExists(path) != null) {
            throw new LarderException(Reason.EXISTS, path + " already exists at the origin");
        }
        try {
            changes.makeCollection(path);
        } catch (LarderException e) {
            if (e.reason() == Reason.UNSUPPORTED && propfinder.statIfExists(path) != null) {
                throw new LarderException(Reason.EXISTS, path + " already exists at the origin", e);
            }
            throw e;
        }
        leftovers.isNew(path);
        hidden.madeDirectory(path);
    }

    @Override
    public void removeDirectory(ObjectPath path) throws IOException {
        if (propfinder.stat(belowRoot(path)).kind() != Kind.DIRECTORY) {
            throw new LarderException(Reason.NOT_A_DIRECTORY, path + " is not a directory at the origin");
        }
        leftovers.removeFrom(path);
        hidden.list(path, (name, kind, attributes) -> {
            throw new LarderException(Reason.NOT_EMPTY, path + " is not empty at the origin");
        });
        if (hidden.isAllShown(path)) {
            changes.delete(path, Kind.DIRECTORY);
            return;
        }
        ObjectPath aside = path.parent().child(SET_ASIDE + UUID.randomUUID());
        renames.rename(new Move(path, Attributes.directory(0), aside, null, false), () -> {}, () -> {});
        LOG.warn("{} may hold dot files that the server does not list, so it is kept as {}", path, aside);
    }

    @Override
    public Attributes rename(Move move, Runnable progressed) throws IOException {
        belowRoot(move.from());
        requireStorable(belowRoot(move.to()));
        Attributes replaces = move.replaces();
        Move ofFiles = new Move(
                move.from(),
                LinkFiles.asStored(move.source()),
                move.to(),
                replaces == null ? null : LinkFiles.asStored(replaces),
                move.resuming());
        Attributes moved = renames.rename(ofFiles, progressed, () -> removeDirectory(move.to()));
        hidden.moved(move.from(), move.to());
        links.forget(move.to(), moved);
        return move.source().kind() == Kind.SYMLINK
                ? LinkFiles.asLink(moved, move.source().linkTarget())
                : moved;
    }

    private static ObjectPath belowRoot(ObjectPath path) throws LarderException {
        if (path.isRoot()) {
            throw new LarderException(Reason.INVALID, "the origin's root cannot be replaced or removed");
        }
        return path;
    }
}
