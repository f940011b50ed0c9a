package org.larderfs.internal.util;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Reads text that people have edited, on any system. */
public final class TextFiles {
    private TextFiles() {}

    /** The file's text, as {@link #decode} gives it. */
    public static String read(Path file, int bytesMax) throws LarderException {
        String name = Names.printable(file.toString());
        return decode(readBytes(file, name, bytesMax), name);
    }

    /** @param name what messages call the file */
    public static byte[] readBytes(Path file, String name, int bytesMax) throws LarderException {
        byte[] bytes;
        try (InputStream in = Files.newInputStream(file)) {
            bytes = in.readNBytes(bytesMax + 1);
        } catch (IOException e) {
            String why = Files.isDirectory(file)
                    ? "is a directory"
                    : Files.notExists(file) ? "does not exist" : "may not be read by this user";
            throw new LarderException(Reason.BAD_SETTINGS, name + " " + why + "; name a readable file", e);
        }
        if (bytes.length > bytesMax) {
            throw new LarderException(
                    Reason.BAD_SETTINGS, name + " is over " + Sizes.format(bytesMax) + "; is it the right file?");
        }
        return bytes;
    }

    /** As {@link #decode}, but bytes that are not UTF-8 are kept as {@link Names} keeps them. A password may be any. */
    public static String decodeKeepingBytes(byte[] bytes, String name) throws LarderException {
        return charsetOf(bytes).equals(StandardCharsets.UTF_8)
                ? plainLines(Names.fromBytes(bytes))
                : decode(bytes, name);
    }

    /** UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Every line break comes back as LF. */
    public static String decode(byte[] bytes, String name) throws LarderException {
        Charset charset = charsetOf(bytes);
        CharBuffer chars = CharBuffer.allocate(bytes.length);
        boolean bad =
                charset.newDecoder().decode(ByteBuffer.wrap(bytes), chars, true).isError();
        String text = plainLines(chars.flip().toString());
        if (bad) {
            long line = text.chars().filter(c -> c == '\n').count() + 1;
            throw new LarderException(
                    Reason.BAD_SETTINGS, name + ":" + line + ": this is not " + charset + " text; save it as UTF-8");
        }
        return text;
    }

    /** Files that were joined with cat have a mark at the start of each. */
    private static String plainLines(String text) {
        return text.replaceAll("(?m)^\uFEFF+", "").replaceAll("\r*\n|\r", "\n");
    }

    /** Without a mark, the zero bytes of the first character, which is ASCII in our formats, tell. */
    private static Charset charsetOf(byte[] bytes) {
        if (bytes.length < 2) {
            return StandardCharsets.UTF_8;
        }
        if (bytes[0] == 0 || (bytes[0] == (byte) 0xFE && bytes[1] == (byte) 0xFF)) {
            return bytes[1] == 0 ? Charset.forName("UTF-32BE") : StandardCharsets.UTF_16BE;
        }
        if (bytes[1] == 0 || (bytes[0] == (byte) 0xFF && bytes[1] == (byte) 0xFE)) {
            return bytes.length >= 4 && bytes[2] == 0 && bytes[3] == 0
                    ? Charset.forName("UTF-32LE")
                    : StandardCharsets.UTF_16LE;
        }
        return StandardCharsets.UTF_8;
    }
}
