package org.larderfs.internal.origin.http;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.model.LarderException;

class BucketUrlsTest {
    @ParameterizedTest
    @CsvSource({
        "https://my.data.s3.eu-west-1.amazonaws.com/runs/, s3://my.data/runs (",
        "https://s3.amazonaws.com/data/runs, s3://data/runs (",
        "https://storage.googleapis.com/data/, s3://data with --s3-endpoint https://storage.googleapis.com (",
        "https://data.0a1b.r2.cloudflarestorage.com/, s3://data with --s3-endpoint https://0a1b.r2.cloudflarestorage.com ("
    })
    void theAdviceSpellsOutTheMount(String address, String advice) throws LarderException {
        assertThat(BucketUrls.isKnown(Url.ofSpec(address))).isTrue();
        assertThat(BucketUrls.advice(Url.ofSpec(address))).contains(advice);
    }
}
