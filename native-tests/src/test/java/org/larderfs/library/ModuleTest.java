package org.larderfs.library;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.mount.Mount;
import org.larderfs.mount.Result;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.MockServer;

/** The library's jar on the module path, as docs/library.md describes it. */
class ModuleTest {
    private static final String CLIENT = """
            package client;

            import java.nio.ByteBuffer;
            import java.nio.file.Path;
            import org.larderfs.*;

            public class Main {
                public static void main(String[] origins) throws Exception {
                    for (int i = 0; i < origins.length; i++) {
                        try (Larder larder = Larder.open(Settings.of(origins[i]).cacheDir(Path.of("cache" + i)));
                                LarderFile file = larder.open("f")) {
                            System.out.println(file.read(ByteBuffer.allocate(99), 0));
                            System.out.println(larder.status().volumes().get(0).problem().isEmpty());
                        }
                    }
                }
            }
            """;

    @TempDir
    Path home;

    @Test
    void aModuleCanUseTheApiAndCannotNameTheInternals() throws IOException {
        assertThat(compile(CLIENT.replace(
                        "import org.larderfs.*;", "import org.larderfs.*; import org.larderfs.internal.util.Names;")))
                .contains("org.larderfs.internal.util", "not visible");
        assertThat(compile(CLIENT)).isEmpty();

        try (DirectoryTestOrigin directory = new DirectoryTestOrigin();
                MockServer server = MockServer.start("dav")) {
            directory.put("f", new byte[5]);
            server.put("f", new byte[7]);
            ProcessBuilder client = new ProcessBuilder(
                    Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                    "-XX:TieredStopAtLevel=1",
                    "--add-opens=java.base/java.nio=lmdbjava",
                    "--add-opens=java.base/sun.nio.ch=lmdbjava",
                    "--class-path=" + jars(true),
                    "--module-path=out:" + jars(false),
                    "--module=client/client.Main",
                    directory.spec(),
                    server.spec());

            assertThat(Result.of(client.directory(home.toFile())).ok()).isEqualTo("5\ntrue\n7\ntrue\n");

            client.command().remove("--add-opens=java.base/sun.nio.ch=lmdbjava");
            assertThat(Result.of(client).err()).contains("start java with --add-opens=java.base/sun.nio.ch=lmdbjava\n");
            client.command().removeIf(word -> word.startsWith("--"));
            client.command().addAll(2, List.of("-cp", "out:" + jars(false) + ":" + jars(true), "client.Main"));
            assertThat(Result.of(client).err())
                    .contains(
                            "--add-opens=java.base/java.nio=ALL-UNNAMED --add-opens=java.base/sun.nio.ch=ALL-UNNAMED");
        }
    }

    /** Returns the compiler's messages. */
    private String compile(String source) throws IOException {
        Path descriptor =
                Files.writeString(home.resolve("module-info.java"), "module client { requires org.larderfs; }");
        Path main = Files.writeString(home.resolve("Main.java"), source);
        ByteArrayOutputStream messages = new ByteArrayOutputStream();
        List<String> arguments = List.of(
                "-d", home.resolve("out").toString(), "-p", jars(false), descriptor.toString(), main.toString());
        ToolProvider.getSystemJavaCompiler().run(null, messages, messages, arguments.toArray(String[]::new));
        return messages.toString();
    }

    /** LMDB's native code is in a jar whose name is no module name. The program's own libraries are left out. */
    private static String jars(boolean forClassPath) throws IOException {
        try (Stream<Path> files = Files.list(Mount.CHECKOUT.resolve("fuse-daemon/target/lib"))) {
            return files.filter(jar -> name(jar).endsWith(".jar"))
                    .filter(jar -> !name(jar).matches("(jnr-fuse|logback|picocli|prometheus|tomlj|antlr).*"))
                    .filter(jar -> name(jar).startsWith("native-") == forClassPath)
                    .map(Path::toString)
                    .collect(Collectors.joining(":"));
        }
    }

    private static String name(Path jar) {
        return jar.getFileName().toString();
    }
}
