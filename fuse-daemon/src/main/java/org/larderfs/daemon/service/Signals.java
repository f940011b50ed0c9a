package org.larderfs.daemon.service;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandleProxies;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.function.Consumer;

/**
 * Takes over the signals that would end the JVM. A shutdown hook could neither choose the exit status nor see a second
 * signal. {@code sun.misc.Signal} is supported, but naming it in source is a warning that cannot be switched off.
 */
final class Signals {
    /** SIGUSR1. */
    static final int FORWARDED_STOP = 10;

    private Signals() {}

    /** The action is told whether the signal is one that a supervisor has passed on. */
    static void onStop(Consumer<Boolean> action) {
        handle(() -> action.accept(false), "TERM", "INT", "HUP");
        handle(() -> action.accept(true), "USR1");
    }

    private static void handle(Runnable action, String... names) {
        try {
            Class<?> signal = Class.forName("sun.misc.Signal");
            Class<?> handlerType = Class.forName("sun.misc.SignalHandler");
            MethodHandle run = MethodHandles.publicLookup()
                    .findVirtual(Runnable.class, "run", MethodType.methodType(void.class))
                    .bindTo(action);
            Object handler =
                    MethodHandleProxies.asInterfaceInstance(handlerType, MethodHandles.dropArguments(run, 0, signal));
            for (String name : names) {
                signal.getMethod("handle", signal, handlerType)
                        .invoke(null, signal.getConstructor(String.class).newInstance(name), handler);
            }
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException("this Java runtime lacks the module jdk.unsupported", e);
        }
    }
}
