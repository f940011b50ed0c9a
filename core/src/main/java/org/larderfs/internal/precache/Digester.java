package org.larderfs.internal.precache;

import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.stream.LongStream;
import java.util.zip.Adler32;
import java.util.zip.CRC32;
import java.util.zip.CRC32C;
import org.larderfs.model.Checksum;

/** Computes one kind of checksum. */
interface Digester {
    /** Consumes the buffer. */
    void update(ByteBuffer data);

    String hex();

    static Digester of(Checksum.Algorithm algorithm) {
        return switch (algorithm) {
            case SHA512 -> digest("SHA-512");
            case SHA256 -> digest("SHA-256");
            case SHA1 -> digest("SHA-1");
            case MD5 -> digest("MD5");
            case CRC64NVME -> new Crc64Nvme();
            case CRC32C -> new Short(new CRC32C());
            case CRC32 -> new Short(new CRC32());
            case ADLER32 -> new Short(new Adler32());
        };
    }

    private static Digester digest(String name) {
        try {
            return new Cryptographic(MessageDigest.getInstance(name));
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("this JVM lacks " + name, e);
        }
    }

    /** The JDK's digests. */
    record Cryptographic(MessageDigest digest) implements Digester {
        @Override
        public void update(ByteBuffer data) {
            digest.update(data);
        }

        @Override
        public String hex() {
            return HexFormat.of().formatHex(digest.digest());
        }
    }

    /** The JDK's 32-bit sums. */
    record Short(java.util.zip.Checksum sum) implements Digester {
        @Override
        public void update(ByteBuffer data) {
            sum.update(data);
        }

        @Override
        public String hex() {
            return HexFormat.of().toHexDigits((int) sum.getValue());
        }
    }

    /** S3's default checksum, which the JDK lacks. */
    final class Crc64Nvme implements Digester {
        private static final long REFLECTED_POLYNOMIAL = 0x9A6C9329AC4BC9B5L;
        private static final long[] TABLE =
                LongStream.range(0, 256).map(Crc64Nvme::entry).toArray();

        private long crc = -1;

        private static long entry(long index) {
            long value = index;
            for (int bit = 0; bit < Byte.SIZE; bit++) {
                value = (value >>> 1) ^ (-(value & 1) & REFLECTED_POLYNOMIAL);
            }
            return value;
        }

        @Override
        public void update(ByteBuffer data) {
            long value = crc;
            while (data.hasRemaining()) {
                value = TABLE[(int) (value ^ data.get()) & 0xFF] ^ (value >>> Byte.SIZE);
            }
            crc = value;
        }

        @Override
        public String hex() {
            return HexFormat.of().toHexDigits(~crc);
        }
    }
}
