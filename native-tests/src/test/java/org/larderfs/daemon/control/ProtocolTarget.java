package org.larderfs.daemon.control;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.List;
import org.larderfs.faults.FuzzTarget;

/** Whatever a client sends, it gets lines of the protocol, and last a status. */
public final class ProtocolTarget implements FuzzTarget {
    private static final Command<ReplayHandler.ReplayArguments, String> ECHO =
            new Command<>("echo", ReplayHandler.ReplayArguments.class, String.class);

    private static final class Echo implements Handler<ReplayHandler.ReplayArguments, String> {
        @Override
        public Command<ReplayHandler.ReplayArguments, String> command() {
            return ECHO;
        }

        @Override
        public int handle(ReplayHandler.ReplayArguments arguments, Call<String> call) throws IOException {
            call.send(arguments.toString());
            return Exit.DONE;
        }
    }

    @Override
    public List<String> samples() {
        return List.of("larder 1\necho {\"profile\":[{\"path\":\"a\\n\",\"ranges\":[{\"offset\":1,\"length\":2}]}]}\n");
    }

    @Override
    public boolean accepts(byte[] input) throws IOException {
        ByteArrayOutputStream reply = new ByteArrayOutputStream();
        ControlServer.answer(new Wire(new ByteArrayInputStream(input), reply), List.of(new Echo()));
        String text = FuzzTarget.text(reply.toByteArray());
        assertThat(text).matches("((event|problem) \"[ -\\x7F]*\"\n)*exit [012]\n");
        return text.endsWith("exit 0\n");
    }
}
