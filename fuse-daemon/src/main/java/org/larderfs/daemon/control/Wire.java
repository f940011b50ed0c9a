package org.larderfs.daemon.control;

import java.io.BufferedInputStream;
import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;

/**
 * The control protocol: lines of a word, a space and JSON. The client sends {@code larder VERSION} and then the
 * command's name with its arguments. The daemon sends any number of {@code event} and {@code problem} lines, and last
 * {@code exit STATUS}.
 */
final class Wire {
    static final int VERSION = 1;
    static final String HELLO = "larder";
    static final String EVENT = "event";
    static final String PROBLEM = "problem";
    static final String EXIT = "exit";
    static final int LINE_BYTES_MAX = 64 << 20;

    record Line(String word, String json) {}

    private final InputStream in;
    private final OutputStream out;

    Wire(InputStream in, OutputStream out) {
        this.in = new BufferedInputStream(in);
        this.out = out;
    }

    synchronized void send(String word, Object value) throws IOException {
        out.write((word + " " + Json.write(value) + "\n").getBytes(StandardCharsets.US_ASCII));
    }

    Line receive() throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        for (int b = in.read(); b != '\n'; b = in.read()) {
            if (b < 0) {
                throw new EOFException("the control connection ended early");
            }
            if (bytes.size() == LINE_BYTES_MAX) {
                throw new IOException("a control message is over 64 MiB; split the work into several commands");
            }
            bytes.write(b);
        }
        String line = bytes.toString(StandardCharsets.UTF_8);
        int space = line.indexOf(' ');
        if (space < 0) {
            throw new IOException("not a message of Larder's control protocol");
        }
        return new Line(line.substring(0, space), line.substring(space + 1));
    }
}
