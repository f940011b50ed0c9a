package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.larderfs.servers.TestOrigin;

/** Reads, writes and remote changes over about 30 MiB, and the model that they are checked against. */
final class Workload {
    final List<RemoteObject> objects = new ArrayList<>();
    final List<WrittenFile> written = new ArrayList<>();
    private final TestOrigin origin;

    Workload(TestOrigin origin) throws IOException {
        this.origin = origin;
        for (int i = 0; i < 16; i++) {
            objects.add(new RemoteObject(origin, "read/" + i, i < 8 ? 100 << 2 * i : (i - 6) * 500_001));
        }
        for (int i = 0; i < 2; i++) {
            written.add(new WrittenFile(origin, "written/" + i));
        }
    }

    RemoteObject any(Random random) {
        return objects.get(random.nextInt(objects.size()));
    }

    Crew start(Access access, int readers, long seed) {
        Crew crew = new Crew(seed);
        for (int i = 0; i < readers; i++) {
            crew.add(2, random -> any(random).visit(access, random));
        }
        for (WrittenFile file : written) {
            crew.add(20, random -> {
                file.change(access, random);
                if (random.nextInt(4) == 0) {
                    file.verify(access);
                }
            });
        }
        crew.add(200, random -> any(random).replace(random));
        return crew;
    }

    int promises() {
        return written.stream().mapToInt(WrittenFile::promises).sum();
    }

    void verifyWritten(Access access) throws IOException {
        for (WrittenFile file : written) {
            file.verify(access);
        }
    }

    void verifyObjects(Access access) throws IOException {
        for (RemoteObject object : objects) {
            object.verify(access);
        }
    }

    /** After a sync. Nobody else wrote these files, so there must be no conflict copy either. */
    void verifyOrigin() throws IOException {
        for (WrittenFile file : written) {
            file.verifyAt(origin);
        }
        assertThat(origin.files("written"))
                .filteredOn(name -> !name.startsWith("."))
                .hasSameSizeAs(written);
    }
}
