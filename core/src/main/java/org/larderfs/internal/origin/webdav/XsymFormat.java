package org.larderfs.internal.origin.webdav;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * WebDAV has no symbolic links, so a link is stored as a file in the "XSym" form that the SMB clients of macOS and Linux
 * use. Such a file has exactly {@link #FILE_BYTES} bytes: lines with "XSym", the target's length, its MD5 and the target
 * itself, and then spaces. The size spares a look into nearly all other files, and the link keeps its own name.
 */
final class XsymFormat {
    static final int FILE_BYTES = 1067;

    private static final int TARGET_BYTES_MAX = 1024;
    private static final int TARGET_AT = FILE_BYTES - TARGET_BYTES_MAX;
    private static final int LENGTH_AT = 5;
    private static final int LENGTH_DIGITS = 4;

    private XsymFormat() {}

    static byte[] encode(String target) throws LarderException {
        byte[] bytes = Names.toBytes(target);
        if (bytes.length == 0 || target.indexOf(0) >= 0) {
            throw new LarderException(Reason.INVALID, "a link needs a target");
        }
        if (bytes.length > TARGET_BYTES_MAX) {
            throw new LarderException(Reason.NAME_TOO_LONG, "on WebDAV a link's target has at most 1,024 bytes");
        }
        byte[] file = new byte[FILE_BYTES];
        Arrays.fill(file, (byte) ' ');
        ByteBuffer content = ByteBuffer.wrap(file).put(header(bytes)).put(bytes);
        if (content.hasRemaining()) {
            content.put((byte) '\n');
        }
        return file;
    }

    /** The target, or null if these are the bytes of an ordinary file. */
    static @Nullable String decode(byte[] file) {
        String digits = new String(file, LENGTH_AT, LENGTH_DIGITS, StandardCharsets.US_ASCII);
        int length = digits.matches("[0-9]+") ? Integer.parseInt(digits) : 0;
        if (length == 0 || length > TARGET_BYTES_MAX) {
            return null;
        }
        byte[] bytes = Arrays.copyOfRange(file, TARGET_AT, TARGET_AT + length);
        String target = Names.fromBytes(bytes);
        return Arrays.equals(file, 0, TARGET_AT, header(bytes), 0, TARGET_AT) && target.indexOf(0) < 0 ? target : null;
    }

    private static byte[] header(byte[] target) {
        try {
            String md5 =
                    HexFormat.of().formatHex(MessageDigest.getInstance("MD5").digest(target));
            return String.format(Locale.ROOT, "XSym\n%04d\n%s\n", target.length, md5)
                    .getBytes(StandardCharsets.US_ASCII);
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("every JVM has MD5", e);
        }
    }
}
