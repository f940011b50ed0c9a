package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.io.PushbackReader;
import java.io.Reader;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.xml.stream.XMLInputFactory;
import javax.xml.stream.XMLStreamConstants;
import javax.xml.stream.XMLStreamException;
import javax.xml.stream.XMLStreamReader;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.http.ListingInput;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Validators;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;

/** Reads the reply to a PROPFIND as a stream. No DTD or external entity is ever loaded. */
final class Multistatus {
    static final String REQUEST = """
            <?xml version="1.0" encoding="utf-8"?>
            <D:propfind xmlns:D="DAV:"><D:prop>\
            <D:resourcetype/><D:getcontentlength/><D:getlastmodified/><D:getetag/>\
            </D:prop></D:propfind>""";

    private static final Pattern STATUS = Pattern.compile("\\s(\\d{3})\\b");
    private static final Set<String> PROPERTIES = Set.of("getcontentlength", "getlastmodified", "getetag");
    private static final String COLLECTION = "collection";

    private final ListingInput input;
    private final long seenSeconds;
    private final XMLStreamReader xml;

    /**
     * One {@code response} element.
     *
     * @param status its own; else 200 if any of its properties could be read, or that of the last that could not
     * @param sizeBytes -1 if not stated
     */
    record Resource(String href, int status, boolean collection, long sizeBytes, Validators validators) {}

    Multistatus(Reply reply) throws IOException {
        input = new ListingInput(reply);
        seenSeconds = Validators.clockOf(reply);
        XMLInputFactory factory = XMLInputFactory.newDefaultFactory();
        factory.setProperty(XMLInputFactory.SUPPORT_DTD, false);
        factory.setProperty(XMLInputFactory.IS_SUPPORTING_EXTERNAL_ENTITIES, false);
        // Newer JDKs count each &amp; of a document against these. The input has limits of its own.
        factory.setProperty("jdk.xml.maxGeneralEntitySizeLimit", "0");
        factory.setProperty("jdk.xml.totalEntitySizeLimit", "0");
        try {
            xml = factory.createXMLStreamReader(withoutByteOrderMark(input));
            if (!nextChild() || !name().equals("multistatus")) {
                throw input.failureOr("the answer to PROPFIND is no WebDAV listing");
            }
        } catch (XMLStreamException e) {
            throw malformed(e);
        }
    }

    /** Null once the document has ended as it should. */
    @Nullable
    Resource next() throws IOException {
        try {
            while (nextChild()) {
                if (name().equals("response")) {
                    input.entryEnded();
                    return response();
                }
                skip();
            }
            return null;
        } catch (XMLStreamException e) {
            throw malformed(e);
        }
    }

    private Resource response() throws XMLStreamException {
        String href = "";
        int ownStatus = 0;
        int propertyStatus = 0;
        Map<String, String> found = new HashMap<>();
        while (nextChild()) {
            switch (name()) {
                case "href" -> href = xml.getElementText();
                case "status" -> ownStatus = status();
                case "propstat" -> {
                    int status = propstat(found);
                    propertyStatus = propertyStatus == 200 ? 200 : status;
                }
                default -> skip();
            }
        }
        // A pretty-printer's line breaks go, but a raw href may end in a space that belongs to the name.
        href = href.indexOf('\n') >= 0 ? href.strip() : href.stripLeading();
        long modifiedSeconds = Validators.parseSeconds(found.getOrDefault("getlastmodified", ""));
        return new Resource(
                href,
                ownStatus != 0 ? ownStatus : propertyStatus == 404 ? 200 : propertyStatus,
                found.containsKey(COLLECTION) || href.endsWith("/"),
                Validators.parseSize(found.getOrDefault("getcontentlength", "")),
                new Validators(found.getOrDefault("getetag", ""), modifiedSeconds, seenSeconds));
    }

    /** Properties count only under a status of 200, which comes after them. */
    private int propstat(Map<String, String> found) throws XMLStreamException {
        Map<String, String> properties = new HashMap<>();
        int status = 200;
        while (nextChild()) {
            switch (name()) {
                case "prop" -> properties(properties);
                case "status" -> status = status();
                default -> skip();
            }
        }
        if (status == 200) {
            found.putAll(properties);
        }
        return status;
    }

    private void properties(Map<String, String> into) throws XMLStreamException {
        while (nextChild()) {
            String name = name();
            if (PROPERTIES.contains(name)) {
                into.put(name, xml.getElementText().strip());
            } else if (name.equals("resourcetype")) {
                while (nextChild()) {
                    if (name().equals(COLLECTION)) {
                        into.put(COLLECTION, "");
                    }
                    skip();
                }
            } else {
                skip();
            }
        }
    }

    private int status() throws XMLStreamException {
        Matcher code = STATUS.matcher(xml.getElementText());
        return code.find() ? Integer.parseInt(code.group(1)) : 0;
    }

    /** Empty for an element of another vocabulary. */
    private String name() {
        String namespace = xml.getNamespaceURI();
        return namespace == null || namespace.equals("DAV:") ? xml.getLocalName() : "";
    }

    /** Moves to the next child of the current element, or to that element's end. */
    private boolean nextChild() throws XMLStreamException {
        int event = xml.next();
        while (event != XMLStreamConstants.START_ELEMENT && event != XMLStreamConstants.END_ELEMENT) {
            event = xml.next();
        }
        return event == XMLStreamConstants.START_ELEMENT;
    }

    private void skip() throws XMLStreamException {
        for (int depth = 1; depth > 0; ) {
            depth += nextChild() ? 1 : -1;
        }
    }

    private LarderException malformed(XMLStreamException e) {
        String detail = String.valueOf(e.getMessage()).replaceFirst("(?s).*Message: ", "");
        return input.failureOr("the listing is not well-formed XML (" + Names.printable(detail) + ")");
    }

    /** Decodes leniently: some servers copy names that are not UTF-8 into the document, which must not spoil it all. */
    private static Reader withoutByteOrderMark(ListingInput input) throws IOException {
        PushbackReader reader = new PushbackReader(input.text());
        int first = reader.read();
        while (first == '\uFEFF' || Character.isWhitespace(first)) {
            first = reader.read();
        }
        if (first >= 0) {
            reader.unread(first);
        }
        return reader;
    }
}
