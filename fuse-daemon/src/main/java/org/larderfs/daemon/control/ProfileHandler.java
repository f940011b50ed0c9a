package org.larderfs.daemon.control;

import java.io.IOException;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.larderfs.Larder;
import org.larderfs.model.FileRanges;

/** Sends the ranges that have been read, file by file. */
public record ProfileHandler(Larder larder) implements Handler<ProfileHandler.ProfileArguments, FileRanges> {
    public record ProfileArguments(List<String> paths) {}

    public static final Command<ProfileArguments, FileRanges> COMMAND =
            new Command<>("profile", ProfileArguments.class, FileRanges.class);

    @Override
    public Command<ProfileArguments, FileRanges> command() {
        return COMMAND;
    }

    @Override
    public int handle(ProfileArguments arguments, Call<FileRanges> call) throws IOException {
        List<FileRanges> profile = larder.profile(arguments.paths());
        Set<String> read = profile.stream().map(FileRanges::path).collect(Collectors.toSet());
        for (String path : arguments.paths()) {
            if (!read.contains(path)) {
                // A mistyped path must not pass for one that nobody has read.
                larder.stat(path);
            }
        }
        for (FileRanges file : profile) {
            call.send(file);
        }
        return Exit.DONE;
    }
}
