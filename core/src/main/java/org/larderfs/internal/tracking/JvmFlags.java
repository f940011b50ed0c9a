package org.larderfs.internal.tracking;

import java.util.ArrayList;
import java.util.List;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.lmdbjava.Env;

/** LMDB Java reaches into two packages of the JDK. Where it may not, it throws errors that name neither it nor a cure. */
final class JvmFlags {
    private JvmFlags() {}

    static void require() throws LarderException {
        Module base = Object.class.getModule();
        Module lmdb = Env.class.getModule();
        String receiver = lmdb.isNamed() ? lmdb.getName() : "ALL-UNNAMED";
        List<String> missing = new ArrayList<>();
        if (!base.isOpen("java.nio", lmdb)) {
            missing.add("--add-opens=java.base/java.nio=" + receiver);
        }
        if (!base.isExported("sun.nio.ch", lmdb)) {
            missing.add("--add-opens=java.base/sun.nio.ch=" + receiver);
        }
        if (!missing.isEmpty()) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "Larder's database needs access to the JDK's buffers; start java with "
                            + String.join(" ", missing));
        }
    }
}
