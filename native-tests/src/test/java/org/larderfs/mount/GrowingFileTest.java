package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.MockServer;

/** Programs that read and follow a file while another appends to it at the origin. */
class GrowingFileTest {
    @ParameterizedTest
    @ValueSource(strings = {"directory", "http"})
    void catReadsAndTailFollowsADeclaredFileAndTheLogNamesTheOptionForAnother(String kind) throws IOException {
        try (DirectoryTestOrigin origin = kind.equals("http") ? MockServer.start(kind) : new DirectoryTestOrigin()) {
            origin.put("logs/a.log", new byte[5 << 20]);
            origin.put("other", new byte[5 << 20]);
            try (Mount mount = Mount.of(origin, "--append-only", "*.log", "--append-only", "more/**")) {
                mount.sh("""
                        log=%s/logs/a.log
                        tail -s 0.1 -n 0 -f $M/logs/a.log >followed & tail=$!
                        (while echo tick >>$log; do sleep 0.01; done) & writer=$!
                        trap 'kill $tail $writer 2>/dev/null || true' EXIT
                        timeout 60 sh -c 'until test -s followed; do sleep 0.1; done'
                        for round in 1 2 3; do cat $M/logs/a.log >copy; cmp -n $(stat -c %%s copy) copy $log; done
                        kill $writer; echo end >>$log
                        timeout 60 sh -c 'until grep -q end followed; do sleep 0.1; done'
                        tail -c $(stat -c %%s followed) $log | cmp - followed""".formatted(origin.root())).ok();
                assertThat(mount.status().origin().bytesFetched()).isLessThan(8 << 20);
                assertThat(mount.log()).doesNotContain("--append-only");

                Result stale = mount.sh("exec 3<$M/other; head -c 1 <&3; echo more >>%s/other; cat <&3 | wc -c"
                        .formatted(origin.root()));
                assertThat(stale.err()).contains("Stale file handle");
                assertThat(mount.log()).containsOnlyOnce("--append-only").contains("/other has grown");
            }
        }
    }
}
