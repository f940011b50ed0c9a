package org.larderfs.servers;

import java.nio.ByteBuffer;
import java.util.Map;

/** Counts the XRootD requests that concern files, and the bytes that reads ask for. */
final class XrootdMeter implements Relay.Meter {
    private static final int HANDSHAKE_BYTES = 20;
    private static final int HEADER_BYTES = 24;
    private static final Map<Integer, String> NAMES =
            Map.of(3001, "query", 3004, "dirlist", 3010, "open", 3013, "read", 3017, "stat", 3025, "readv");

    private final Relay relay;
    private final ByteBuffer pending = ByteBuffer.allocate(256 << 10);
    private boolean greeted;

    XrootdMeter(Relay relay) {
        this.relay = relay;
    }

    @Override
    public void fromClient(ByteBuffer bytes) {
        pending.put(bytes).flip();
        if (!greeted && pending.remaining() >= HANDSHAKE_BYTES) {
            pending.position(HANDSHAKE_BYTES);
            greeted = true;
        }
        while (greeted && pending.remaining() >= HEADER_BYTES) {
            int length = HEADER_BYTES + pending.getInt(pending.position() + 20);
            if (pending.remaining() < length) {
                break;
            }
            count(pending.slice(pending.position(), length));
            pending.position(pending.position() + length);
        }
        pending.compact();
    }

    @Override
    public void fromServer(ByteBuffer bytes) {}

    private void count(ByteBuffer request) {
        String name = NAMES.get((int) request.getShort(2));
        if (name != null) {
            relay.countRequest(name);
        }
        if ("read".equals(name)) {
            relay.countBody(request.getInt(16));
        }
        for (int element = HEADER_BYTES; "readv".equals(name) && element < request.limit(); element += 16) {
            relay.countBody(request.getInt(element + 4));
        }
    }
}
