package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.OriginAccess;
import org.larderfs.Settings;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.origin.OriginCalls.BytesPayload;
import org.larderfs.servers.Ceph;
import org.larderfs.servers.S3Server;
import software.amazon.awssdk.auth.credentials.AwsBasicCredentials;
import software.amazon.awssdk.auth.credentials.StaticCredentialsProvider;

@Tag("long")
class CephOriginTest extends S3OriginContract {
    @Override
    protected S3Server start() throws IOException {
        return new Ceph();
    }

    @Test
    void aTenantsBucketIsReachedByItsFullName() throws IOException {
        ((Ceph) store).addTenant("lab", "of-lab");
        store.client()
                .createBucket(request -> request.bucket("own")
                        .overrideConfiguration(call -> call.credentialsProvider(StaticCredentialsProvider.create(
                                AwsBasicCredentials.create("of-lab", S3Server.SECRET)))));
        Map<String, String> environment = new HashMap<>(store.environment());
        environment.put("AWS_ACCESS_KEY_ID", "of-lab");

        try (WritableOrigin tenants = (WritableOrigin)
                OriginAccess.open(Settings.of("s3://lab:own/p").s3Endpoint(store.endpoint()), environment)) {
            Attributes stored = tenants.put(ObjectPath.of("a"), null, new BytesPayload(bytes("x")));
            OriginCalls.rename(tenants, ObjectPath.of("a"), stored, ObjectPath.of("b"));
            assertThat(list(tenants, "")).containsOnlyKeys("b");
            assertThat(readAll(tenants, "b")).isEqualTo(bytes("x"));
        }
    }

    @Test
    void aPageMayEndInAKeyThatXmlCannotCarry() throws IOException {
        store.put("control/a\u0001", bytes("x"));
        store.put("control/b", bytes("x"));

        assertThat(origin.stat(ObjectPath.of("control")).kind()).isEqualTo(Kind.DIRECTORY);
    }

    @Test
    void keysThatAreNoPathsAreNeitherFoldedNorDeleted() throws IOException {
        for (String key : List.of("slashes//x", "slashes/x", "slashes/./z", "slashes/line\nbreak\u0001")) {
            store.put(key, bytes(key));
        }

        assertThat(list(origin, "slashes").keySet())
                .filteredOn(Names::isShowable)
                .containsExactly("line\nbreak\u0001", "x");
        for (String path : List.of("slashes/x", "slashes/line\nbreak\u0001")) {
            assertThat(readAll(origin, path)).isEqualTo(bytes(path));
            writable().delete(ObjectPath.of(path));
        }
        assertFails(Reason.NOT_EMPTY, () -> writable().removeDirectory(ObjectPath.of("slashes")));
    }
}
