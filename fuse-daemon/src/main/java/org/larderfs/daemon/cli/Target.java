package org.larderfs.daemon.cli;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import org.larderfs.daemon.control.Command;
import org.larderfs.daemon.control.ControlClient;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.ProcessHandler;
import org.larderfs.daemon.control.ProcessHandler.DaemonProcess;
import org.larderfs.daemon.fuse.MountTable;
import org.larderfs.internal.util.Names;

/**
 * A running mount that a command is about.
 *
 * @param paths the arguments that lie in it, as paths below its origin: no leading slash, and empty for the root
 */
record Target(MountTable.MountEntry mount, List<String> paths) {
    /** What a command does with one mount. */
    interface TargetAction {
        int run(Target target) throws IOException;
    }

    /** The mount that a path lies in. The path need not exist. Arguments are strings, as a name may not be UTF-8. */
    static Target of(String argument) throws IOException {
        if (argument.isEmpty()) {
            throw Exit.usage("a path is empty; name a file or directory in a Larder mount");
        }
        String path = realPath(argument);
        MountTable.MountEntry mount = MountTable.containing(path)
                .filter(MountTable.MountEntry::isLarder)
                .orElseThrow(() -> Exit.usage(argument + " is not in a Larder mount; 'larder status' lists them"));
        String below = mount.root() + "/" + path.substring(mount.mountPoint().length());
        return new Target(mount, List.of(below.replaceAll("/+", "/").replaceAll("^/|/$", "")));
    }

    /** Runs the action once for each mount that the paths lie in, and returns the worst status. */
    static int forEach(List<String> arguments, TargetAction action) throws IOException {
        Map<MountTable.MountEntry, List<String>> paths = new LinkedHashMap<>();
        for (String argument : arguments) {
            Target target = of(argument);
            paths.computeIfAbsent(target.mount, mount -> new ArrayList<>()).addAll(target.paths);
        }
        int worst = Exit.DONE;
        for (Map.Entry<MountTable.MountEntry, List<String>> entry : paths.entrySet()) {
            int status = action.run(new Target(entry.getKey(), entry.getValue()));
            if (worst == Exit.DONE || (worst == Exit.NOT_READY && status != Exit.DONE)) {
                worst = status;
            }
        }
        return worst;
    }

    /** Every Larder mount, each once however often it is bound. */
    static List<Target> all() throws IOException {
        return MountTable.read().stream()
                .filter(MountTable.MountEntry::isLarder)
                .collect(Collectors.toMap(
                        MountTable.MountEntry::device, mount -> mount, (first, bound) -> first, LinkedHashMap::new))
                .values()
                .stream()
                .map(mount -> new Target(mount, List.of("")))
                .toList();
    }

    /** Runs a command in this mount's daemon, prints its problems, and returns its exit status. */
    <A, E> int call(Command<A, E> command, A arguments, ControlClient.EventListener<E> events) throws IOException {
        return ControlClient.call(mount, command, arguments, events, problem -> Terminal.problem(localised(problem)));
    }

    /** The daemon starts a problem with the path below its origin, which looks like another file to the user. */
    String localised(String problem) {
        for (String path : paths) {
            String start = Names.printable("/" + path);
            if (!path.isEmpty() && (problem.startsWith(start + " ") || problem.startsWith(start + ":"))) {
                return Names.printable(localPath(path)) + problem.substring(start.length());
            }
        }
        return problem;
    }

    /** Empty while no daemon answers, and for one of a release that does not say. */
    Optional<DaemonProcess> process() {
        List<DaemonProcess> replies = new ArrayList<>();
        try {
            ControlClient.call(mount, ProcessHandler.COMMAND, "", replies::add, problem -> {});
        } catch (IOException e) {
            return Optional.empty();
        }
        return replies.stream().findFirst();
    }

    /** A path below the origin as the user would name it. Pass it through {@link Names#printable} to print it. */
    String localPath(String path) {
        String full = ("/" + path).replaceAll("/+", "/");
        String below = mount.root().equals("/") || !full.startsWith(mount.root())
                ? full
                : full.substring(mount.root().length());
        return mount.mountPoint() + (below.equals("/") ? "" : below);
    }

    private static String realPath(String path) {
        if (Names.isUnicode(path)) {
            return MountTable.realPath(Path.of(path)).toString();
        }
        int slash = path.lastIndexOf('/');
        return realPath(slash < 0 ? "." : path.substring(0, Math.max(1, slash))) + "/" + path.substring(slash + 1);
    }
}
