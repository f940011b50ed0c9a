package org.larderfs.internal.origin.s3;

import java.net.URI;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletionException;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import software.amazon.awssdk.awscore.endpoints.AwsEndpointAttribute;
import software.amazon.awssdk.awscore.endpoints.authscheme.EndpointAuthScheme;
import software.amazon.awssdk.awscore.endpoints.authscheme.SigV4AuthScheme;
import software.amazon.awssdk.core.exception.SdkClientException;
import software.amazon.awssdk.endpoints.Endpoint;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.s3.endpoints.S3EndpointParams;
import software.amazon.awssdk.services.s3.endpoints.S3EndpointProvider;

/**
 * Where a bucket's requests go, and what their signatures name.
 *
 * @param bucketUrl the bucket's own URL, without a final slash; its path is empty if the host names the bucket
 * @param service what the signature calls the service, which differs for Outposts and directory buckets
 */
record S3Endpoint(Url bucketUrl, String region, String service) {
    static final String DEFAULT_REGION = "us-east-1";

    /** Makes no request. */
    static S3Endpoint resolve(AwsConventions aws, S3Location location, String region) throws LarderException {
        Optional<URI> given = aws.endpoint();
        String style = aws.options().virtualHosted()
                ? "virtual"
                : aws.property("s3.addressing_style").orElse("");
        if (given.isEmpty() || location.isAccessPoint()) {
            return AmazonsRules.resolve(aws, location, region, style.equals("path"));
        }
        Url server = Url.ofSpec(given.get().toString());
        String path = server.path().replaceFirst("/$", "");
        if (!style.equals("virtual")) {
            return new S3Endpoint(server.withPath(path + "/" + Names.percentEncode(location.bucket())), region, "s3");
        }
        if (server.host().matches("[\\d.]+|.*:.*") || !location.bucket().matches("[a-z0-9][a-z0-9.-]*")) {
            throw AwsConventions.bad("virtual-hosted addressing needs an endpoint with a host name, and a bucket"
                    + " whose name can be part of one");
        }
        return new S3Endpoint(
                new Url(server.secure(), location.bucket() + "." + server.host(), server.port(), path, ""),
                region,
                "s3");
    }

    /** Directory buckets, of S3 Express One Zone, take no Content-MD5. */
    boolean takesMd5() {
        return !service.equals("s3express");
    }

    /** A class of its own, so that other stores do not pay for loading the SDK's rules. */
    private static final class AmazonsRules {
        static S3Endpoint resolve(AwsConventions aws, S3Location location, String region, boolean pathStyle)
                throws LarderException {
            S3EndpointParams parameters = S3EndpointParams.builder()
                    .bucket(location.bucket())
                    .region(Region.of(region))
                    .endpoint(aws.endpoint().map(URI::toString).orElse(null))
                    .forcePathStyle(pathStyle && !location.isAccessPoint())
                    .useFips(aws.isOn("use_fips_endpoint"))
                    .useDualStack(aws.isOn("use_dualstack_endpoint"))
                    .useArnRegion(true)
                    .disableS3ExpressSessionAuth(true)
                    .build();
            Endpoint endpoint;
            try {
                endpoint = S3EndpointProvider.defaultProvider()
                        .resolveEndpoint(parameters)
                        .join();
            } catch (CompletionException | SdkClientException e) {
                Throwable cause = Objects.requireNonNullElse(e.getCause(), e);
                throw AwsConventions.bad("Amazon S3 has no endpoint for " + location.url() + ": "
                        + S3Failures.brief(cause.getMessage()));
            }
            Url url = Url.ofSpec(endpoint.endpointUrl().toUri().toString());
            for (EndpointAuthScheme scheme : endpoint.attribute(AwsEndpointAttribute.AUTH_SCHEMES)) {
                if (scheme instanceof SigV4AuthScheme signing) {
                    return new S3Endpoint(
                            url.withPath(url.path().replaceFirst("/$", "")),
                            signing.signingRegion(),
                            signing.signingName());
                }
            }
            throw AwsConventions.bad("a Multi-Region Access Point needs a kind of signature that Larder does not make;"
                    + " mount one of its buckets");
        }
    }
}
