package org.larderfs.daemon.service;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class UpdatedbTest {
    private static final Path MOUNT_POINT = Path.of("/mnt/remote/sets");

    @ParameterizedTest
    @ValueSource(
            strings = {
                "PRUNEFS=\"nfs fuse.larder\"",
                "# Fedora's spelling\n  PRUNEFS = \"FUSE.LARDER 9p\" # remote\r\n",
                "PRUNEPATHS=\"/tmp /mnt\"",
                "PRUNEPATHS=\"/mnt/remote/sets\"",
                "PRUNENAMES=\".git remote\""
            })
    void aMountThatIsSkippedNeedsNoWarning(String configuration) {
        assertThat(Updatedb.crawls(configuration, MOUNT_POINT)).isFalse();
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "PRUNEFS=\"fuse fuse.rclone\"\nPRUNEPATHS=\"\"\nPRUNENAMES=\" \"",
                "# PRUNEFS=\"fuse.larder\"",
                "PRUNEPATHS=\"/mnt/rem /mnt/remote/sets/part\"",
                "PRUNENAMES=\"fuse.larder\""
            })
    void anyOtherIsCrawled(String configuration) {
        assertThat(Updatedb.crawls(configuration, MOUNT_POINT)).isTrue();
    }

    @Test
    void aMountThatKeepsRootOutNeedsNoWarning() {
        assertThat(Updatedb.warning(MOUNT_POINT, false)).isEmpty();
    }
}
