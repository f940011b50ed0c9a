package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.util.UUID;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Recognises a page that a server shows in place of whatever is asked for: a maintenance notice, a login form, or "not
 * found" with a status of 200. Taken at its word, it would turn files into directories and empty them.
 *
 * <p>No header marks such a page, and honest servers also redirect {@code latest/} to {@code 2.1/}. So when a reply is
 * in doubt, a name that cannot exist is asked for. If that gets the same answer, the answer says nothing of either name.
 */
final class StandInPages {
    private static final Pattern NO_PAGE =
            Pattern.compile("(?is).+\\.(?!(?:[sx]?html?|php|aspx?|jsp|cgi)$)[a-z][a-z0-9]{0,11}");
    private static final Pattern PAGE = Pattern.compile("(?is).+\\.[sx]?html?");

    /** Sends a request and follows its redirects. */
    @FunctionalInterface
    interface RedirectFollower {
        Reply send(HttpCall request) throws IOException;
    }

    private final Url root;
    private final RedirectFollower sender;

    StandInPages(Url root, RedirectFollower sender) {
        this.root = root;
        this.sender = sender;
    }

    /** Fails if the reply is a stand-in to which {@code asked} was redirected. */
    void refuseRedirected(Url asked, Reply reply) throws IOException {
        Url reached = reply.url();
        if (reached.path().equals(asked.path())
                || (reached.lastName().equals(asked.lastName()) && !reply.isHtml())
                || reached.segments().equals(asked.segments())
                // Downloads are often sent on to a store that names files by their hash.
                || (reply.isSuccess() && !reply.isHtml() && !reached.sameServer(asked))) {
            return;
        }
        Predicate<Reply> endsThere =
                other -> other.url().sameServer(reached) && other.url().path().equals(reached.path());
        boolean pageForFile = reply.isSuccess()
                && reply.isHtml()
                && !asked.endsInSlash()
                && !reached.endsInSlash()
                && !reached.lastName().equals(asked.lastName())
                && NO_PAGE.matcher(asked.lastName()).matches();
        if (pageForFile || endsThere.test(ask(impossibleBelow(asked)))) {
            boolean everywhere = !root.path().equals(reached.path()) && endsThere.test(ask(root));
            throw failure(asked, everywhere, "redirects to " + reached);
        }
    }

    /** Fails if a successful HTML reply for what may be a file is a stand-in. */
    void refuseInPlaceOfFile(Url asked, Reply reply) throws IOException {
        if (reply.isSuccess()
                && reply.isHtml()
                && !PAGE.matcher(asked.lastName()).matches()) {
            String directory = asked.path().substring(0, asked.path().lastIndexOf('/') + 1);
            refuseIfLike(asked, reply, impossibleBelow(asked.withPath(directory)));
        }
    }

    /** Fails if a directory's page, which does not look like an index, is a stand-in. */
    void refuseInPlaceOfIndex(Url asked, Reply reply) throws IOException {
        refuseIfLike(asked, reply, impossibleBelow(asked));
    }

    private void refuseIfLike(Url asked, Reply reply, Url impossible) throws IOException {
        Predicate<Reply> alike = other -> other.isSuccess()
                && other.isHtml()
                && other.header("Last-Modified").equals(reply.header("Last-Modified"));
        if (alike.test(ask(impossible))) {
            Reply home = ask(root);
            boolean everywhere = alike.test(home) && !Validators.of(home).isEmpty();
            throw failure(asked, everywhere, "sends the same page for any name");
        }
    }

    private Reply ask(Url url) throws IOException {
        Reply reply = sender.send(new HttpCall("HEAD", url));
        reply.discard();
        if (reply.status() == 405 || reply.status() == 501) {
            reply = sender.send(Downloads.firstByte(url));
            reply.discard();
        }
        return reply;
    }

    private static Url impossibleBelow(Url directory) {
        return directory.child(ObjectPath.ROOT.child("larder-probe-" + UUID.randomUUID()));
    }

    /** A stand-in for the whole origin is an outage, during which the cache is served. One for a part is an error. */
    private static LarderException failure(Url asked, boolean everywhere, String finding) {
        return new LarderException(
                everywhere ? Reason.UNREACHABLE : Reason.BAD_REPLY,
                asked + ": the server " + finding + ", which must be a maintenance, login or error page");
    }
}
