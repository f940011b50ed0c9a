package org.larderfs.daemon.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import org.larderfs.faults.FuzzTarget;
import org.larderfs.internal.util.Names;
import org.larderfs.model.FileRanges;
import org.larderfs.model.LarderException;

/** A profile stays in the mount, and reads back as it was printed. */
public final class ProfileTarget implements FuzzTarget {
    @Override
    public List<String> samples() {
        return List.of(ProfileFormat.HEADING + "0\t100\ta/b.bin\r\n4096 512 ./50%25 off/%FF\n");
    }

    @Override
    public boolean accepts(byte[] input) throws IOException {
        List<FileRanges> files;
        try {
            files = ProfileFormat.parse(Names.fromBytes(input), "profile").files();
        } catch (LarderException e) {
            assertThat(e.getMessage()).startsWith("profile").doesNotContain("\n", "\033");
            return false;
        }
        for (FileRanges file : files) {
            assertThat(file.path().split("/", -1)).doesNotContain("", ".", "..");
            List<FileRanges> again = ProfileFormat.parse(ProfileFormat.HEADING + ProfileFormat.lines(file), "again")
                    .files();
            assertThat(again).hasSize(1);
            assertThat(again.get(0).ranges()).isEqualTo(file.ranges());
            assertThat(Names.toBytes(again.get(0).path())).isEqualTo(Names.toBytes(file.path()));
        }
        return true;
    }
}
