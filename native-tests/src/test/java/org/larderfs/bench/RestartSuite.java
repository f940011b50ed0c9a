package org.larderfs.bench;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.FutureTask;
import org.larderfs.daemon.control.ControlClient;
import org.larderfs.daemon.control.ProcessHandler;
import org.larderfs.daemon.control.ProcessHandler.DaemonProcess;
import org.larderfs.daemon.fuse.MountTable;
import org.larderfs.mount.Result;
import org.larderfs.servers.Nginx;

/** The longest wait of a program that keeps reading a cached file while its daemon is replaced. */
final class RestartSuite {
    private RestartSuite() {}

    static void run(Report report) throws Exception {
        try (Nginx origin = Nginx.start("http")) {
            Work.create(origin, "file", Work.MIB);
            try (Mounted mount = new Mounted(Contender.larder(Report.LARDER, "--supervise"), origin, report)) {
                for (int round = 0; round < Bench.rounds(5); round++) {
                    report.add(Report.CRASH, mount.name, pause(mount, () -> kill(mount)));
                    report.add(
                            Report.RESTART,
                            mount.name,
                            pause(
                                    mount,
                                    () -> Result.of(mount.larder("restart", "mnt"))
                                            .ok()));
                }
            }
        }
    }

    /** Returns once the next daemon answers. */
    private static String kill(Mounted mount) throws IOException {
        List<DaemonProcess> daemon = new ArrayList<>();
        ControlClient.call(
                MountTable.at(mount.root).orElseThrow(), ProcessHandler.COMMAND, "", daemon::add, System.err::println);
        ProcessHandle.of(daemon.get(0).pid()).orElseThrow().destroyForcibly();
        return mount.run("stat", "--file-system", "mnt");
    }

    private static double pause(Mounted mount, Callable<String> replace) throws Exception {
        Path file = mount.root.resolve("file");
        FutureTask<String> replacing = new FutureTask<>(() -> {
            Thread.sleep(1000);
            return replace.call();
        });
        double longestSeconds = 0;
        try (FileChannel reader = FileChannel.open(file)) {
            new Thread(replacing).start();
            while (!replacing.isDone()) {
                long start = System.nanoTime();
                Work.dropPages(file);
                Work.requireSame(reader.read(ByteBuffer.allocate(Work.PAGE), 0), Work.PAGE, mount.name);
                longestSeconds = Math.max(longestSeconds, Work.secondsSince(start));
                Thread.sleep(5);
            }
        }
        replacing.get();
        return longestSeconds;
    }
}
