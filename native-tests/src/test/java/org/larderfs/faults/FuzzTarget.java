package org.larderfs.faults;

import java.nio.charset.StandardCharsets;
import java.util.List;

/** A parser with what must hold for any input. Each lives in its parser's package. */
public interface FuzzTarget {
    /** Valid inputs to start from. */
    List<String> samples();

    /**
     * Throws if the parser does anything but refuse the input in its own way or give a sound result.
     *
     * @return whether the input was accepted
     */
    boolean accepts(byte[] input) throws Exception;

    /** One character is one byte. */
    static byte[] bytes(String sample) {
        return sample.getBytes(StandardCharsets.ISO_8859_1);
    }

    static String text(byte[] input) {
        return new String(input, StandardCharsets.ISO_8859_1);
    }
}
