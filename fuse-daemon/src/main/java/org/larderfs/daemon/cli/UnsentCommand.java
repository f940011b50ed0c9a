package org.larderfs.daemon.cli;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import org.larderfs.Larder;
import org.larderfs.daemon.config.Quantities;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.Handler;
import org.larderfs.daemon.control.Json;
import org.larderfs.daemon.control.UnsentHandler;
import org.larderfs.daemon.control.UnsentHandler.UnsentEvent;
import org.larderfs.daemon.control.UnsentHandler.UnsentRequest;
import org.larderfs.daemon.control.UnsentHandler.Verb;
import org.larderfs.daemon.fuse.MountTable;
import org.larderfs.daemon.service.Logs;
import org.larderfs.internal.engine.UnmountedCache;
import org.larderfs.internal.engine.UnsentAccess;
import org.larderfs.internal.origin.file.RawPaths;
import org.larderfs.internal.overlay.UnsentChange;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "unsent", description = "Show, save elsewhere or give up changes that the origin lacks.")
final class UnsentCommand implements Callable<Integer> {
    @Parameters(
            index = "0",
            paramLabel = "list|export|discard",
            description = "What to do. Discarding leaves the origin's files as they are.")
    String verb = "";

    @Parameters(
            index = "1..*",
            arity = "0..*",
            paramLabel = "PATH",
            description =
                    "A file or tree in a mount, or a cache directory that is not mounted. Without any, list and export take every mount.")
    List<String> paths = new ArrayList<>();

    @Option(names = "--to", paramLabel = "DIR", description = "Where export puts the files. It replaces nothing there.")
    @Nullable
    Path to;

    @Option(
            names = "--cache-dir",
            paramLabel = "DIR",
            description = "Work on this cache, which is not mounted. Each PATH is then below its origin.")
    @Nullable
    Path cacheDir;

    @Option(names = "--json", description = "Print a line of JSON for each change.")
    boolean json;

    private int reported;

    @Override
    public Integer call() throws IOException {
        Verb chosen = Arrays.stream(Verb.values())
                .filter(known -> known.name().equalsIgnoreCase(verb))
                .findFirst()
                .orElseThrow(() -> Exit.usage("unsent takes list, export or discard, not '" + verb + "'"));
        if ((chosen == Verb.EXPORT) != (to != null)) {
            throw Exit.usage(to == null ? "name the directory to export to with --to DIR" : "only export takes --to");
        }
        if (chosen == Verb.DISCARD && paths.isEmpty()) {
            throw Exit.usage("name the files or trees whose changes are to be discarded"
                    + (cacheDir == null ? "" : "; / stands for all"));
        }
        try (ExportedFiles exported = to == null ? null : new ExportedFiles(to)) {
            int status = run(chosen, exported);
            if (reported == 0 && !json && status == Exit.DONE) {
                System.out.println("No unsent changes");
            }
            return status;
        }
    }

    private int run(Verb chosen, @Nullable ExportedFiles exported) throws IOException {
        if (cacheDir != null) {
            List<String> below =
                    paths.stream().map(path -> path.replaceAll("^/+|/+$", "")).toList();
            return onUnmountedCache(
                    cacheDir, new UnsentRequest(chosen, below.isEmpty() ? List.of("") : below), exported);
        }
        if (paths.size() == 1 && Names.isUnicode(paths.get(0)) && isUnmountedCache(Path.of(paths.get(0)))) {
            return onUnmountedCache(Path.of(paths.get(0)), new UnsentRequest(chosen, List.of("")), exported);
        }
        List<String> named = paths.isEmpty()
                ? Target.all().stream().map(target -> target.localPath("")).toList()
                : paths;
        if (named.isEmpty()) {
            throw Exit.usage("nothing is mounted; name a cache directory with --cache-dir");
        }
        return Target.forEach(
                named,
                target -> target.call(
                        UnsentHandler.COMMAND,
                        new UnsentRequest(chosen, target.paths()),
                        event -> take(
                                event, chosen, target.localPath(event.change().path()), exported)));
    }

    private static boolean isUnmountedCache(Path path) throws IOException {
        return MountTable.containing(MountTable.realPath(path).toString())
                        .filter(mount -> mount.isLarder())
                        .isEmpty()
                && UnmountedCache.isAt(path);
    }

    private int onUnmountedCache(Path directory, UnsentRequest request, @Nullable ExportedFiles exported)
            throws IOException {
        Logs.forCommand();
        try (Larder larder = UnmountedCache.open(directory)) {
            return new UnsentHandler(UnsentAccess.of(larder)).handle(request, new Handler.Call<>() {
                @Override
                public void send(UnsentEvent event) throws IOException {
                    take(event, request.verb(), "/" + event.change().path(), exported);
                }

                @Override
                public void problem(String message) {
                    Terminal.problem(message);
                }
            });
        } catch (LarderException e) {
            throw e.reason() == Reason.IN_USE && String.valueOf(e.getMessage()).contains("by another mount")
                    ? new LarderException(
                            Reason.IN_USE, "the cache in " + directory + " is mounted; name its mount point instead", e)
                    : e;
        }
    }

    private void take(UnsentEvent event, Verb chosen, String shownPath, @Nullable ExportedFiles exported)
            throws IOException {
        UnsentChange change = event.change();
        if (exported != null && !event.data().isEmpty()) {
            exported.write(change, event.offset(), java.util.Base64.getDecoder().decode(event.data()));
            return;
        }
        reported++;
        String path = Names.printable(shownPath);
        String line =
                chosen == Verb.DISCARD ? "Discarded " + path + " (" + change.change() + ")" : describe(change, path);
        if (exported != null) {
            line = "Exported " + path + " to " + Names.printable(RawPaths.toText(exported.finish(change)));
        }
        System.out.println(json ? Json.write(change) : line);
        if (!event.missing().isEmpty()) {
            Terminal.problem(path + " is incomplete: " + describe(event.missing())
                    + " could not be read, and are zeros in the export");
        }
    }

    private static String describe(UnsentChange change, String path) {
        String size = change.hasContent() ? Quantities.formatSize(change.sizeBytes()) : "";
        String note = change.problem().isEmpty() ? "" : ": " + Names.printable(change.problem());
        return String.format(
                Locale.ROOT, "%-7s %10s  %s%s%s", change.change(), size, path, change.open() ? " (open)" : "", note);
    }

    private static String describe(List<Range> missing) {
        Range first = missing.get(0);
        String more = missing.size() == 1 ? "" : " and " + (missing.size() - 1) + " more ranges";
        return "bytes " + first.offset() + "-" + (first.end() - 1) + more;
    }
}
