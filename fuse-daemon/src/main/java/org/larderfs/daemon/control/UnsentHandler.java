package org.larderfs.daemon.control;

import java.io.IOException;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.larderfs.internal.engine.UnsentAccess;
import org.larderfs.internal.overlay.UnsentChange;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.Range;

/** Lists, reads out or discards the changes that the origin lacks. */
public record UnsentHandler(UnsentAccess unsent)
        implements Handler<UnsentHandler.UnsentRequest, UnsentHandler.UnsentEvent> {
    /** What to do with the changes. */
    public enum Verb {
        LIST,
        EXPORT,
        DISCARD
    }

    public record UnsentRequest(Verb verb, List<String> paths) {}

    /**
     * One step in the answer. Each change is reported once without data. In an export, events with its bytes come
     * before that.
     *
     * @param data bytes in Base64 that belong at the offset; empty in the last event of a change
     * @param missing in the last event of an export, the ranges that could not be read
     */
    public record UnsentEvent(UnsentChange change, long offset, String data, List<Range> missing) {}

    public static final Command<UnsentRequest, UnsentEvent> COMMAND =
            new Command<>("unsent", UnsentRequest.class, UnsentEvent.class);

    @Override
    public Command<UnsentRequest, UnsentEvent> command() {
        return COMMAND;
    }

    @Override
    public int handle(UnsentRequest request, Call<UnsentEvent> call) throws IOException {
        Set<UnsentChange> changes = new LinkedHashSet<>();
        for (String path : request.paths()) {
            List<UnsentChange> found = request.verb() == Verb.DISCARD ? unsent.discard(path) : unsent.list(path);
            if (found.isEmpty() && !path.isEmpty() && request.verb() != Verb.LIST) {
                call.problem("/" + Names.printable(path) + " has no unsent changes");
            }
            changes.addAll(found);
        }
        int status = Exit.DONE;
        for (UnsentChange change : changes) {
            if (request.verb() != Verb.EXPORT) {
                call.send(new UnsentEvent(change, 0, "", List.of()));
            } else if (change.hasContent() && !export(change, call)) {
                status = Exit.FAILED;
            }
        }
        return status;
    }

    /** Returns whether the file was read whole. */
    private boolean export(UnsentChange change, Call<UnsentEvent> call) throws IOException {
        List<Range> missing;
        try {
            missing = unsent.export(change.path(), (offset, bytes) -> {
                byte[] copy = new byte[bytes.remaining()];
                bytes.get(copy);
                // What is not sent stays a hole in the exported file.
                if (Arrays.mismatch(copy, new byte[copy.length]) >= 0) {
                    call.send(new UnsentEvent(
                            change, offset, java.util.Base64.getEncoder().encodeToString(copy), List.of()));
                }
            });
        } catch (LarderException e) {
            call.problem(Exit.describe(e));
            return false;
        }
        call.send(new UnsentEvent(change, 0, "", missing));
        return missing.isEmpty();
    }
}
