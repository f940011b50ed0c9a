package org.larderfs.internal.origin.s3;

import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.http.LoginFiles;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;

/**
 * The headers that the options add to requests. Names are in lower case, and a value holds one character for each byte
 * that is sent.
 */
public final class StoreHeaders {
    private static final String ENCRYPTION = "x-amz-server-side-encryption";
    private static final String CUSTOMER_KEY = ENCRYPTION + "-customer-";
    private static final Pattern LINE =
            Pattern.compile("([\\w!#$%&'*+.^`|~-]+)[ \\t]*:([^\\x00-\\x08\\x0A-\\x1F\\x7F]*)");
    private static final Pattern OURS = Pattern.compile("host|authorization|range|expect|connection|if-.*|content-md5"
            + "|accept-encoding|content-length|transfer-encoding|x-amz-(date|content-sha256|security-token|copy-.*)");

    /** What a new object keeps, and a copy within the store takes from its source without being told. */
    private static final Pattern CONTENT =
            Pattern.compile("cache-control|content-(disposition|encoding|language|type)|expires|x-amz-meta-.*");

    /** What a new object keeps too, but a copy loses unless it is named again. */
    private static final Pattern STORAGE = Pattern.compile(
            "x-amz-(storage-class|website-redirect-location)|" + ENCRYPTION + "(-aws-kms-key-id|-bucket-key-enabled)?");

    private static final Pattern ACCESS = Pattern.compile("x-amz-(acl|grant-.*|object-lock-.*)");

    private final Map<String, String> always = new HashMap<>();
    private final Map<String, String> customerKey = new HashMap<>();
    private final Map<String, String> creating = new HashMap<>();

    StoreHeaders(OriginSettings.S3 options) throws LarderException {
        if (options.headersFile() != null) {
            readFile(options.headersFile());
        }
        if (options.requesterPays()) {
            always.put("x-amz-request-payer", "requester");
        }
        OriginSettings.NewObjects objects = options.newObjects();
        String encryption = objects.encryption() == null && objects.kmsKey() != null ? "aws:kms" : objects.encryption();
        if (objects.kmsKey() != null && "AES256".equals(encryption)) {
            throw AwsConventions.bad("--s3-kms-key needs --s3-sse aws:kms or aws:kms:dsse, or no --s3-sse");
        }
        putOption(ENCRYPTION, "--s3-sse", encryption);
        putOption(ENCRYPTION + "-aws-kms-key-id", "--s3-kms-key", objects.kmsKey());
        putOption("x-amz-storage-class", "--s3-storage-class", objects.storageClass());
        putOption("x-amz-acl", "--s3-acl", objects.acl());
    }

    /** For the request that creates an object of this type from our own data. */
    public Map<String, String> ofNewObject(String contentType) {
        Map<String, String> headers = new HashMap<>(creating);
        headers.putIfAbsent("content-type", contentType);
        return headers;
    }

    /**
     * For the request that creates a copy, so that it is stored as its source is.
     *
     * @param source the headers of the source
     * @param inParts whether the store is told nothing else of the source, as at the start of a multipart upload
     */
    Map<String, String> ofCopy(Map<String, String> source, boolean inParts) {
        Map<String, String> headers = new HashMap<>();
        creating.forEach((name, value) -> {
            if (ACCESS.matcher(name).matches() || (name.startsWith(ENCRYPTION) && !source.containsKey(ENCRYPTION))) {
                headers.put(name, value);
            }
        });
        source.forEach((name, value) -> {
            if (STORAGE.matcher(name).matches()
                    || (inParts && CONTENT.matcher(name).matches())) {
                headers.put(name, value);
            }
        });
        return headers;
    }

    /** All headers of a request but its signature. */
    Map<String, String> of(S3Request request) {
        Map<String, String> headers = new HashMap<>(always);
        if (request.touchesContent()) {
            headers.putAll(customerKey);
        }
        if (request.headers().containsKey("x-amz-copy-source")) {
            customerKey.forEach((name, value) -> headers.put(name.replace("x-amz-", "x-amz-copy-source-"), value));
        }
        headers.put("accept-encoding", "identity");
        headers.putAll(request.headers());
        return headers;
    }

    /** A header's value, with its bytes read as UTF-8. */
    static String toText(String value) {
        return Names.fromBytes(value.getBytes(StandardCharsets.ISO_8859_1));
    }

    private void putOption(String header, String option, @Nullable String value) throws LarderException {
        if (value == null) {
            return;
        }
        if (!value.matches("\\p{Graph}+")) {
            throw AwsConventions.bad(option + " takes one word of plain ASCII");
        }
        creating.put(header, value);
    }

    /** No value is repeated in an error, since it may be a secret. */
    private void readFile(Path file) throws LarderException {
        String what = "S3 headers file";
        List<String> lines = LoginFiles.readSecret(file, what).lines().toList();
        if (lines.stream().allMatch(StoreHeaders::isComment) && !LoginFiles.meansNone(file)) {
            throw LoginFiles.bad(file, what, "holds no header; it needs 'Name: value' on each line");
        }
        for (int i = 0; i < lines.size(); i++) {
            String line = lines.get(i).strip();
            if (isComment(line)) {
                continue;
            }
            Matcher parts = LINE.matcher(line);
            if (!parts.matches()) {
                throw LoginFiles.bad(file, what, "needs 'Name: value' in line " + (i + 1));
            }
            String name = parts.group(1).toLowerCase(Locale.ROOT);
            if (OURS.matcher(name).matches()) {
                throw LoginFiles.bad(file, what, "sets " + name + " in line " + (i + 1) + ", which Larder sets itself");
            }
            String value = new String(Names.toBytes(parts.group(2).strip()), StandardCharsets.ISO_8859_1);
            groupOf(name).merge(name, value, (first, second) -> first + "," + second);
        }
    }

    private static boolean isComment(String line) {
        return line.isBlank() || line.strip().startsWith("#");
    }

    /** Amazon refuses a read that carries a header meant for a new object. */
    private Map<String, String> groupOf(String name) {
        if (name.startsWith(CUSTOMER_KEY)) {
            return customerKey;
        }
        boolean describesObject = name.startsWith(ENCRYPTION)
                || name.equals("x-amz-tagging")
                || Stream.of(CONTENT, STORAGE, ACCESS)
                        .anyMatch(kind -> kind.matcher(name).matches());
        return describesObject ? creating : always;
    }
}
