package org.larderfs.internal.engine;

import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Version;

/**
 * Stands between a cache and the two places where it makes things durable, its origin and its tracking data. Each change
 * at the origin is two <i>steps</i>, one before and one after it, and each commit is one. A fault strikes at a step.
 */
final class Faults {
    /** Whether the origin answers as if its files had been written just now. */
    volatile boolean provisional;

    private static final Set<String> CHANGES = Set.of(
            "put",
            "delete",
            "makeDirectory",
            "removeDirectory",
            "rename",
            "setTimeAndMode",
            "begin",
            "send",
            "complete",
            "abort");

    /** One step. {@code what} is the method of the origin, or {@code commit}. */
    record DurableStep(String what, boolean done, Object[] arguments) {}

    interface Fault {
        void strike(DurableStep step) throws IOException;
    }

    private final List<String> changes = new CopyOnWriteArrayList<>();
    private volatile Fault fault = step -> {};
    private volatile Consumer<WritableOrigin.Move> onMoved = move -> {};
    private volatile boolean outage;
    private Run run;

    /** One process's life. */
    final class Run {
        private volatile boolean killed;

        Origin around(Origin origin) {
            return guard(WritableOrigin.class, (WritableOrigin) origin);
        }

        void beforeCommit() throws IOException {
            requireAlive();
            fault.strike(new DurableStep("commit", false, new Object[0]));
        }

        private <T> T guard(Class<T> type, T target) {
            return type.cast(Proxy.newProxyInstance(
                    type.getClassLoader(),
                    new Class<?>[] {type},
                    (proxy, method, arguments) -> call(target, method, arguments)));
        }

        private Object call(Object target, Method method, Object[] arguments) throws Throwable {
            String name = method.getName();
            boolean change = CHANGES.contains(name);
            if (change || Set.of("stat", "list", "read", "readDescribed").contains(name)) {
                requireAlive();
                if (outage) {
                    throw unreachable();
                }
            }
            if (change) {
                fault.strike(new DurableStep(name, false, arguments));
            }
            if (name.equals("list")) {
                Origin.ListingSink sink = (Origin.ListingSink) arguments[1];
                arguments[1] = (Origin.ListingSink)
                        (entry, kind, attributes) -> sink.accept(entry, kind, (Attributes) settled(attributes));
            }
            Object result;
            try {
                result = settled(method.invoke(target, arguments));
            } catch (InvocationTargetException e) {
                throw e.getCause();
            }
            if (change) {
                changes.add(
                        name + " " + (arguments[0] instanceof WritableOrigin.Move move ? move.from() : arguments[0]));
                if (arguments[0] instanceof WritableOrigin.Move move) {
                    onMoved.accept(move);
                }
                fault.strike(new DurableStep(name, true, arguments));
            }
            return name.equals("parts")
                    ? ((Optional<?>) result)
                            .map(parts -> guard(WritableOrigin.Parts.class, (WritableOrigin.Parts) parts))
                    : result;
        }

        /** Whether a version is provisional depends on the real time since its file was written. */
        private Object settled(Object answer) {
            return answer instanceof Attributes attributes
                    ? attributes.withVersion(new Version(attributes.version().tag(), provisional))
                    : answer;
        }

        private void requireAlive() throws IOException {
            if (killed) {
                throw new IOException("killed");
            }
        }
    }

    Run newRun() {
        run = new Run();
        return run;
    }

    void set(Fault next) {
        fault = next;
    }

    /** Has a fault strike once, at a step that so many others of its kind come before. */
    void once(int skipped, Predicate<DurableStep> kind, Fault strike) {
        AtomicInteger left = new AtomicInteger(skipped);
        set(step -> {
            if (kind.test(step) && left.getAndDecrement() == 0) {
                strike.strike(step);
            }
        });
    }

    /** Kills the process at the step that so many others come before. */
    void killAfter(int steps) {
        once(steps, step -> true, step -> {
            kill();
            throw new IOException("killed");
        });
    }

    void heal() {
        set(step -> {});
        outage = false;
    }

    void beginOutage() {
        outage = true;
    }

    void kill() {
        run.killed = true;
    }

    boolean isKilled() {
        return run.killed;
    }

    /** Hears of each rename that the origin really makes. */
    void onMoved(Consumer<WritableOrigin.Move> listener) {
        onMoved = listener;
    }

    /** The changes that the origin has made since the last call, like {@code put /a}. */
    List<String> takeChanges() {
        List<String> taken = List.copyOf(changes);
        changes.clear();
        return taken;
    }

    static LarderException unreachable() {
        return new LarderException(Reason.UNREACHABLE, "no answer");
    }
}
