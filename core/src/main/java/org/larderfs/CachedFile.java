package org.larderfs;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;
import org.larderfs.read.OpenFile;

/** The public face of a descriptor. */
final class CachedFile implements LarderFile {
    private final Gate gate;
    private final OpenFile file;

    CachedFile(Gate gate, OpenFile file) {
        this.gate = gate;
        this.file = file;
    }

    @Override
    public Attributes attributes() {
        return file.attributes();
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
    public void close() {
        if (gate.tryEnter()) {
            try {
                file.close();
            } finally {
                gate.leave();
            }
        }
    }
}
