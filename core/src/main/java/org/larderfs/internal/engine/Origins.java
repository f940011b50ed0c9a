package org.larderfs.internal.engine;

import java.nio.file.Path;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.file.DirectoryOrigin;
import org.larderfs.internal.origin.file.RawPaths;
import org.larderfs.internal.origin.http.HttpOrigin;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.origin.hub.HubAddress;
import org.larderfs.internal.origin.hub.HubOrigin;
import org.larderfs.internal.origin.listed.ListedOrigin;
import org.larderfs.internal.origin.s3.S3Location;
import org.larderfs.internal.origin.s3.S3Origin;
import org.larderfs.internal.origin.webdav.WebDavOrigin;
import org.larderfs.internal.origin.xrootd.XrootdAddress;
import org.larderfs.internal.origin.xrootd.XrootdOrigin;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Picks the origin that a spec names. Only that origin's classes are loaded. Specs may hold secrets: echo none. */
public final class Origins {
    private static final Pattern SCHEME = Pattern.compile("([A-Za-z][A-Za-z0-9+.-]{0,15})://");

    private Origins() {}

    /** Makes no request. */
    public static Origin open(String spec, OriginSettings settings) throws LarderException {
        OriginSettings.FileListing list = settings.fileList();
        if (list == null) {
            return openByScheme(spec, settings);
        }
        Origin files = scheme(spec).matches("https?")
                ? HttpOrigin.openWithoutIndex(spec, settings)
                : openByScheme(spec, settings);
        return ListedOrigin.over(files, list, spec, displayUrl(spec).replaceFirst("^dav", "http"), settings);
    }

    private static Origin openByScheme(String spec, OriginSettings settings) throws LarderException {
        String scheme = scheme(spec);
        return switch (scheme) {
            case "", "file" -> new DirectoryOrigin(directory(spec), Clock.SYSTEM);
            case "http", "https" -> HttpOrigin.open(spec, settings);
            case "s3" -> {
                AwsSdk.require();
                yield S3Origin.open(spec, settings);
            }
            case "root", "roots" -> XrootdOrigin.open(spec, settings);
            case "dav", "davs" -> WebDavOrigin.open(spec, settings);
            case "hf" -> HubOrigin.open(spec, settings);
            default -> throw unknown(scheme);
        };
    }

    /** The origin without user, query or final slash, the same however it was spelled. It identifies a cache. */
    static String displayUrl(String spec) throws LarderException {
        String scheme = scheme(spec);
        return switch (scheme) {
            case "", "file" -> "file://" + Names.percentEncode(RawPaths.toText(directory(spec)));
            case "http", "https" -> Url.ofSpec(spec).identity();
            case "s3" -> S3Location.parse(spec).url();
            case "root", "roots" -> new XrootdAddress(spec).url();
            case "hf" -> HubAddress.parse(spec).url();
            case "dav", "davs" -> Url.ofSpec(spec).identity().replaceFirst("^http", "dav");
            default -> throw unknown(scheme);
        };
    }

    private static String scheme(String spec) {
        Matcher matcher = SCHEME.matcher(spec);
        return matcher.lookingAt() ? matcher.group(1).toLowerCase(Locale.ROOT) : "";
    }

    private static Path directory(String spec) throws LarderException {
        String text = spec;
        if (!scheme(spec).isEmpty()) {
            text = Names.percentDecode(spec.substring("file://".length()).replaceFirst("^localhost/", "/"));
            if (!text.startsWith("/")) {
                throw new LarderException(Reason.BAD_SETTINGS, "a file URL names no host: write file:///path");
            }
        }
        if (text.isEmpty() || text.indexOf(0) >= 0) {
            throw new LarderException(Reason.BAD_SETTINGS, "the origin must be a directory or a URL");
        }
        return RawPaths.toPath(text.replaceFirst("(?<=.)/+$", ""))
                .toAbsolutePath()
                .normalize();
    }

    private static LarderException unknown(String scheme) {
        String rclone = "run 'rclone serve webdav REMOTE: --addr 127.0.0.1:8080' and mount dav://127.0.0.1:8080/";
        String advice =
                switch (scheme) {
                    case "gs", "gcs" ->
                        "mount s3://BUCKET with --s3-endpoint https://storage.googleapis.com and an HMAC key, or "
                                + rclone;
                    case "r2" -> "mount s3://BUCKET with --s3-endpoint https://ACCOUNT.r2.cloudflarestorage.com";
                    case "s3a", "s3n" -> "write s3://";
                    case "webdav", "webdavs" -> "write dav:// or davs://";
                    case "xroot", "xroots" -> "write root:// or roots://";
                    case "sftp",
                            "ssh",
                            "scp",
                            "ftp",
                            "ftps",
                            "smb",
                            "az",
                            "azure",
                            "abfs",
                            "abfss",
                            "wasb",
                            "wasbs",
                            "b2",
                            "gdrive",
                            "hdfs",
                            "swift" -> "set the store up in rclone, " + rclone;
                    default ->
                        "use a directory, or a file, http(s), dav(s), s3, root(s) or hf URL; for any other store, "
                                + rclone;
                };
        return new LarderException(Reason.BAD_SETTINGS, "unknown kind of origin '" + scheme + "://': " + advice);
    }
}
