package org.larderfs.internal.origin.xrootd;

import java.io.IOException;
import java.lang.ref.Reference;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import java.util.Objects;
import java.util.regex.Pattern;
import jnr.ffi.LibraryLoader;
import jnr.ffi.Memory;
import jnr.ffi.Pointer;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.http.Tls;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Makes XRootD's library trust what Larder's other origins trust. It reads only one directory, which {@code
 * X509_CERT_DIR} names and in which each certificate is filed under OpenSSL's hash of its subject. It does so once for
 * the process, at its first TLS connection.
 */
final class Authorities {
    private static final String VARIABLE = "X509_CERT_DIR";
    private static final Path GRID = Path.of("/etc/grid-security/certificates");
    private static final Path SYSTEM = Path.of("/etc/ssl/certs");
    private static final Pattern HASHED = Pattern.compile("\\p{XDigit}{8}\\..+");

    private final String named;
    private final Path usual;
    private final List<Certificate> added;

    Authorities(OriginSettings settings) throws LarderException {
        named = Objects.requireNonNullElse(settings.environment().apply(VARIABLE), "");
        usual = !named.isEmpty() ? Path.of(named) : Files.isDirectory(GRID) ? GRID : SYSTEM;
        Path caFile = settings.login().caFile();
        added = caFile == null ? List.of() : Tls.authoritiesAt(caFile);
    }

    void install(IoSupplier<Path> scratch) throws LarderException {
        Path directory = added.isEmpty() ? usual : joined(scratch);
        if (!directory.toString().equals(named) && !directory.equals(GRID)) {
            CLibrary.INSTANCE.setenv(VARIABLE, directory.toString(), 1);
        }
    }

    /** A directory with the usual authorities and those that were named. */
    private Path joined(IoSupplier<Path> scratch) throws LarderException {
        try {
            Path directory = scratch.get();
            if (Files.isDirectory(usual)) {
                try (DirectoryStream<Path> files = Files.newDirectoryStream(
                        usual,
                        file -> HASHED.matcher(file.getFileName().toString()).matches())) {
                    for (Path file : files) {
                        Files.createSymbolicLink(directory.resolve(file.getFileName()), file.toAbsolutePath());
                    }
                }
            }
            for (Certificate certificate : added) {
                file(certificate.getEncoded(), directory);
            }
            return directory;
        } catch (IOException | CertificateException | UnsatisfiedLinkError e) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "cannot pass the CA file on to XRootD (" + e.getMessage() + "); set " + VARIABLE + " instead",
                    e);
        }
    }

    private static void file(byte[] certificate, Path directory) throws IOException {
        String hash = HexFormat.of().toHexDigits((int) subjectHash(certificate));
        int number = 0;
        while (Files.exists(directory.resolve(hash + "." + number), LinkOption.NOFOLLOW_LINKS)) {
            number++;
        }
        String text = "-----BEGIN CERTIFICATE-----\n"
                + Base64.getMimeEncoder(64, new byte[] {'\n'}).encodeToString(certificate)
                + "\n-----END CERTIFICATE-----\n";
        Files.writeString(directory.resolve(hash + "." + number), text);
    }

    private static long subjectHash(byte[] certificate) throws IOException {
        OpenSsl library = OpenSsl.INSTANCE;
        jnr.ffi.Runtime runtime = jnr.ffi.Runtime.getSystemRuntime();
        Pointer bytes = Memory.allocateDirect(runtime, certificate.length);
        bytes.put(0, certificate, 0, certificate.length);
        long parsed = library.parse(0, new long[] {bytes.address()}, certificate.length);
        Reference.reachabilityFence(bytes);
        if (parsed == 0) {
            throw new IOException("OpenSSL cannot read a certificate");
        }
        try {
            return library.subjectHash(parsed);
        } finally {
            library.free(parsed);
        }
    }

    /** Found through the library that uses it, so that its version does not matter. Public only for jnr-ffi. */
    public interface OpenSsl {
        OpenSsl INSTANCE = LibraryLoader.create(OpenSsl.class)
                .map("parse", "d2i_X509")
                .map("subjectHash", "X509_subject_name_hash")
                .map("free", "X509_free")
                .load("libXrdUtils.so.3");

        long parse(long reused, long[] bytes, long length);

        long subjectHash(long certificate);

        void free(long certificate);
    }
}
