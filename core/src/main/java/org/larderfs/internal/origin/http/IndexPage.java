package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.Set;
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
 *
 * <p>Any page at all can be read that way, and would mostly give an empty directory. So a page without entries must show
 * a sign of being an index: a link upwards, a heading that says so, or a bare list with no text at all.
 */
final class IndexPage {

    private static final Pattern PAGE_END = Pattern.compile("(?i)</(html|body|pre|table|ul)>\\s*$");

    private static final Pattern HEADING = Pattern.compile("(?i)\\b(index of|directory listing|listing of|directory:)");
    private static final Pattern UP_LINK = Pattern.compile("(\\./)?\\.\\./?(\\?.*)?");
    private static final Pattern UP_LABEL = Pattern.compile("(?i)\\.\\./?|.*parent directory.*|(go )?up");
    private static final Set<String> HEADINGS = Set.of("title", "h1", "h2");
    private static final Set<String> LISTS = Set.of("pre", "ul", "table");
    private static final Set<String> FRAME = Set.of("#root", "html", "head", "body", "meta");

    private final Reply reply;
    private final Origin.ListingSink sink;
    private final List<String> directory;
    private Url base;
    private boolean hasEntry;
    private boolean hasSign;
    private boolean hasList;
    private boolean hasContent;
    private boolean asksForPassword;

    private IndexPage(Reply reply, Origin.ListingSink sink) {
        this.reply = reply;
        this.sink = sink;
        base = reply.url().asDirectory();
        directory = base.segments();
    }

    /** Returns whether the page showed a sign of being an index. If not, it had entries, but may be some other page. */
    static boolean read(Reply reply, Origin.ListingSink sink) throws IOException {
        if (reply.status() != 200
                || (!reply.isHtml() && !reply.header("Content-Type").isEmpty())) {
            throw reply.unusable(Reason.BAD_REPLY, "the server sends no HTML index here; if it has WebDAV, use dav://");
        }
        IndexPage page = new IndexPage(reply, sink);
        page.parse();
        boolean index = page.hasSign || (page.hasList && !page.hasContent);
        if (!index && page.asksForPassword) {
            throw reply.unusable(
                    Reason.DENIED, "the server sends a login form; Larder can log in only by netrc or token");
        }
        if (!index && !page.hasEntry) {
            throw reply.unusable(
                    Reason.BAD_REPLY,
                    "this page is no directory index; if the server has none, name the files with --file-list");
        }
        return index;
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
                look(element);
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

    private void look(Element element) {
        String name = element.normalName();
        if (!hasSign && HEADINGS.contains(name)) {
            String text = element.text();
            String path = "/" + String.join("/", directory);
            hasSign = HEADING.matcher(text).find()
                    || text.equals(path)
                    || text.endsWith(directory.isEmpty() ? " /" : path + "/");
        } else if (!hasSign && name.equals("a")) {
            hasSign = UP_LINK.matcher(element.attr("href")).matches()
                    || UP_LABEL.matcher(element.text()).matches();
        }
        asksForPassword |= name.equals("input") && element.attr("type").equalsIgnoreCase("password");
        hasList |= LISTS.contains(name);
        hasContent = hasContent || !(LISTS.contains(name) || FRAME.contains(name)) || element.hasText();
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
        hasEntry = true;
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
