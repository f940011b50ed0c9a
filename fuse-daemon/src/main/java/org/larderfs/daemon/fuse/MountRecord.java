package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.larderfs.daemon.fuse.MountTable.MountEntry;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;

/** The part of the saved state that is written once, at the mount. It can be read while another daemon serves. */
public final class MountRecord {
    private final HeldMount held;
    private final StateLog log;
    private final byte[] firstRequest;
    private final MountEntry entry;
    private final List<String> fixedSettings = new ArrayList<>();

    private MountRecord(int device, StateLog log) {
        this.held = new HeldMount(device, log.descriptor());
        this.log = log;
        Decoder in = Decoder.of(log.preamble());
        firstRequest = in.getBytes();
        entry = new MountEntry(in.getText(), in.getText(), in.getText(), in.getText(), in.getInt());
        while (in.hasMore()) {
            fixedSettings.add(in.getText());
        }
    }

    static MountRecord create(FuseDevice device, MountEntry entry, List<String> fixedSettings) throws IOException {
        Encoder out = new Encoder().putBytes(device.firstRequestBytes());
        out.putText(entry.device())
                .putText(entry.root())
                .putText(entry.mountPoint())
                .putText(entry.type());
        out.putInt(entry.owner());
        fixedSettings.forEach(out::putText);
        return new MountRecord(device.descriptor(), StateLog.create(out.toBytes()));
    }

    /** Fails if this release cannot read the state. */
    public static MountRecord read(HeldMount held) throws IOException {
        return new MountRecord(held.device(), StateLog.open(held.state()));
    }

    public HeldMount held() {
        return held;
    }

    /** As it was at the mount. It may since have been detached, and live on in a container. */
    public MountEntry entry() {
        return entry;
    }

    /** The settings that only a new mount can change. */
    public List<String> fixedSettings() {
        return List.copyOf(fixedSettings);
    }

    /** How many daemons have taken this mount over. */
    public int restarts() {
        return log.restarts();
    }

    StateLog log() {
        return log;
    }

    FuseDevice device() {
        return new FuseDevice(held.device(), firstRequest);
    }
}
