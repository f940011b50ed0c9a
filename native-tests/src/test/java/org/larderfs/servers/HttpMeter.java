package org.larderfs.servers;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Counts HTTP requests by their first line. Clients here do not pipeline, so a request starts a transfer. */
final class HttpMeter implements Relay.Meter {
    private static final Pattern REQUEST = Pattern.compile("([A-Z]{3,9} /\\S*) HTTP/1\\.1\r\n");

    private final Relay relay;
    private final StringBuilder head = new StringBuilder();
    private boolean download;
    private boolean inBody;

    HttpMeter(Relay relay) {
        this.relay = relay;
    }

    @Override
    public synchronized void fromClient(ByteBuffer bytes) {
        Matcher line = REQUEST.matcher(StandardCharsets.ISO_8859_1.decode(bytes.limit(Math.min(bytes.limit(), 8192))));
        if (line.lookingAt()) {
            relay.countRequest(line.group(1));
            download = line.group(1).startsWith("GET ") && !line.group(1).contains("list-type=");
            head.setLength(0);
            inBody = false;
        }
    }

    @Override
    public synchronized void fromServer(ByteBuffer bytes) {
        while (download && !inBody && bytes.hasRemaining()) {
            inBody = head.append((char) bytes.get()).indexOf("\r\n\r\n", head.length() - 4) >= 0;
        }
        if (inBody && head.indexOf("HTTP/1.1 2") == 0) {
            relay.countBody(bytes.remaining());
        }
    }
}
