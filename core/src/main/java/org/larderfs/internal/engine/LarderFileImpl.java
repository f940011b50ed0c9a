package org.larderfs.internal.engine;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.larderfs.LarderFile;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** The public face of a descriptor. */
class LarderFileImpl implements LarderFile {
    final CloseGuard gate;
    private final Descriptor file;

    LarderFileImpl(CloseGuard gate, Descriptor file) {
        this.gate = gate;
        this.file = file;
    }

    Descriptor descriptor() {
        return file;
    }

    @Override
    public Attributes attributes() {
        return file.attributes();
    }

    @Override
    public boolean isCurrent() {
        return file.isCurrent();
    }

    @Override
    public boolean isCached() {
        return file.isCached();
    }

    @Override
    public int read(ByteBuffer into, long offset) throws IOException {
        gate.enter();
        try {
            return file.read(into, offset);
        } finally {
            gate.leave();
        }
    }

    @Override
    public int readv(List<Range> ranges, ByteBuffer into) throws IOException {
        return gate.call(() -> file.readv(ranges, into));
    }

    @Override
    public void close() throws IOException {
        if (gate.tryEnter()) {
            try {
                file.close();
            } finally {
                gate.leave();
            }
        }
    }
}
