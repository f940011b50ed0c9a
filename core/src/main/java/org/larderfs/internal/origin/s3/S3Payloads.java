package org.larderfs.internal.origin.s3;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Base64;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** The bodies of requests. */
public final class S3Payloads {
    private S3Payloads() {}

    public static Payload of(byte[] bytes) {
        return new Bytes(bytes);
    }

    static Payload part(Payload whole, Range part) {
        return new Slice(whole, part);
    }

    /** The value of a Content-MD5 header. The header goes first, so this takes a reading of its own. */
    static String md5(Payload payload) throws IOException {
        MessageDigest digest;
        try {
            digest = MessageDigest.getInstance("MD5");
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("every Java has MD5", e);
        }
        byte[] buffer = new byte[(int) Math.min(128 << 10, payload.sizeBytes())];
        try (InputStream in = payload.openToCheck(new Range(0, payload.sizeBytes()))) {
            for (long left = payload.sizeBytes(); left > 0; ) {
                int count = in.read(buffer, 0, (int) Math.min(buffer.length, left));
                if (count < 0) {
                    throw new LarderException(Reason.DAMAGED, "the data to upload ended " + left + " bytes early");
                }
                digest.update(buffer, 0, count);
                left -= count;
            }
        }
        return Base64.getEncoder().encodeToString(digest.digest());
    }

    /** S3 stores neither a time nor a mode. */
    private abstract static class Plain implements Payload {
        @Override
        public long mtimeNanos() {
            return 0;
        }

        @Override
        public int mode() {
            return Attributes.NO_MODE;
        }
    }

    private static final class Bytes extends Plain {
        private final byte[] bytes;

        Bytes(byte[] bytes) {
            this.bytes = bytes;
        }

        @Override
        public long sizeBytes() {
            return bytes.length;
        }

        @Override
        public InputStream open(Range range) {
            return new ByteArrayInputStream(bytes, (int) range.offset(), (int) range.length());
        }
    }

    private static final class Slice extends Plain {
        private final Payload whole;
        private final Range part;

        Slice(Payload whole, Range part) {
            this.whole = whole;
            this.part = part;
        }

        @Override
        public long sizeBytes() {
            return part.length();
        }

        @Override
        public InputStream open(Range range) throws IOException {
            return whole.open(inWhole(range));
        }

        @Override
        public InputStream openToCheck(Range range) throws IOException {
            return whole.openToCheck(inWhole(range));
        }

        private Range inWhole(Range range) {
            return new Range(part.offset() + range.offset(), range.length());
        }
    }
}
