package org.larderfs.internal.engine;

import java.util.List;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** The AWS SDK, whose jars a program that uses the library without S3 may leave out. */
final class AwsSdk {
    /** A class of each artifact that every use of S3 needs. */
    private static final List<String> CLASSES = List.of(
            "software.amazon.awssdk.core.SdkSystemSetting",
            "software.amazon.awssdk.services.s3.endpoints.S3EndpointProvider");

    private AwsSdk() {}

    /** Must be called before any class that names the SDK is loaded, which would fail with a linkage error. */
    static void require() throws LarderException {
        try {
            for (String name : CLASSES) {
                Class.forName(name, false, AwsSdk.class.getClassLoader());
            }
        } catch (ClassNotFoundException | NoClassDefFoundError e) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "s3:// needs the AWS SDK, which this program lacks; do not exclude software.amazon.awssdk from"
                            + " larder-core",
                    e);
        }
    }
}
