package org.larderfs.internal.tier;

import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.TierOracle;
import org.larderfs.model.TierOracle.Advice;
import org.larderfs.model.TierOracle.Answer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Puts a library user's oracle in front of the standard one, and keeps its faults from the cache. It is not asked about
 * a tier that a rule refuses or that does not work, and any answer that cannot be followed gives way to the standard.
 */
public final class SuppliedOracle implements Oracle {
    private static final Logger log = LoggerFactory.getLogger(SuppliedOracle.class);
    private static final long SLOW_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    /** One slow answer may be a pause of the JVM. */
    private static final int SLOW_IN_A_ROW_MAX = 3;

    private static final long REST_NANOS = TimeUnit.MINUTES.toNanos(1);

    private final TierOracle supplied;
    private final Oracle standard;
    private final Clock clock;

    /** An oracle that reads from the cache would otherwise be asked about that read, without end. */
    private final ThreadLocal<Boolean> asking = ThreadLocal.withInitial(() -> false);

    private final AtomicInteger slowInARow = new AtomicInteger();
    private final AtomicLong quietUntilNanos;
    private volatile long restsUntilNanos;

    public SuppliedOracle(TierOracle supplied, Oracle standard, Clock clock) {
        this.supplied = supplied;
        this.standard = standard;
        this.clock = clock;
        this.restsUntilNanos = clock.nanos();
        this.quietUntilNanos = new AtomicLong(restsUntilNanos);
    }

    @Override
    public Verdict consult(Subject subject, Tier tier, @Nullable Volume holder) {
        Verdict usual = standard.consult(subject, tier, holder);
        long startNanos = clock.nanos();
        if (usual.answer() == Answer.NO_SALE || startNanos - restsUntilNanos < 0 || asking.get()) {
            return usual;
        }
        boolean present = holder != null && holder == usual.volume();
        asking.set(true);
        try {
            Advice advice = supplied.consult(new TierOracle.Question(
                    subject.path().toString(),
                    subject.sizeBytes(),
                    tier.name(),
                    tier.volumes().stream().map(Volume::directory).toList(),
                    present,
                    new Advice(usual.answer(), usual.order())));
            return follow(Objects.requireNonNull(advice, "the oracle returned null"), usual, present, subject, tier);
        } catch (Throwable e) {
            // An Error too would end the invalidator or the copier that is asking.
            warn(subject, e);
            return usual;
        } finally {
            asking.set(false);
            noteDuration(clock.nanos() - startNanos);
        }
    }

    private Verdict follow(Advice advice, Verdict usual, boolean present, Subject subject, Tier tier) {
        Answer answer = Objects.requireNonNull(advice.answer(), "the advice has no answer");
        if (answer == Answer.NO_SALE) {
            return Verdict.NO_SALE;
        }
        Volume volume = usual.volume();
        if (advice.volume().isPresent() && !present) {
            Tier chosen = new Tier(
                    tier.name(),
                    tier.position(),
                    List.of(volumeAt(advice.volume().get(), tier)));
            Volume allowed = standard.consult(subject, chosen, null).volume();
            volume = allowed != null ? allowed : volume;
        }
        if (usual.answer() == Answer.READ && answer != Answer.READ) {
            return answer == Answer.RW ? new Verdict(Answer.READ, volume, advice.order()) : Verdict.NO_SALE;
        }
        return new Verdict(answer, volume, advice.order());
    }

    private static Volume volumeAt(Path directory, Tier tier) {
        return tier.volumes().stream()
                .filter(volume -> volume.directory().equals(directory))
                .findAny()
                .orElseThrow(
                        () -> new IllegalArgumentException(directory + " is no volume of the tier " + tier.name()));
    }

    private void warn(Subject subject, Throwable fault) {
        long quietUntil = quietUntilNanos.get();
        long now = clock.nanos();
        if (now - quietUntil >= 0 && quietUntilNanos.compareAndSet(quietUntil, now + REST_NANOS)) {
            log.warn("The oracle failed on {}; the standard advice is followed where it does", subject.path(), fault);
        }
    }

    private void noteDuration(long nanos) {
        if (nanos < SLOW_NANOS) {
            if (slowInARow.get() != 0) {
                slowInARow.set(0);
            }
        } else if (slowInARow.incrementAndGet() == SLOW_IN_A_ROW_MAX) {
            restsUntilNanos = clock.nanos() + REST_NANOS;
            slowInARow.set(0);
            log.warn(
                    "The oracle takes {} ms for an answer, and is not asked for a minute",
                    TimeUnit.NANOSECONDS.toMillis(nanos));
        }
    }
}
