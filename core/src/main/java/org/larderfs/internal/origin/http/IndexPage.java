package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.regex.Pattern;
import org.jsoup.nodes.Element;
import org.jsoup.nodes.Node;
import org.jsoup.parser.Parser;
import org.jsoup.parser.StreamParser;
import org.larderfs.internal.origin.Origin;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;

/**
 * Reads a directory's HTML index as a stream. Every server has its own layout and shortens labels, so only the links
 * count: an entry is a link that resolves to a direct child.
 */
final class IndexPage {

    private static final Pattern PAGE_END = Pattern.compile("(?i)</(html|body|pre|table|ul)>\\s*$");

    private final Reply reply;
    private final Origin.ListingSink sink;
    private final List<String> directory;
    private Url base;

    private IndexPage(Reply reply, Origin.ListingSink sink) {
        this.reply = reply;
        this.sink = sink;
        base = reply.url().asDirectory();
        directory = base.segments();
    }

    static void read(Reply reply, Origin.ListingSink sink) throws IOException {
        if (reply.status() != 200
                || (!reply.isHtml() && !reply.header("Content-Type").isEmpty())) {
            throw reply.unusable(Reason.BAD_REPLY, "the server sends no HTML index here; if it has WebDAV, use dav://");
        }
        new IndexPage(reply, sink).parse();
    }

    private void parse() throws IOException {
        ListingInput input = new ListingInput(reply);

        try (StreamParser parser = new StreamParser(Parser.htmlParser())) {
            parser.parse(input.text(), "");
            for (Iterator<Element> elements = parser.iterator(); elements.hasNext(); ) {
                Element element = elements.next();
                if (element.nameIs("a") && element.hasAttr("href")) {
                    link(element);
                    input.entryEnded();
                } else if (element.nameIs("base")) {
                    base = Objects.requireNonNullElse(reply.url().resolve(element.attr("href")), base);
                }
                forgetBefore(element);
            }
        } catch (UncheckedIOException e) {
            throw input.failureOr("the index cannot be parsed");
        }
        input.checkWhole();
        if (!reply.isFramed() && !PAGE_END.matcher(input.tail()).find()) {
            throw reply.unusable(Reason.UNREACHABLE, "the index was cut short");
        }
    }

    private void link(Element anchor) throws IOException {
        Url target = base.resolve(anchor.attr("href"));
        // Behind a proxy that ends TLS, a server's absolute links have its own scheme.
        if (target == null
                || !target.host().equals(reply.url().host())
                || (target.secure() == reply.url().secure()
                        && target.port() != reply.url().port())) {
            return;
        }
        List<String> names = target.segments();
        if (names.size() != directory.size() + 1
                || !names.subList(0, directory.size()).equals(directory)) {
            return;
        }
        String name = names.get(directory.size());
        if (target.endsInSlash() || anchor.text().equals(name + "/")) {
            sink.accept(name, Kind.DIRECTORY, HttpOrigin.DIRECTORY);
        } else {
            sink.accept(name, Kind.FILE, null);
        }
    }

    /** Keeps the tree small. Whatever stands before a finished element has been seen. */
    private static void forgetBefore(Element element) {
        Element parent = element.parent();
        if (parent == null || parent.nameIs("a") || parent.nameIs("html")) {
            return;
        }
        for (Node earlier = element.previousSibling(); earlier != null; earlier = element.previousSibling()) {
            earlier.remove();
        }
    }
}
