package org.larderfs.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

class OriginsTest {
    @ParameterizedTest
    @CsvSource({
        "/data//a b/../set/, file:///data/set",
        "file://localhost/data/a%20b, file:///data/a%20b",
        "HTTP://ann@Example.TEST:80/a b/./c/?token=x#top, http://example.test/a%20b/c",
        "https://example.test, https://example.test",
        "davs://[::1]:8443/%7euser/50%/, davs://[::1]:8443/~user/50%25",
        "dav://my_host/größe, dav://my_host/gr%C3%B6%C3%9Fe"
    })
    void everySpellingOfAnOriginHasOneName(String spec, String expected) throws LarderException {
        assertThat(Origins.displayUrl(spec)).isEqualTo(expected);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "https://ann:secret@example.test/",
                "https://ann:secret/1@example.test/",
                "ftp://ann:secret@example.test/",
                "http:///?secret",
                "dav://example.test:99999/?secret",
                "file://secret/data"
            })
    void aBadSpecIsRefusedWithoutEchoingIt(String spec) {
        assertThatThrownBy(() -> Origins.open(spec, new EngineSettings(spec).forOrigin()))
                .matches(failure -> LarderException.is(failure, Reason.BAD_SETTINGS))
                .hasMessageNotContaining("secret");
    }

    @ParameterizedTest
    @CsvSource({
        "sftp://host/data, rclone serve webdav",
        "az://box, rclone serve webdav",
        "gs://data, storage.googleapis.com"
    })
    void anotherStoreIsPointedToTheWayThatWorks(String spec, String advice) {
        assertThatThrownBy(() -> Origins.displayUrl(spec)).hasMessageContaining(advice);
    }

    @ParameterizedTest
    @CsvSource({
        "hf://ann/model/, hf://ann/model@main",
        "hf://models/ann/model@v1.0/onnx, hf://ann/model@v1.0/onnx",
        "hf://datasets/ann/set@refs/convert/parquet/a b, hf://datasets/ann/set@refs%2Fconvert%2Fparquet/a%20b",
        "hf://spaces/ann/demo@fix%2F1, hf://spaces/ann/demo@fix%2F1"
    })
    void aHubAddressHasOneSpelling(String spec, String expected) throws LarderException {
        assertThat(Origins.displayUrl(spec)).isEqualTo(expected);
    }
}
