package org.larderfs.daemon.cli;

import java.io.BufferedOutputStream;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.Json;
import org.larderfs.daemon.control.ProfileHandler;
import org.larderfs.daemon.control.UsedNamesHandler;
import org.larderfs.internal.util.Names;
import org.larderfs.model.FileRanges;
import org.larderfs.model.UsedName;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "profile", description = "Print the names and ranges that have been used, for 'larder warm --profile'.")
final class ProfileCommand implements Callable<Integer> {
    @Parameters(arity = "1..*", paramLabel = "PATH", description = "A file, or a directory with all below it.")
    List<String> paths = new ArrayList<>();

    @Option(names = "--json", description = "Print a line of JSON for each file instead.")
    boolean json;

    @Override
    public Integer call() throws IOException {
        List<Target> targets = new ArrayList<>();
        Target.forEach(paths, target -> {
            targets.add(target);
            return Exit.DONE;
        });
        if (targets.size() > 1) {
            throw Exit.usage(
                    "a profile is of one mount, and these paths lie in " + targets.size() + "; make one for each");
        }
        Target target = targets.get(0);
        List<FileRanges> files = new ArrayList<>();
        int status =
                target.call(ProfileHandler.COMMAND, new ProfileHandler.ProfileArguments(target.paths()), files::add);
        List<UsedName> names = new ArrayList<>();
        if (status == Exit.DONE && !json) {
            status = target.call(
                    UsedNamesHandler.COMMAND, new ProfileHandler.ProfileArguments(target.paths()), names::add);
        }
        if (status != Exit.DONE) {
            return status;
        }
        // Not System.out, which would hide a full disk.
        OutputStream out = new BufferedOutputStream(new FileOutputStream(FileDescriptor.out));
        out.write(
                Names.toBytes(json ? "" : names.isEmpty() ? ProfileFormat.HEADING : ProfileFormat.HEADING_WITH_NAMES));
        int rootLength = target.mount().root().replaceFirst("(?<!/)$", "/").length() - 1;
        for (UsedName name : names) {
            String relative =
                    name.path().substring(Math.min(rootLength, name.path().length()));
            out.write(Names.toBytes(ProfileFormat.line(new UsedName(relative, name.use()))));
        }
        for (FileRanges file : files) {
            // A bind mount may start below the origin's root.
            FileRanges relative = new FileRanges(
                    file.path().substring(Math.min(rootLength, file.path().length())), file.ranges());
            out.write(Names.toBytes(json ? Json.write(relative) + "\n" : ProfileFormat.lines(relative)));
        }
        out.flush();
        if (files.isEmpty()) {
            Terminal.problem("nothing there has been read, so the profile has no ranges; run the job first");
        }
        return Exit.DONE;
    }
}
