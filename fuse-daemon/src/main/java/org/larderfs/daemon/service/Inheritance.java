package org.larderfs.daemon.service;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.fuse.HeldMount;
import org.larderfs.daemon.service.UnixSocket.LinkedChild;
import org.larderfs.daemon.service.UnixSocket.Note;

/**
 * The descriptors that a daemon is started with, by name. They come from systemd's store as in sd_listen_fds(3), or in
 * a first message on standard input from the supervisor or from the daemon that this one replaces.
 */
public final class Inheritance {
    /** Names the socket to the supervisor, where a predecessor passes it on. */
    static final String SUPERVISOR = "supervisor";

    private static final String PARENT = "LARDER_STARTED_BY";
    private static final String DIRECTORY = "LARDER_DIRECTORY";
    private static final String LAUNCHER = "LARDER_LAUNCHER";
    private static final String NAMES = "FDNAMES";
    private static final int FIRST_FROM_SYSTEMD = 3;
    private static final Duration PATIENCE = Duration.ofMinutes(1);

    /** Which of Larder's processes starts a daemon. */
    enum StartedBy {
        SUPERVISOR,
        PREDECESSOR
    }

    private final Map<String, Integer> descriptors = new HashMap<>();

    private Inheritance() {}

    static Inheritance receive() throws IOException {
        Inheritance inheritance = new Inheritance();
        if (isChildOfLarder()) {
            Note first = UnixSocket.STANDARD_INPUT.receive(PATIENCE);
            if (first == null) {
                throw new IOException("the process that started this daemon says nothing");
            }
            String[] names = String.valueOf(first.value(NAMES)).split(":", -1);
            for (int i = 0; i < Math.min(names.length, first.descriptors().size()); i++) {
                inheritance.descriptors.put(names[i], first.descriptors().get(i));
            }
        } else if (System.getenv("LISTEN_PID") != null && ServiceManager.isOurs("LISTEN_PID")) {
            String[] names = System.getenv().getOrDefault("LISTEN_FDNAMES", "").split(":", -1);
            for (int i = 0; i < names.length; i++) {
                inheritance.descriptors.put(names[i], FIRST_FROM_SYSTEMD + i);
            }
        }
        return inheritance;
    }

    /** This process's arguments, after the launcher of whichever version is installed now. */
    static List<String> ownCommand() throws IOException {
        String launcher = System.getenv(LAUNCHER);
        List<String> line = Background.commandLine();
        if (launcher == null || !line.contains("-jar")) {
            throw new IOException("this process was not started by the 'larder' command, so it cannot start a daemon");
        }
        List<String> command = new ArrayList<>(List.of(launcher));
        command.addAll(line.subList(line.indexOf("-jar") + 2, line.size()));
        return command;
    }

    static LinkedChild startDaemon(StartedBy parent, Map<String, Integer> descriptors) throws IOException {
        // Our own directory may be gone by now, or lie in the mount that nobody answers.
        ProcessBuilder builder = new ProcessBuilder(ownCommand())
                .directory(new File("/"))
                .redirectOutput(ProcessBuilder.Redirect.INHERIT)
                .redirectError(ProcessBuilder.Redirect.INHERIT);
        builder.environment().keySet().removeIf(name -> name.startsWith("LISTEN_") || name.equals("WATCHDOG_PID"));
        builder.environment().put(PARENT, parent.name());
        builder.environment().put(DIRECTORY, workingDirectory().toString());
        LinkedChild child = UnixSocket.start(builder);
        List<String> names = List.copyOf(descriptors.keySet());
        child.socket()
                .send(
                        NAMES + "=" + String.join(":", names),
                        names.stream().map(descriptors::get).toList());
        return child;
    }

    /** Where the user gave the command, and so where its relative paths start. */
    public static Path workingDirectory() {
        return isChildOfLarder()
                ? Path.of(System.getenv().getOrDefault(DIRECTORY, "/"))
                : Path.of("").toAbsolutePath();
    }

    public static boolean isChildOfLarder() {
        return System.getenv(PARENT) != null;
    }

    /** The launcher counts takeovers under systemd in this file, and gives up after too many that fail. */
    static void resetFailedStarts() throws IOException {
        String file = System.getenv("LARDER_STARTS");
        if (file != null) {
            Files.deleteIfExists(Path.of(file));
        }
    }

    /** The socket to the daemon that waits to hand over. */
    static @Nullable UnixSocket predecessor() {
        return StartedBy.PREDECESSOR.name().equals(System.getenv(PARENT)) ? UnixSocket.STANDARD_INPUT : null;
    }

    ServiceManager manager() {
        Integer passedOn = descriptors.get(SUPERVISOR);
        if (passedOn != null) {
            return new ServiceManager(new UnixSocket(passedOn));
        }
        return new ServiceManager(
                StartedBy.SUPERVISOR.name().equals(System.getenv(PARENT)) ? UnixSocket.STANDARD_INPUT : null);
    }

    @Nullable
    HeldMount mount() {
        Integer device = descriptors.get(ServiceManager.DEVICE);
        Integer state = descriptors.get(ServiceManager.STATE);
        return device == null || state == null ? null : new HeldMount(device, state);
    }

    /** systemd closes a device whose mount has been removed, and then has only the state left to give. */
    boolean wasUnmounted() {
        HeldMount mount = mount();
        return mount != null ? !mount.isMounted() : descriptors.containsKey(ServiceManager.STATE);
    }
}
