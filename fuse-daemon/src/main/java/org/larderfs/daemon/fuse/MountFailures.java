package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Adds to what libfuse or fusermount said the one remedy that fits it, if there is one. */
final class MountFailures {
    private MountFailures() {}

    static IOException explain(Path mountPoint, String said) {
        if (said.contains("user_allow_other")) {
            // As a wrong setting it ends the program with status 2, after which systemd does not try again.
            return new LarderException(
                    Reason.BAD_SETTINGS,
                    "only root may use allow-other on this machine; leave it out, or have root add the line"
                            + " user_allow_other to /etc/fuse.conf");
        }
        return new IOException("cannot mount on " + mountPoint + " (" + said.replace("\n", "; ") + ")" + advice(said));
    }

    private static String advice(String said) {
        if (said.contains("failed to exec")) {
            return "; install the package fuse3, which has fusermount";
        }
        if (said.contains("mountpoint") && said.matches("(?s).*(no write access|not owned by|Permission denied).*")) {
            return "; mount on a directory that this user owns and may write to";
        }
        if (said.contains("too many FUSE")) {
            return "; unmount one, or have root raise mount_max";
        }
        if (!said.contains("Operation not permitted")) {
            return "";
        }
        if (LibC.CALLS.geteuid() == 0) {
            return "; root needs CAP_SYS_ADMIN to mount, and a container has it only if it is given";
        }
        return cannotGainPrivileges()
                ? "; fusermount must become root, which NoNewPrivileges forbids this process"
                : "; fusermount must be set-uid root, and a container needs CAP_SYS_ADMIN";
    }

    private static boolean cannotGainPrivileges() {
        try {
            return Files.readAllLines(Path.of("/proc/self/status"), StandardCharsets.ISO_8859_1)
                    .contains("NoNewPrivs:\t1");
        } catch (IOException e) {
            return false;
        }
    }
}
