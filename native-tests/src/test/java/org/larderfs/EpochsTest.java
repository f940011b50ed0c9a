package org.larderfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.Library.MIB;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Passes over 96 MiB with a cache of 64 MiB and no other option, judged by the origin's traffic. */
class EpochsTest {
    private static final int CACHE_BYTES = 64 * MIB;
    private static final int DATA_BYTES = 96 * MIB;

    @ParameterizedTest
    @CsvSource({"192, true, false", "192, false, true", "6, true, false", "1, false, false"})
    void fromTheThirdPassNineTenthsOfTheCacheAreHits(int files, boolean shuffled, boolean restarts) throws IOException {
        try (Library rig = new Library()) {
            List<String> paths = new ArrayList<>();
            for (int i = 0; i < files; i++) {
                paths.add(String.format("data/%03d", i));
                rig.put(paths.get(i), DATA_BYTES / files);
            }
            rig.open(settings -> settings.cacheSizeBytes(CACHE_BYTES));
            Random random = new Random(1);
            List<Long> spared = new ArrayList<>();
            for (int pass = 1; pass <= 4; pass++) {
                if (shuffled) {
                    Collections.shuffle(paths, random);
                }
                rig.origin.resetTraffic();
                for (String path : paths) {
                    rig.read(path);
                }
                rig.larder.sync(backlog -> {});
                spared.add(100 * (DATA_BYTES - rig.origin.traffic().bodyBytes()) / CACHE_BYTES);
                if (restarts) {
                    rig.restart();
                }
            }
            System.out.println("percent of the cache's size that each pass did not fetch: " + spared);
            assertThat(spared.subList(2, 4)).allMatch(percent -> percent >= 90);
        }
    }
}
