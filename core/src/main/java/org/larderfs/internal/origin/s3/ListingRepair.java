package org.larderfs.internal.origin.s3;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.Optional;
import java.util.regex.Pattern;
import software.amazon.awssdk.core.exception.SdkClientException;
import software.amazon.awssdk.core.interceptor.Context;
import software.amazon.awssdk.core.interceptor.ExecutionAttributes;
import software.amazon.awssdk.core.interceptor.ExecutionInterceptor;
import software.amazon.awssdk.http.Abortable;
import software.amazon.awssdk.services.s3.model.ListObjectsV2Request;

/**
 * Bounds a page of a listing, and takes out of it what would make the SDK fail. Ceph says that a page is URL-encoded
 * but repeats the request's prefix as it came, and its token is a bare key, even one that XML cannot carry. The
 * repetition is never needed, and a listing can go on without a token.
 */
final class ListingRepair implements ExecutionInterceptor {
    private static final int PAGE_BYTES_MAX = 16 << 20;
    private static final Pattern KEPT_OR_DROPPED = Pattern.compile("(<CommonPrefixes>\\s*<Prefix>)"
            + "|<(Prefix|StartAfter|ContinuationToken)>[^<]*</\\2>"
            + "|<NextContinuationToken>(?=[^<]*&#x[01]?\\p{XDigit};)[^<]*</NextContinuationToken>");

    @Override
    public Optional<InputStream> modifyHttpResponseContent(
            Context.ModifyHttpResponse context, ExecutionAttributes attributes) {
        if (!(context.request() instanceof ListObjectsV2Request)) {
            return context.responseBody();
        }
        return context.responseBody().map(ListingRepair::repaired);
    }

    private static InputStream repaired(InputStream body) {
        try {
            byte[] page = body.readNBytes(PAGE_BYTES_MAX + 1);
            if (page.length > PAGE_BYTES_MAX) {
                // Closing would read on to an end that may never come.
                if (body instanceof Abortable connection) {
                    connection.abort();
                }
                throw SdkClientException.create("a page of the listing is over 16 MiB");
            }
            body.close();
            String text = new String(page, StandardCharsets.ISO_8859_1);
            return new ByteArrayInputStream(
                    KEPT_OR_DROPPED.matcher(text).replaceAll("$1").getBytes(StandardCharsets.ISO_8859_1));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
