package org.larderfs.model;

/** A checksum of a whole object, its value in lower-case hex, most significant byte first. */
public record Checksum(Algorithm algorithm, String hex) {
    /** Strongest first. */
    public enum Algorithm {
        SHA512,
        SHA256,
        SHA1,
        MD5,
        CRC64NVME,
        CRC32C,
        CRC32,
        ADLER32
    }
}
