package org.larderfs.internal.origin.s3;

import java.io.StringReader;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.xml.stream.XMLInputFactory;
import javax.xml.stream.XMLStreamConstants;
import javax.xml.stream.XMLStreamException;
import javax.xml.stream.XMLStreamReader;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Names;

/**
 * An element of a store's reply.
 *
 * <p>A key may hold characters that XML cannot, and a store that does not encode its keys writes them anyway. One such
 * key would make the parser refuse a whole page. So they are masked before parsing, and restored in the text.
 *
 * @param name without its namespace; empty for a reply that is no XML
 */
record S3Xml(String name, String text, List<S3Xml> children) {
    static final S3Xml NONE = new S3Xml("", "", List.of());

    private static final int DEPTH_MAX = 16;

    /** Unicode reserves this character for a program's own use. It is followed by four hex digits. */
    private static final char MASK = '\uFDD0';

    private static final Pattern MASKED = Pattern.compile(MASK + "(\\p{XDigit}{4})");
    private static final Pattern LEAF_TEXT = Pattern.compile("(?<=>)[^<]++(?=</)");
    private static final Pattern FORBIDDEN = Pattern.compile("&#x(\\p{XDigit}{1,4});|&#(\\d{1,4});"
            + "|&(?!#x\\p{XDigit}+;|#\\d+;|(?:amp|lt|gt|quot|apos);)"
            + "|[\\x00-\\x08\\x0B-\\x1F\\x{D800}-\\x{DFFF}\\uFFFE\\uFFFF" + MASK + "]");

    /** {@link #NONE} unless the bytes are one whole document. */
    static S3Xml parse(byte[] bytes) {
        String document = Names.fromBytes(bytes);
        // A store that works on a reply sends white space meanwhile, some of them before the declaration.
        document = document.substring(Math.max(0, document.indexOf('<')));
        if (document.indexOf('\r') < 0) {
            S3Xml plain = parse(document, false);
            if (!plain.name.isEmpty()) {
                return plain;
            }
        }
        return parse(
                LEAF_TEXT.matcher(document).replaceAll(leaf -> Matcher.quoteReplacement(mask(leaf.group()))), true);
    }

    /** The text of the first child of this name, or null. */
    @Nullable
    String textOf(String childName) {
        for (S3Xml child : children) {
            if (child.name.equals(childName)) {
                return child.text;
            }
        }
        return null;
    }

    /** As {@link #textOf}, without white space around it, and empty if there is no such child. */
    String valueOf(String childName) {
        return Objects.requireNonNullElse(textOf(childName), "").strip();
    }

    private static S3Xml parse(String document, boolean masked) {
        XMLInputFactory factory = XMLInputFactory.newDefaultFactory();
        factory.setProperty(XMLInputFactory.SUPPORT_DTD, false);
        // Newer JDKs count each &quot; of a document against these. The reply's length is limited already.
        factory.setProperty("jdk.xml.maxGeneralEntitySizeLimit", "0");
        factory.setProperty("jdk.xml.totalEntitySizeLimit", "0");
        try {
            XMLStreamReader xml = factory.createXMLStreamReader(new StringReader(document));
            xml.nextTag();
            return element(xml, masked, 0);
        } catch (XMLStreamException e) {
            return NONE;
        }
    }

    private static S3Xml element(XMLStreamReader xml, boolean masked, int depth) throws XMLStreamException {
        if (depth > DEPTH_MAX) {
            throw new XMLStreamException("nested too deeply");
        }
        String name = xml.getLocalName();
        StringBuilder text = new StringBuilder();
        List<S3Xml> children = new ArrayList<>();
        for (int event = xml.next(); event != XMLStreamConstants.END_ELEMENT; event = xml.next()) {
            if (event == XMLStreamConstants.START_ELEMENT) {
                children.add(element(xml, masked, depth + 1));
            } else if (event == XMLStreamConstants.CHARACTERS || event == XMLStreamConstants.CDATA) {
                text.append(xml.getTextCharacters(), xml.getTextStart(), xml.getTextLength());
            }
        }
        return new S3Xml(name, masked ? unmask(text) : text.toString(), children);
    }

    private static String mask(String text) {
        return FORBIDDEN.matcher(text).replaceAll(found -> {
            int character = found.group(1) != null
                    ? Integer.parseInt(found.group(1), 16)
                    : found.group(2) != null
                            ? Integer.parseInt(found.group(2))
                            : found.group().charAt(0);
            return MASK + HexFormat.of().toHexDigits((char) character);
        });
    }

    private static String unmask(CharSequence text) {
        return MASKED.matcher(text)
                .replaceAll(
                        found -> Matcher.quoteReplacement(String.valueOf((char) Integer.parseInt(found.group(1), 16))));
    }
}
