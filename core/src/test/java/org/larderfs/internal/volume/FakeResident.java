package org.larderfs.internal.volume;

import org.larderfs.internal.util.Hashes;

/** Takes space in a volume's account and a place in its policy, and stores nothing. */
final class FakeResident extends Evictable {
    private final long name;
    private final long sizeBytes;
    boolean present = true;
    boolean kept;
    boolean refuses;
    int saves;

    private FakeResident(Volume volume, long name, long sizeBytes) {
        super(volume);
        this.name = name;
        this.sizeBytes = sizeBytes;
        volume.space().restore(sizeBytes);
    }

    static FakeResident read(Volume volume, long name, long sizeBytes) {
        FakeResident resident = new FakeResident(volume, name, sizeBytes);
        volume.policy().add(resident, sizeBytes, null);
        return resident;
    }

    static FakeResident guessed(Volume volume, long name, long sizeBytes) {
        FakeResident resident = new FakeResident(volume, name, sizeBytes);
        volume.policy().addGuess(resident, sizeBytes);
        return resident;
    }

    @Override
    public long identity() {
        return Hashes.mix(name, 0);
    }

    @Override
    public boolean isSpared() {
        return kept;
    }

    @Override
    public boolean isKept() {
        return kept;
    }

    @Override
    public boolean isAwaited() {
        return isGuess() && volume().clock().epochMillis() - usedAtMillis() < 30_000;
    }

    @Override
    public boolean evict() {
        if (!refuses) {
            discard();
        }
        return !refuses;
    }

    @Override
    public void discard() {
        present = false;
        volume().policy().remove(this);
        volume().space().release(sizeBytes);
    }

    @Override
    protected void save() {
        saves++;
    }
}
