package org.larderfs.daemon.service;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.classic.spi.ThrowableProxyUtil;
import ch.qos.logback.classic.util.LevelToSyslogSeverity;
import ch.qos.logback.core.AppenderBase;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.fuse.LibC;
import org.larderfs.internal.tracking.PrivateFiles;
import org.larderfs.internal.util.Names;
import org.slf4j.LoggerFactory;

/** Sends the log to a file, syslog, the journal or standard error, each in the form that suits it. */
public final class Logs extends AppenderBase<ILoggingEvent> {
    private static final int SYSLOG_DAEMON = 3 << 3;
    private static final int HELD_MAX = 100;

    /** libc keeps the pointer, so the name must outlive the call. */
    private static final long SYSLOG_NAME = LibC.CALLS.strdup(LibC.string("larder"));

    private final BiConsumer<ILoggingEvent, String> sink;

    /** Until the mount is up: a start that fails says why in one line, which its warnings would only repeat. */
    private final List<ILoggingEvent> held = new ArrayList<>();

    private boolean holding;

    /** Whoever starts a mount should see the warnings of the start, even if the log goes elsewhere. */
    private boolean echoing;

    private Logs(BiConsumer<ILoggingEvent, String> sink, boolean holding) {
        this.sink = sink;
        this.holding = holding;
    }

    static Logs configure(MountConfig config, boolean detached) throws IOException {
        Level level = Level.toLevel(config.logLevel());
        Logs logs = new Logs(sink(config, detached), level.isGreaterOrEqual(Level.INFO));
        logs.echoing = detached || config.logFile().isPresent();
        return install(logs, level);
    }

    /** For a command that opens a cache by itself. It says what went wrong in its own words, so only errors are logged. */
    public static void forCommand() {
        install(new Logs((event, line) -> System.err.println("larder: " + line), false), Level.ERROR);
    }

    /** For a command that shows warnings and errors among its own results. */
    public static void warningsTo(Consumer<String> sink) {
        install(new Logs((event, line) -> sink.accept(line), false), Level.WARN);
    }

    private static Logs install(Logs appender, Level level) {
        LoggerContext context = (LoggerContext) LoggerFactory.getILoggerFactory();
        context.reset();
        appender.setContext(context);
        appender.start();
        Logger root = context.getLogger(Logger.ROOT_LOGGER_NAME);
        root.addAppender(appender);
        // At lower levels the HTTP libraries print headers, credentials included.
        root.setLevel(level.isGreaterOrEqual(Level.WARN) ? level : Level.WARN);
        context.getLogger("org.larderfs").setLevel(level);
        return appender;
    }

    /** Writes what was logged during the start, and from now on everything at once. */
    synchronized void release() {
        writeHeld();
        echoing = false;
    }

    private void writeHeld() {
        holding = false;
        held.forEach(this::append);
        held.clear();
    }

    @Override
    protected void append(ILoggingEvent event) {
        if (holding) {
            event.prepareForDeferredProcessing();
            held.add(event);
            // An error may be the only record of something that was done to the cache.
            if (held.size() == HELD_MAX || event.getLevel() == Level.ERROR) {
                writeHeld();
            }
            return;
        }
        sink.accept(event, Names.printable(event.getFormattedMessage()));
        if (echoing && event.getLevel() == Level.WARN) {
            System.err.println("larder: warning: " + Names.printable(event.getFormattedMessage()));
        }
        if (event.getThrowableProxy() != null) {
            ThrowableProxyUtil.asString(event.getThrowableProxy())
                    .lines()
                    .forEach(line -> sink.accept(event, "  " + Names.printable(line.strip())));
        }
    }

    private static BiConsumer<ILoggingEvent, String> sink(MountConfig config, boolean detached) throws IOException {
        if (config.logFile().isPresent()) {
            Path file = config.logFile().get();
            try {
                appendTo(file, "");
            } catch (NoSuchFileException e) {
                throw new IOException("the directory of the log file " + file + " does not exist; create it first", e);
            } catch (AccessDeniedException e) {
                throw new IOException("this user may not write the log file " + file + "; name another", e);
            }
            return (event, line) -> appendOrPrint(file, stamped(event, line) + "\n");
        }
        if (detached) {
            LibC.CALLS.openlog(SYSLOG_NAME, 1, SYSLOG_DAEMON);
            return (event, line) ->
                    LibC.CALLS.syslog(LevelToSyslogSeverity.convert(event), LibC.string("%s"), LibC.string(line));
        }
        if (isJournal()) {
            // The journal adds the time itself, and takes the prefix as the priority.
            return (event, line) -> System.err.println("<" + LevelToSyslogSeverity.convert(event) + ">" + line);
        }
        return (event, line) -> System.err.println(stamped(event, line));
    }

    /** The variable alone is not enough: a program that a service starts inherits it, whatever its standard error. */
    private static boolean isJournal() throws IOException {
        String stream = System.getenv("JOURNAL_STREAM");
        Path stderr = Path.of("/proc/self/fd/2");
        return stream != null
                && stream.equals(Files.getAttribute(stderr, "unix:dev") + ":" + Files.getAttribute(stderr, "unix:ino"));
    }

    private static String stamped(ILoggingEvent event, String line) {
        return event.getInstant().truncatedTo(ChronoUnit.SECONDS) + " " + event.getLevel() + " " + line;
    }

    private static void appendOrPrint(Path file, String text) {
        try {
            appendTo(file, text);
        } catch (IOException e) {
            System.err.print(text);
        }
    }

    /**
     * Opens the file for each line, so that it can be rotated without telling the daemon. A new file is
     * private, since the log names files and servers.
     */
    private static void appendTo(Path file, String text) throws IOException {
        if (Files.notExists(file)) {
            PrivateFiles.open(file).close();
        }
        try (OutputStream out = Files.newOutputStream(file, StandardOpenOption.APPEND)) {
            out.write(text.getBytes(StandardCharsets.UTF_8));
        }
    }
}
