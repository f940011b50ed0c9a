package org.larderfs.internal.doctor;

import java.io.IOException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.doctor.CheckResults.Fulfilment;
import org.larderfs.internal.doctor.ProbeClient.SeenFile;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.Limits;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Runs the checks of an origin in order. Once it has stopped answering, the rest are left out. */
public final class OriginChecks {
    private final RetryingOrigin remote;
    private final ProbeClient probe;
    private final CheckResults results;
    private final TimeLimit timeLimit;
    private final ReadChecks reads;
    private final SpeedChecks speed;
    private boolean answers = true;

    public OriginChecks(RetryingOrigin remote, Limits limits, CheckResults results) {
        this.remote = remote;
        this.results = results;
        probe = new ProbeClient(remote);
        timeLimit = new TimeLimit(limits.timeout());
        reads = new ReadChecks(probe, results);
        speed = new SpeedChecks(probe, results, limits, timeLimit);
    }

    /**
     * Only reads.
     *
     * @param sample the file to read, or null to look for one
     */
    public void checkReading(@Nullable ObjectPath sample, Revalidation revalidation) {
        answers = passes(Topic.LOGIN, this::logIn);
        Survey survey = new Survey(probe, results);
        passes(Topic.LISTING, () -> survey.run(sample == null));
        Optional<SeenFile> found = sample == null
                ? Optional.ofNullable(survey.largest())
                : result(Topic.VERSIONS, () -> requireFile(sample));
        if (found.isEmpty()) {
            if (answers && sample == null) {
                results.skip(
                        Topic.RANGES,
                        "no file was found near the top, so versions, ranges and throughput are unknown",
                        "name one with --sample");
            }
            passes(Topic.LATENCY, () -> speed.latency(ObjectPath.ROOT, revalidation));
            return;
        }
        SeenFile large = found.get();
        // A server may read a whole file to work out its checksum or its size.
        SeenFile small = Optional.ofNullable(survey.smallest())
                .filter(file -> sample == null)
                .orElse(large);
        passes(Topic.VERSIONS, () -> reads.versions(large));
        Optional<Boolean> hasRanges = result(Topic.RANGES, () -> reads.ranges(large));
        passes(Topic.CHECKSUMS, () -> reads.checksums(small));
        passes(Topic.LATENCY, () -> speed.latency(small.path(), revalidation));
        hasRanges.ifPresent(ranges -> passes(Topic.THROUGHPUT, () -> speed.throughput(large, ranges)));
    }

    /** @param allowed whether the user has asked for a trial */
    public void checkWriting(boolean allowed) {
        if (!(remote.origin() instanceof WritableOrigin origin)) {
            results.qualify(Promise.DURABILITY, Fulfilment.NOT_APPLICABLE, "this origin is read-only");
            if (allowed) {
                results.fail(Topic.WRITES, "this origin is read-only", "write to a directory, dav:// or s3://");
            }
        } else if (answers && !allowed) {
            results.skip(Topic.WRITES, "nothing was written", "--try-writes stores a small file, and deletes it");
        } else if (answers) {
            WriteTrial trial = new WriteTrial(probe, origin, results, remote.clock());
            result(Topic.WRITES, trial::write)
                    .ifPresent(outdated -> passes(Topic.CONDITIONS, () -> trial.conditions(outdated)));
            trial.cleanUp(timeLimit);
        }
    }

    private void logIn() throws IOException {
        probe.stat(ObjectPath.ROOT);
        Account account = probe.origin().account();
        results.ok(
                Topic.LOGIN,
                remote.status().url() + " answers" + (account.equals(Account.NONE) ? "" : " to " + account.label()));
    }

    private SeenFile requireFile(ObjectPath path) throws IOException {
        SeenFile file = probe.stat(path);
        if (file.attributes().kind() != Kind.FILE || file.sizeBytes() == 0) {
            throw new LarderException(Reason.INVALID, "--sample needs a file with content, which " + path + " is not");
        }
        return file;
    }

    private boolean passes(Topic check, IoAction work) {
        return result(check, () -> {
                    work.run();
                    return true;
                })
                .isPresent();
    }

    /** Empty if the check was left out or has failed, which is then on record. */
    private <T> Optional<T> result(Topic check, IoSupplier<T> work) {
        if (!answers) {
            return Optional.empty();
        }
        try {
            return Optional.of(timeLimit.get(work));
        } catch (IOException e) {
            answers = !LarderException.is(e, Reason.UNREACHABLE);
            results.fail(check, Failures.describe(e), "");
            return Optional.empty();
        }
    }
}
