package org.larderfs.daemon.config;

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

    /** UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Every line comes back ending in LF. */
    public static String read(Path file, int bytesMax) throws IOException {
        if (Files.isDirectory(file) || !Files.isReadable(file)) {
            String why = Files.isDirectory(file)
                    ? "is a directory"
                    : Files.notExists(file) ? "does not exist" : "may not be read by this user";
            throw new LarderException(Reason.BAD_SETTINGS, file + " " + why + "; name a readable file");
        }
        byte[] bytes;
        try (InputStream in = Files.newInputStream(file)) {
            bytes = in.readNBytes(bytesMax + 1);
        }
        if (bytes.length > bytesMax) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    file + " is over " + Quantities.formatSize(bytesMax) + "; is it the right file?");
        }
        Charset charset = charsetOf(bytes);
        CharBuffer chars = CharBuffer.allocate(bytes.length);
        boolean bad =
                charset.newDecoder().decode(ByteBuffer.wrap(bytes), chars, true).isError();
        String text = chars.flip().toString().replaceAll("(?m)^\uFEFF+", "").replaceAll("\r*\n|\r", "\n");
        if (bad) {
            long line = text.chars().filter(c -> c == '\n').count() + 1;
            throw new LarderException(
                    Reason.BAD_SETTINGS, file + ":" + line + ": this is not " + charset + " text; save it as UTF-8");
        }
        return text;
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
