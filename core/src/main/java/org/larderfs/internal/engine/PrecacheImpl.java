package org.larderfs.internal.engine;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.larderfs.Precache;
import org.larderfs.internal.inspect.Inspector;
import org.larderfs.internal.inspect.Scrubber;
import org.larderfs.internal.overlay.OverlayTree;
import org.larderfs.internal.precache.Precacher;
import org.larderfs.internal.precache.WarmRequest;
import org.larderfs.internal.profile.NameLog;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.FileChecksums;
import org.larderfs.model.Watcher;
import org.larderfs.stats.PathReport;
import org.larderfs.stats.Tally;

/** The public face of the precache. It knows the origin's files only, so local changes are answered for here. */
final class PrecacheImpl implements Precache {
    private final CloseGuard gate;
    private final Precacher precacher;
    private final Inspector inspector;
    private final Scrubber scrubber;
    private final NameLog nameLog;
    private final OverlayTree tree;

    PrecacheImpl(
            CloseGuard gate,
            Precacher precacher,
            Inspector inspector,
            Scrubber scrubber,
            NameLog nameLog,
            OverlayTree tree) {
        this.tree = tree;
        this.gate = gate;
        this.precacher = precacher;
        this.inspector = inspector;
        this.scrubber = scrubber;
        this.nameLog = nameLog;
    }

    @Override
    public Warming warm(List<String> paths, Set<Option> options) throws IOException {
        List<ObjectPath> roots = new ArrayList<>();
        for (String path : paths) {
            roots.add(ObjectPath.of(path));
        }
        if (options.contains(Option.FORCE)) {
            roots.forEach(inspector::refresh);
        }
        WarmRequest request =
                gate.call(() -> precacher.warm(roots, options.contains(Option.FORCE), options.contains(Option.PIN)));
        return patience -> gate.call(() -> precacher.await(request, patience));
    }

    @Override
    public PathReport info(String path) throws IOException {
        ObjectPath parsed = ObjectPath.of(path);
        return gate.call(
                () -> tree.isLocal(parsed) ? Inspector.ofDirty(parsed, tree.stat(parsed)) : inspector.info(parsed));
    }

    @Override
    public Optional<FileChecksums> checksums(String path) throws IOException {
        ObjectPath parsed = ObjectPath.of(path);
        return gate.call(() -> tree.isLocal(parsed) ? Optional.empty() : inspector.checksums(parsed));
    }

    @Override
    public Map<String, String> extendedAttributes(String path, boolean ask) throws IOException {
        ObjectPath parsed = ObjectPath.of(path);
        return gate.call(() -> tree.isLocal(parsed) ? Map.of() : inspector.extendedAttributes(parsed, ask));
    }

    @Override
    public Tally evict(String path) throws IOException {
        ObjectPath tree = ObjectPath.of(path);
        return gate.call(() -> {
            nameLog.forget(tree);
            return precacher.evict(tree, inspector::cachedBytes);
        });
    }

    @Override
    public Tally verify(Watcher<Tally> watcher) throws IOException {
        return gate.call(() -> scrubber.verify(watcher));
    }
}
