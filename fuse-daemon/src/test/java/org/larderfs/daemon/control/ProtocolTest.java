package org.larderfs.daemon.control;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;
import org.larderfs.internal.util.Names;

class ProtocolTest {
    private static final String REQUEST = "larder 1\necho {\"paths\":[\"a\",\"b\"]}\n";

    private static final class Echo implements Handler<RefreshHandler.RefreshArguments, String> {
        @Override
        public Command<RefreshHandler.RefreshArguments, String> command() {
            return new Command<>("echo", RefreshHandler.RefreshArguments.class, String.class);
        }

        @Override
        public int handle(RefreshHandler.RefreshArguments arguments, Call<String> call) throws IOException {
            if (arguments.paths() == null) {
                throw Exit.usage("no paths");
            }
            for (String path : arguments.paths()) {
                call.send(path);
            }
            return Exit.NOT_READY;
        }
    }

    @Test
    void eventsComeInOrderAndThenTheStatus() throws IOException {
        assertThat(answer(REQUEST)).containsExactly("event \"a\"", "event \"b\"", "exit 75");
        assertThat(answer("larder 1\necho {}\n")).containsExactly("problem \"no paths\"", "exit 2");
    }

    @Test
    void anotherVersionIsRefused() throws IOException {
        assertThat(answer(REQUEST.replace('1', '2')))
                .hasSize(2)
                .endsWith("exit 1")
                .anyMatch(line -> line.contains("another release"));
    }

    @Property(seed = "1", tries = 200)
    void anyNameSurvives(@ForAll byte[] name) throws IOException {
        RefreshHandler.RefreshArguments arguments = new RefreshHandler.RefreshArguments(List.of(Names.fromBytes(name)));
        String event = answer("larder 1\necho " + Json.write(arguments) + "\n").get(0);
        assertThat(Names.toBytes(Json.read(String.class, event.substring("event ".length()))))
                .isEqualTo(name);
    }

    @Property(seed = "1", tries = 300)
    void aDamagedRequestStillGetsAStatus(@ForAll @IntRange(max = 33) int index, @ForAll byte damage)
            throws IOException {
        byte[] request = REQUEST.getBytes(StandardCharsets.US_ASCII);
        request[index] = damage;
        assertThat(answer(Names.fromBytes(request))).last().asString().matches("exit (1|2|75)");
    }

    private static List<String> answer(String request) throws IOException {
        ByteArrayOutputStream reply = new ByteArrayOutputStream();
        ControlServer.answer(new Wire(new ByteArrayInputStream(Names.toBytes(request)), reply), List.of(new Echo()));
        return reply.toString(StandardCharsets.US_ASCII).lines().toList();
    }
}
