package org.larderfs.daemon.control;

import java.io.IOException;
import org.larderfs.Larder;
import org.larderfs.model.UsedName;

/** Sends the names that have been looked up, listed or missed. */
public record UsedNamesHandler(Larder larder) implements Handler<ProfileHandler.ProfileArguments, UsedName> {
    public static final Command<ProfileHandler.ProfileArguments, UsedName> COMMAND =
            new Command<>("used-names", ProfileHandler.ProfileArguments.class, UsedName.class);

    @Override
    public Command<ProfileHandler.ProfileArguments, UsedName> command() {
        return COMMAND;
    }

    @Override
    public int handle(ProfileHandler.ProfileArguments arguments, Call<UsedName> call) throws IOException {
        for (UsedName name : larder.usedNames(arguments.paths())) {
            call.send(name);
        }
        return Exit.DONE;
    }
}
