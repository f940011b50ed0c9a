package org.larderfs.servers;

import java.io.IOException;
import java.nio.file.Files;
import java.util.UUID;

/** A Ceph cluster of one monitor, one disk in memory and the S3 gateway, all on loopback. For long tests only. */
public final class Ceph extends S3Server {
    private static final String CONFIGURATION = """
            [global]
            fsid = %1$s
            mon host = v2:127.0.0.1:%3$d
            public addr = 127.0.0.1
            cluster addr = 127.0.0.1
            ms bind msgr1 = false
            auth cluster required = none
            auth service required = none
            auth client required = none
            ms mon client mode = crc
            ms client mode = crc
            keyring = /dev/null
            run dir = %2$s
            crash dir = %2$s
            admin socket = %2$s/$name.$pid.asok
            log file = %2$s/$name.log
            mon cluster log file = %2$s/cluster.log
            mon data = %2$s/mon
            mon data avail crit = 0
            osd data = %2$s/osd
            osd objectstore = memstore
            memstore device bytes = 4294967296
            osd pool default size = 1
            osd pool default min size = 1
            osd pool default pg num = 1
            osd pool default pgp num = 1
            osd pool default pg autoscale mode = off
            osd crush chooseleaf type = 0
            rgw data = %2$s/rgw
            rgw frontends = beast endpoint=127.0.0.1:%4$d tcp_nodelay=1
            rgw thread pool size = 32
            """;

    public Ceph() throws IOException {}

    @Override
    protected void launch() throws IOException {
        String id = UUID.randomUUID().toString();
        int monitorPort = ServerProcess.freePort();
        Files.writeString(home.resolve("ceph.conf"), CONFIGURATION.formatted(id, home, monitorPort, port));
        for (String directory : new String[] {"mon", "osd", "rgw"}) {
            Files.createDirectory(home.resolve(directory));
        }
        run("monmaptool --create --addv a [v2:127.0.0.1:" + monitorPort + "] --fsid " + id + " monmap");
        run("ceph-mon --mkfs -i a --monmap monmap");
        adopt(ServerProcess.start(
                daemon("ceph-mon -f -i a --public-addr v2:127.0.0.1:" + monitorPort),
                home.resolve("out"),
                monitorPort));
        run("ceph osd create");
        run("ceph-osd --mkfs -i 0");
        adopt(ServerProcess.start(
                daemon("ceph-osd -f -i 0"),
                home.resolve("out"),
                () -> run("ceph osd stat").contains(" 1 up")));
        run("radosgw-admin user create --uid test --display-name test --access-key " + KEY_ID + " --secret " + SECRET);
        adopt(ServerProcess.start(daemon("radosgw -f -n client.admin"), home.resolve("out"), port));
    }

    /** Adds a user of another tenant, with the same secret. */
    public void addTenant(String tenant, String keyId) throws IOException {
        run("radosgw-admin user create --tenant " + tenant + " --uid guest --display-name guest --access-key " + keyId
                + " --secret " + SECRET);
    }

    private String run(String command) throws IOException {
        return ServerProcess.run(home, ("timeout 180 " + command + " -c ceph.conf").split(" "));
    }

    private ProcessBuilder daemon(String command) {
        return new ProcessBuilder((command + " -c ceph.conf").split(" ")).directory(home.toFile());
    }
}
