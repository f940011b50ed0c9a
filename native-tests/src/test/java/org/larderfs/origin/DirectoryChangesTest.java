package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.random;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.origin.WritableOrigin.Move;
import org.larderfs.internal.origin.file.DirectoryOrigin;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.UnixAttributes.Special;
import org.larderfs.mount.Requirements;
import org.larderfs.origin.OriginCalls.BytesPayload;
import org.larderfs.servers.ServerProcess;

/** What a directory origin stores beyond bytes, and how it behaves on file systems that fail or can do less. */
class DirectoryChangesTest {
    private static final BytesPayload OURS = new BytesPayload(bytes("ours"));

    @TempDir
    Path home;

    private Path root;
    private DirectoryOrigin origin;

    @BeforeEach
    void open() throws IOException {
        root = Files.createDirectory(home.resolve("root"));
        origin = new DirectoryOrigin(root, Clock.SYSTEM);
    }

    @Test
    void aPathOfAnyLengthIsStored() throws IOException {
        ObjectPath directory = ObjectPath.ROOT;
        for (int depth = 0; depth < 30; depth++) {
            directory = directory.child("d".repeat(250));
            origin.makeDirectory(directory);
        }
        ObjectPath file = directory.child("f".repeat(255));
        origin.requireStorable(file);
        origin.put(file, origin.put(file, null, OURS), OURS);

        assertThat(list(origin, directory.text())).containsOnlyKeys(file.name());
        assertThat(readAll(origin, file.text())).isEqualTo(bytes("ours"));
        sh("rm -r d*");
    }

    @Test
    void namesThatTheFileSystemCannotHoldAreRefused() throws IOException {
        long fat = 0x4D44;
        byte[] statfs = ByteBuffer.allocate(72)
                .order(ByteOrder.nativeOrder())
                .putLong(0, fat)
                .putLong(64, 143)
                .array();
        Injection.during(
                root,
                "fstatfs:poke_exit=@arg2=" + HexFormat.of().formatHex(statfs),
                () -> origin.stat(ObjectPath.ROOT));

        origin.requireStorable(path("n".repeat(143)));
        assertFails(Reason.NAME_TOO_LONG, () -> origin.requireStorable(path("sub/" + "é".repeat(72))));
        assertFails(Reason.INVALID, () -> origin.requireStorable(path("12:00.log")));
        assertFails(Reason.INVALID, () -> origin.requireStorable(path(TemporaryNames.forUpload())));
    }

    @Test
    void aChangeIsNotReportedWhileItsDirectoryCannotBeSynced() throws IOException {
        Injection.during(root, "fsync:error=EIO", () -> {
            assertFails(Reason.UNREACHABLE, () -> origin.put(path("f"), null, OURS))
                    .contains("cannot sync");
            assertFails(Reason.UNREACHABLE, () -> origin.stat(path("f")));
        });
        assertThat(readAll(origin, "f")).isEqualTo(bytes("ours"));

        Injection.during(root, "fsync:error=EINVAL", () -> origin.put(path("g"), null, OURS));
        assertThat(root.resolve("g")).hasContent("ours");
    }

    @Test
    void anUploadDoesNotFollowADirectoryThatIsMovedAway() throws IOException {
        sh("mkdir d");
        BytesPayload payload = new BytesPayload(bytes("ours")) {
            @Override
            public InputStream open(Range range) throws IOException {
                sh("mv d ../outside");
                return super.open(range);
            }
        };

        assertFails(Reason.NOT_FOUND, () -> origin.put(path("d/f"), null, payload));
        assertThat(home.resolve("outside")).isEmptyDirectory();
    }

    @Test
    void anotherDirectoryAtABoundRootIsAnOutage() throws IOException {
        origin.bindTo(origin.rootIdentity());
        sh("cd ..; mv root away; mkdir root");
        assertFails(Reason.UNREACHABLE, () -> origin.put(path("f"), null, OURS));
        assertFails(Reason.UNREACHABLE, () -> origin.delete(path("f")));
        assertFails(Reason.UNREACHABLE, () -> list(origin, ""));

        sh("cd ..; rmdir root; mv away root");
        origin.put(path("f"), null, OURS);
    }

    @Test
    void aRenameReplacesOnlyWhatWasExpected() throws IOException {
        checkRenames();
    }

    /** As on NFS. */
    @Test
    void renamesKeepTheirConditionsWhereTheFileSystemTakesNoFlags() throws IOException {
        Injection.during(root, "renameat2:error=EINVAL", this::checkRenames);
    }

    private void checkRenames() throws IOException {
        Attributes source = origin.put(path("a"), null, OURS);
        Attributes known = origin.put(path("b"), null, OURS);
        assertFails(Reason.EXISTS, () -> origin.rename(new Move(path("a"), source, path("b"), null, false), () -> {}));
        sh("echo theirs >b");
        assertFails(Reason.EXISTS, () -> origin.rename(new Move(path("a"), source, path("b"), known, false), () -> {}));
        assertFails(Reason.STALE, () -> origin.rename(new Move(path("b"), known, path("c"), null, false), () -> {}));
        Attributes moved = origin.rename(new Move(path("a"), source, path("c"), null, false), () -> {});
        assertThat(origin.isSameFile(source, moved)).isTrue();

        // An attempt that ended between its link and its deletion.
        sh("ln c d");
        Attributes resumed = origin.rename(new Move(path("c"), moved, path("d"), null, true), () -> {});
        origin.put(path("d"), resumed, new BytesPayload(bytes("again\n")));
        assertThat(sh("grep . *")).isEqualTo("b:theirs\nd:again\n");
    }

    @Test
    void aChangedFileKeepsItsOwnerAndAttributesButNoPrivilege() throws IOException {
        Requirements.root();
        sh("""
                echo old >f; echo old >plain; chown 1234:5678 f; chmod 6750 f
                setfacl -m u:42:r f; setfattr -n user.note -v kept f
                setfattr -n security.capability -v 0x0100000200200000000000000000000000000000 f
                setfacl -d -m u:43:rw .""");
        origin.put(path("f"), origin.stat(path("f")), OURS);
        origin.put(path("plain"), origin.stat(path("plain")), OURS);

        assertThat(sh("stat -c '%u:%g %a' f")).isEqualTo("1234:5678 640\n");
        assertThat(sh("getfattr -d -m - f")).contains("user.note=\"kept\"").doesNotContain("capability");
        assertThat(sh("getfacl -n f plain")).contains("user:42:r--").doesNotContain("user:43");
    }

    @Test
    void aNewFileTakesNothingFromTheOneThatItReplaces() throws IOException {
        Requirements.root();
        sh("echo old >f; ln f twin; chown 1234:5678 f; setfacl -m u:42:r f");
        origin.put(path("f"), origin.stat(path("f")), new BytesPayload(bytes("secret")) {
            @Override
            public Owner owner() {
                return new Owner(7, -1);
            }

            @Override
            public boolean isNewFile() {
                return true;
            }
        });

        assertThat(sh("stat -c '%u:%g %h' f; cat twin; getfacl -s f")).isEqualTo("7:0 1\nold\n");
    }

    @Test
    void aGroupThatStandsInForTheRightOneGetsNoRights() throws IOException {
        Requirements.root();
        sh("echo old >f; chown 1234:5678 f");
        Injection.during("fchownat:error=EPERM", () -> origin.put(path("f"), origin.stat(path("f")), OURS));

        assertThat(sh("stat -c '%u:%g %a' f")).isEqualTo("0:0 600\n");
    }

    @Test
    void allNamesInsideTheOriginFollowAChange() throws IOException {
        sh("mkdir -p a/b far/away; echo old >a/b/f; ln a/b/f far/away/twin; ln a/b/f ../backup");
        Attributes linked = origin.makeHardLink(path("a/b/f"), origin.stat(path("a/b/f")), path("made"));
        assertThat(linked.unix().links()).isEqualTo(4);
        Attributes stored = origin.put(path("a/b/f"), linked, OURS);

        for (String name : List.of("a/b/f", "far/away/twin", "made")) {
            assertThat(origin.stat(path(name)).matches(stored)).isTrue();
            assertThat(origin.stat(path(name)).unix()).isEqualTo(stored.unix());
            assertThat(root.resolve(name)).hasContent("ours");
        }
        assertThat(stored.unix().links()).isEqualTo(3);
        assertThat(home.resolve("backup")).hasContent("old");
        assertThat(sh("find . -name '_larder*'")).isEmpty();
    }

    @Test
    void nothingBecomesSetuid() throws IOException {
        sh("touch f program; chmod 4755 program; mkdir d");
        origin.setTimeAndMode(path("f"), origin.stat(path("f")), 0, 07755);
        origin.setTimeAndMode(path("d"), origin.stat(path("d")), 0, 07755);
        Attributes program = origin.stat(path("program"));
        assertFails(Reason.UNSUPPORTED, () -> origin.makeHardLink(path("program"), program, path("copy")));
        origin.setTimeAndMode(path("program"), program, 0, program.mode());

        assertThat(sh("stat -c '%n %a' *")).isEqualTo("d 3755\nf 1755\nprogram 4755\n");
    }

    @Test
    void specialFilesAndLinksGetOwnersAndDevicesAreNotShown() throws IOException {
        Requirements.root();
        sh("mknod device c 1 3; touch target");
        origin.makeSpecial(path("pipe"), Special.FIFO);
        origin.makeSpecial(path("socket"), Special.SOCKET);
        origin.makeSymlink(path("link"), "target");
        for (String name : List.of("pipe", "link")) {
            Attributes owned = origin.setOwner(path(name), origin.stat(path(name)), new Owner(12, 34))
                    .orElseThrow();
            assertThat(Owner.of(owned)).isEqualTo(new Owner(12, 34));
        }

        assertThat(list(origin, "")).containsOnlyKeys("pipe", "socket", "link", "target");
        assertThat(sh("stat -c '%F %u' pipe socket link target"))
                .isEqualTo("fifo 12\nsocket 0\nsymbolic link 12\nregular empty file 0\n");
    }

    @Test
    void holesStayHoles() throws IOException {
        byte[] content = new byte[16 << 20];
        System.arraycopy(random(10_000, 1), 0, content, 5_000_001, 10_000);
        origin.put(path("f"), null, new BytesPayload(content));

        assertThat(root.resolve("f")).hasBinaryContent(content);
        assertThat(Long.parseLong(sh("stat -c %b f").strip())).isLessThan(200);
    }

    @Test
    void aPartThatIsSentAgainOverwritesWithZerosToo() throws IOException {
        var parts = origin.parts().orElseThrow();
        String handle = parts.begin(path("f"));
        parts.send(path("f"), handle, 1, new BytesPayload(random(20_000, 1)), new Range(0, 20_000));
        parts.send(path("f"), handle, 1, new BytesPayload(new byte[30_000]), new Range(0, 30_000));
        // A receipt as format 1 stored it.
        parts.complete(path("f"), handle, List.of("0:30000:1000000000:416"), null, () -> {});

        assertThat(root.resolve("f")).hasBinaryContent(new byte[30_000]);
        assertThat(sh("stat -c '%Y %a' f")).isEqualTo("1 640\n");
    }

    private static ObjectPath path(String text) throws IOException {
        return ObjectPath.of(text);
    }

    private String sh(String script) throws IOException {
        return ServerProcess.run(root, "sh", "-ec", script);
    }
}
