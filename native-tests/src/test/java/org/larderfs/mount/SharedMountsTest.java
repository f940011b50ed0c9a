package org.larderfs.mount;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.servers.Ceph;
import org.larderfs.servers.S3Proxy;

class SharedMountsTest {
    @Test
    void fourMachinesShareADirectory(@TempDir Path directory) throws IOException {
        SharedTierScenario.run(4, Map.of(), "--shared-tier", directory.toString());
    }

    @Test
    void aMachineWithAnEmptyCacheReadsFromABucketOnS3Proxy() throws IOException {
        try (S3Proxy store = new S3Proxy()) {
            SharedTierScenario.onS3(1, store);
        }
    }

    @Test
    @Tag("long")
    void fourMachinesShareABucketOnCeph() throws IOException {
        try (Ceph store = new Ceph()) {
            SharedTierScenario.onS3(4, store);
        }
    }
}
