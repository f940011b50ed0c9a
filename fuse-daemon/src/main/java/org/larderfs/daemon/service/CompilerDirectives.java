package org.larderfs.daemon.service;

import java.lang.reflect.Method;
import java.nio.file.Path;
import org.larderfs.internal.task.Pools;

/**
 * Keeps the JVM's optimising compiler to the code that repays it: ciphers and checksums, which only it gives the CPU's
 * instructions, the path of a hit, and the loops of a large cache's start. Everything else that gets hot, the HTTP client
 * above all, is compiled once more by the quick compiler, without the counters that two cores would fight over.
 *
 * <p>The list is in {@code compiler-directives.json}. The JVM's own option for it prints a line on standard output,
 * and its management server is slow to start. So this calls the diagnostic command directly. Where that fails, a young
 * daemon is slower.
 */
public final class CompilerDirectives {
    /** The launcher sets this together with the compilers' thresholds. */
    private static final String WANTED = "larder.compilerDirectives";

    private CompilerDirectives() {}

    public static void applyInBackground() {
        if (Boolean.getBoolean(WANTED)) {
            Pools.thread("directives", CompilerDirectives::apply).start();
        }
    }

    private static void apply() {
        try {
            Path file = Path.of(System.getProperty("java.class.path")).resolveSibling("lib/compiler-directives.json");
            execute("Compiler.directives_add \"" + file + '"');
        } catch (ReflectiveOperationException | RuntimeException | LinkageError e) {
            // The log is not set up yet, and nothing but speed depends on this.
            return;
        }
    }

    private static void execute(String command) throws ReflectiveOperationException {
        // This loads the native code of the other class.
        Class.forName("com.sun.management.internal.PlatformMBeanProviderImpl");
        Class<?> commands = Class.forName("com.sun.management.internal.DiagnosticCommandImpl");
        Method instance = commands.getDeclaredMethod("getDiagnosticCommandMBean");
        Method execute = commands.getDeclaredMethod("executeDiagnosticCommand", String.class);
        instance.setAccessible(true);
        execute.setAccessible(true);
        execute.invoke(instance.invoke(null), command);
    }
}
