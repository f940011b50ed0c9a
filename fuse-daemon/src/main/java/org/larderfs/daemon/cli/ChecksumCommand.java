package org.larderfs.daemon.cli;

import java.io.IOException;
import java.util.concurrent.Callable;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.control.ChecksumHandler;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.Json;
import org.larderfs.daemon.control.WarmHandler;
import org.larderfs.internal.util.Names;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "checksum", description = "Print a file's SHA-256, as sha256sum does. Warms the file if need be.")
final class ChecksumCommand implements Callable<Integer> {
    private static final Pattern RANGE = Pattern.compile("(\\d{1,18})-(\\d{1,18})?");

    @Parameters(paramLabel = "PATH", description = "A file.")
    String path = "";

    @Option(
            names = "--range",
            paramLabel = "A-B",
            description = "Of the bytes A to B inclusive, counted from 0; A- runs to the end. Reads only those.")
    @Nullable
    String range;

    @Option(names = "--chunks", description = "Print the CRC32C of each MiB instead.")
    boolean chunks;

    @Option(names = "--no-wait", description = "If the file has to be warmed, print the ETA and exit with 75.")
    boolean noWait;

    @Option(names = "--json", description = "Print a line of JSON.")
    boolean json;

    @Override
    public Integer call() throws IOException {
        Target target = Target.of(path);
        ChecksumHandler.ChecksumArguments arguments = arguments(target.paths().get(0));
        int status = target.call(ChecksumHandler.COMMAND, arguments, this::print);
        if (status != Exit.NOT_READY) {
            return status;
        }
        WarmView view = new WarmView(json && noWait);
        status = view.run(target, new WarmHandler.WarmArguments(target.paths(), false, false, noWait));
        if (status == Exit.NOT_READY) {
            view.summary(false).ifPresent(System.out::println);
        } else if (status == Exit.DONE) {
            status = target.call(ChecksumHandler.COMMAND, arguments, this::print);
            if (status == Exit.NOT_READY) {
                throw new IOException(path + " changed or was evicted just after it was fetched; try again");
            }
        }
        return status;
    }

    private ChecksumHandler.ChecksumArguments arguments(String file) throws IOException {
        if (range == null) {
            return new ChecksumHandler.ChecksumArguments(file, 0, -1, chunks);
        }
        Matcher bounds = RANGE.matcher(range);
        if (bounds.matches()) {
            long first = Long.parseLong(bounds.group(1));
            long last = bounds.group(2) == null ? Long.MAX_VALUE : Long.parseLong(bounds.group(2));
            if (first <= last) {
                return new ChecksumHandler.ChecksumArguments(file, first, last, chunks);
            }
        }
        throw Exit.usage("--range '" + range + "' is not a range; write the first and the last byte, like 0-4095");
    }

    private void print(ChecksumHandler.ChecksumResult result) throws IOException {
        if (json) {
            System.out.println(Json.write(result));
        } else if (chunks) {
            result.chunks()
                    .forEach(chunk -> System.out.println(
                            chunk.crc32c() + "  " + chunk.offset() + "-" + (chunk.offset() + chunk.length() - 1)));
        } else {
            System.out.println(result.checksums().get("sha256") + "  " + Names.printable(path));
        }
    }
}
