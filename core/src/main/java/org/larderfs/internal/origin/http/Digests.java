package org.larderfs.internal.origin.http;

import java.util.Base64;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Description;
import org.larderfs.model.Checksum;
import org.larderfs.model.Checksum.Algorithm;

/** Reads the checksums and the metadata in a reply's headers. What cannot be understood is left out. */
final class Digests {
    /** RFC 3230. Some servers take the first that they know, whatever the weights. */
    static final String WANT_DIGEST = "sha-256, sha-512, md5, adler32, crc32c";
    /** RFC 9530. */
    static final String WANT_REPR_DIGEST = "sha-256=10, sha-512=5, md5=1";

    private static final List<String> METADATA =
            List.of("content-type", "content-language", "content-disposition", "content-encoding", "etag");
    private static final Map<String, Algorithm> ALGORITHMS = Map.of(
            "sha512", Algorithm.SHA512,
            "sha256", Algorithm.SHA256,
            "sha1", Algorithm.SHA1,
            "sha", Algorithm.SHA1,
            "md5", Algorithm.MD5,
            "crc32c", Algorithm.CRC32C,
            "adler32", Algorithm.ADLER32,
            "adler", Algorithm.ADLER32);

    private Digests() {}

    static Description describe(Reply reply) {
        Map<Algorithm, Checksum> checksums = new EnumMap<>(Algorithm.class);
        String md5 = reply.status() == 200 ? "md5=" + reply.header("Content-MD5") : "";
        String all =
                String.join(",", reply.header("Repr-Digest"), reply.header("Digest"), reply.header("OC-Checksum"), md5);
        for (String item : all.split("[,\\s]+")) {
            String[] pair = item.split("[=:]", 2);
            Algorithm algorithm =
                    ALGORITHMS.get(pair[0].toLowerCase(Locale.ROOT).replace("-", ""));
            String hex = algorithm == null || pair.length < 2 ? null : toHex(pair[1], lengthBytes(algorithm));
            if (algorithm != null && hex != null) {
                checksums.putIfAbsent(algorithm, new Checksum(algorithm, hex));
            }
        }
        Map<String, String> metadata = new HashMap<>();
        METADATA.stream()
                .filter(name -> !reply.header(name).isEmpty())
                .forEach(name -> metadata.put(name, reply.header(name)));
        return new Description(List.copyOf(checksums.values()), metadata);
    }

    /** Servers write hex where base64 is due and the reverse. The length tells which. */
    private static @Nullable String toHex(String field, int lengthBytes) {
        String value = field.replaceFirst(";.*", "").replace(":", "");
        boolean hexLength = value.length() == 2 * lengthBytes || (lengthBytes == 4 && value.length() < 8);
        if (hexLength && value.matches("\\p{XDigit}+")) {
            return "0".repeat(2 * lengthBytes - value.length()) + value.toLowerCase(Locale.ROOT);
        }
        try {
            byte[] bytes = Base64.getDecoder().decode(value);
            return bytes.length == lengthBytes ? HexFormat.of().formatHex(bytes) : null;
        } catch (IllegalArgumentException e) {
            return null;
        }
    }

    private static int lengthBytes(Algorithm algorithm) {
        return switch (algorithm) {
            case SHA512 -> 64;
            case SHA256 -> 32;
            case SHA1 -> 20;
            case MD5 -> 16;
            case CRC64NVME -> 8;
            case CRC32C, CRC32, ADLER32 -> 4;
        };
    }
}
