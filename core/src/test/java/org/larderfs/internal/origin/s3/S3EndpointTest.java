package org.larderfs.internal.origin.s3;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.LarderException;

/** Where requests to Amazon S3 itself would go. Nothing is sent. */
class S3EndpointTest {
    @ParameterizedTest
    @CsvSource({
        "data, eu-west-1, , https://data.s3.eu-west-1.amazonaws.com, eu-west-1, s3",
        "my.data, eu-west-1, , https://s3.eu-west-1.amazonaws.com/my.data, eu-west-1, s3",
        "data, cn-north-1, , https://data.s3.cn-north-1.amazonaws.com.cn, cn-north-1, s3",
        "data, us-east-2, AWS_USE_FIPS_ENDPOINT, https://data.s3-fips.us-east-2.amazonaws.com, us-east-2, s3",
        "data, us-east-2, AWS_USE_DUALSTACK_ENDPOINT, https://data.s3.dualstack.us-east-2.amazonaws.com, us-east-2, s3",
        "arn:aws:s3:us-west-2:123456789012:accesspoint/door/p, us-east-1, ,"
                + " https://door-123456789012.s3-accesspoint.us-west-2.amazonaws.com, us-west-2, s3",
        "fast--usw2-az1--x-s3, us-west-2, ,"
                + " https://fast--usw2-az1--x-s3.s3express-usw2-az1.us-west-2.amazonaws.com, us-west-2, s3express"
    })
    void aBucketIsFoundByAmazonsRules(
            String bucket, String region, String variable, String url, String signedRegion, String service)
            throws IOException {
        S3Endpoint endpoint = resolve(bucket, region, variable);

        assertThat(endpoint.bucketUrl()).hasToString(url);
        assertThat(endpoint.region()).isEqualTo(signedRegion);
        assertThat(endpoint.service()).isEqualTo(service);
    }

    @Test
    void whatCannotBeReachedIsExplained() {
        assertThatThrownBy(() -> resolve("arn:aws:s3::123456789012:accesspoint/abc.mrap", "us-east-1", null))
                .hasMessageContaining("Multi-Region");
        assertThatThrownBy(() -> resolve("arn:aws-cn:s3:cn-north-1:123456789012:accesspoint/a", "us-east-1", null))
                .isInstanceOf(LarderException.class)
                .hasMessageContaining("partition");
        assertThatThrownBy(() -> S3Location.parse("s3://minio:9000/bucket")).hasMessageContaining("--s3-endpoint");
    }

    @Test
    void aCopyNamesAnAccessPointsObjectByItsArn() throws IOException {
        assertThat(S3Location.parse("s3://arn:aws:s3:us-west-2:1:accesspoint/door")
                        .copySource("a b"))
                .isEqualTo("arn%3Aaws%3As3%3Aus-west-2%3A1%3Aaccesspoint/door/object/a%20b");
    }

    private static S3Endpoint resolve(String bucket, String region, String variable) throws IOException {
        OriginSettings settings = new OriginSettings(
                Duration.ofSeconds(1),
                OriginSettings.Login.DEFAULT,
                OriginSettings.S3.DEFAULT,
                name -> name.equals("HOME") ? "/nonexistent" : name.equals(variable) ? "true" : null,
                Clock.SYSTEM,
                null);
        return S3Endpoint.resolve(new AwsConventions(settings), S3Location.parse("s3://" + bucket), region);
    }
}
