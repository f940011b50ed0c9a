/** The cache as a library. The {@code larder} program uses its internals too, and so runs on the class path. */
@SuppressWarnings({"requires-automatic", "module"})
module org.larderfs {
    exports org.larderfs;
    exports org.larderfs.model;
    exports org.larderfs.stats;

    // jnr-ffi implements the interfaces to C in a class loader of its own, which no export can name. A package that is
    // only opened stays out of a compiler's sight.
    opens org.larderfs.internal.origin.file;
    opens org.larderfs.internal.origin.xrootd;
    opens org.larderfs.internal.tracking;
    opens org.larderfs.internal.util;
    opens org.larderfs.internal.volume;

    requires static com.google.errorprone.annotations;
    requires transitive org.jspecify;
    requires com.fasterxml.jackson.jr.ob;
    requires com.github.benmanes.caffeine;
    requires java.xml;
    requires jffi;
    requires lmdbjava;
    requires org.apache.httpcomponents.client5.httpclient5;
    requires org.apache.httpcomponents.core5.httpcore5;
    requires org.jnrproject.ffi;
    requires org.jsoup;
    requires org.slf4j;

    // Only s3:// needs these, so a program may leave them out.
    requires static software.amazon.awssdk.auth;
    requires static software.amazon.awssdk.awscore;
    requires static software.amazon.awssdk.core;
    requires static software.amazon.awssdk.endpoints;
    requires static software.amazon.awssdk.http;
    requires static software.amazon.awssdk.http.apache5;
    requires static software.amazon.awssdk.http.auth.aws;
    requires static software.amazon.awssdk.http.auth.spi;
    requires static software.amazon.awssdk.identity.spi;
    requires static software.amazon.awssdk.profiles;
    requires static software.amazon.awssdk.regions;
    requires static software.amazon.awssdk.services.s3;
    requires static software.amazon.awssdk.services.signin;
    requires static software.amazon.awssdk.services.sso;
    requires static software.amazon.awssdk.services.ssooidc;
    requires static software.amazon.awssdk.services.sts;
    requires static software.amazon.awssdk.utils;

    // What the libraries above need, but cannot say because they have no descriptor.
    requires jdk.net;
    requires jdk.unsupported;
    requires org.objectweb.asm;
    requires org.objectweb.asm.util;
}
