package org.larderfs.internal.read;

import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.fetch.BlockLoader;
import org.larderfs.internal.predict.FilePredictor;
import org.larderfs.internal.volume.Volume;

/** The room in the first volume that would take a block. */
record CacheRoom(BlockCache blocks, CachedVersion content, int index) implements FilePredictor.Room {
    /** Where no volume takes the file, a stream still gets a window in the parked blocks. */
    @Override
    public long forGuesses() {
        Volume volume = volume();
        return volume == null ? Block.startOf(BlockLoader.PARKED_MAX / 2) : volume.guessRoomBytes();
    }

    @Override
    public long inAll() {
        return blocks.placesFor(content, index).stream()
                .mapToLong(volume -> volume.space().steadyBytes())
                .max()
                .orElse(0);
    }

    boolean hasVolume() {
        return volume() != null;
    }

    private @Nullable Volume volume() {
        for (Volume volume : blocks.placesFor(content, index)) {
            if (!volume.space().isExhausted()) {
                return volume;
            }
        }
        return null;
    }
}
