package org.larderfs.internal.util;

import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;

/**
 * File names as text. A name is a string of bytes, mostly UTF-8; each byte that is not becomes the lone surrogate
 * U+DC00 + byte, so that every name round-trips whatever the locale.
 */
public final class Names {
    /** The longest name that Linux shows, in bytes. */
    public static final int NAME_BYTES_MAX = 255;

    private static final int ESCAPE_BASE = 0xDC00;
    private static final HexFormat HEX = HexFormat.of().withUpperCase();

    private Names() {}

    public static String fromBytes(byte[] bytes) {
        return fromBytes(bytes, bytes.length);
    }

    public static String fromBytes(byte[] bytes, int length) {
        String plain = new String(bytes, 0, length, StandardCharsets.UTF_8);
        if (plain.indexOf('\uFFFD') < 0) {
            return plain;
        }
        CharsetDecoder decoder = StandardCharsets.UTF_8.newDecoder();
        ByteBuffer in = ByteBuffer.wrap(bytes, 0, length);
        CharBuffer out = CharBuffer.allocate(length);
        while (decoder.decode(in, out, true).isError()) {
            out.put((char) (ESCAPE_BASE + (in.get() & 0xFF)));
        }
        return out.flip().toString();
    }

    public static byte[] toBytes(String name) {
        if (isUnicode(name)) {
            return name.getBytes(StandardCharsets.UTF_8);
        }
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        name.codePoints().forEach(point -> {
            if (isEscape(point)) {
                out.write(point - ESCAPE_BASE);
            } else {
                out.writeBytes(Character.toString(point).getBytes(StandardCharsets.UTF_8));
            }
        });
        return out.toByteArray();
    }

    /** Whether the name's bytes are valid UTF-8. */
    public static boolean isUnicode(String name) {
        for (int i = 0; i < name.length(); ) {
            int point = name.codePointAt(i);
            if (isEscape(point)) {
                return false;
            }
            i += Character.charCount(point);
        }
        return true;
    }

    /** Whether a directory can show this as one entry. */
    public static boolean isShowable(String name) {
        return isSegment(name) && !isTooLong(name);
    }

    static boolean isSegment(String name) {
        return !name.isEmpty()
                && !name.equals(".")
                && !name.equals("..")
                && name.indexOf('/') < 0
                && name.indexOf(0) < 0;
    }

    static boolean isTooLong(String name) {
        return name.length() * 3 > NAME_BYTES_MAX && toBytes(name).length > NAME_BYTES_MAX;
    }

    /** Escapes every byte except RFC 3986's unreserved characters and the slash. */
    public static String percentEncode(String path) {
        StringBuilder out = new StringBuilder();
        for (byte b : toBytes(path)) {
            if (b > 0 && (Character.isLetterOrDigit(b) || "-._~/".indexOf(b) >= 0)) {
                out.append((char) b);
            } else {
                HEX.toHexDigits(out.append('%'), b);
            }
        }
        return out.toString();
    }

    /** Decodes once. A plus stays a plus, and a percent sign that starts no escape stays as it is. */
    public static String percentDecode(String text) {
        byte[] bytes = toBytes(text);
        int length = 0;
        for (int i = 0; i < bytes.length; i++) {
            byte b = bytes[i];
            if (b == '%'
                    && i + 2 < bytes.length
                    && HexFormat.isHexDigit(bytes[i + 1])
                    && HexFormat.isHexDigit(bytes[i + 2])) {
                b = (byte) (HexFormat.fromHexDigit(bytes[i + 1]) << 4 | HexFormat.fromHexDigit(bytes[i + 2]));
                i += 2;
            }
            bytes[length++] = b;
        }
        return fromBytes(bytes, length);
    }

    /** The text on one line, with nothing in it that a terminal or a log would act on. */
    public static String printable(String text) {
        StringBuilder out = new StringBuilder();
        text.codePoints().forEach(point -> {
            int type = Character.getType(point);
            if (isEscape(point) || type == Character.CONTROL) {
                HEX.toHexDigits(out.append("\\x"), (byte) point);
            } else if (type == Character.FORMAT
                    || type == Character.LINE_SEPARATOR
                    || type == Character.PARAGRAPH_SEPARATOR) {
                out.append(String.format("\\u%04X", point));
            } else {
                out.appendCodePoint(point);
            }
        });
        return out.toString();
    }

    private static boolean isEscape(int point) {
        return point >= ESCAPE_BASE + 0x80 && point <= ESCAPE_BASE + 0xFF;
    }
}
