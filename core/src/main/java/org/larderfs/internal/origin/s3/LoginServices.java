package org.larderfs.internal.origin.s3;

import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.http.Proxies;
import org.larderfs.internal.origin.http.Tls;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.model.LarderException;
import software.amazon.awssdk.auth.credentials.AnonymousCredentialsProvider;
import software.amazon.awssdk.auth.credentials.AwsCredentialsProvider;
import software.amazon.awssdk.awscore.client.builder.AwsClientBuilder;
import software.amazon.awssdk.awscore.client.builder.AwsSyncClientBuilder;
import software.amazon.awssdk.http.SdkHttpClient;
import software.amazon.awssdk.http.apache5.Apache5HttpClient;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.signin.SigninClient;
import software.amazon.awssdk.services.signin.auth.LoginCredentialsProvider;
import software.amazon.awssdk.services.sso.SsoClient;
import software.amazon.awssdk.services.sso.auth.SsoCredentialsProvider;
import software.amazon.awssdk.services.sso.model.GetRoleCredentialsRequest;
import software.amazon.awssdk.services.ssooidc.SsoOidcClient;
import software.amazon.awssdk.services.ssooidc.SsoOidcTokenProvider;
import software.amazon.awssdk.services.sts.StsClient;
import software.amazon.awssdk.services.sts.auth.StsAssumeRoleCredentialsProvider;
import software.amazon.awssdk.services.sts.auth.StsWebIdentityTokenFileCredentialsProvider;
import software.amazon.awssdk.services.sts.model.AssumeRoleRequest;
import software.amazon.awssdk.utils.IoUtils;

/**
 * The SDK's providers for logins that need one of AWS's services, on clients that follow the same rules for proxies and
 * certificates as an origin. Nothing is built until such a login is asked for. One thread uses it at a time.
 */
final class LoginServices implements AutoCloseable {
    private final AwsConventions aws;
    private final Deque<AutoCloseable> opened = new ArrayDeque<>();
    private @Nullable SdkHttpClient http;

    LoginServices(AwsConventions aws) {
        this.aws = aws;
    }

    AwsCredentialsProvider role(
            AwsCredentialsProvider source,
            String role,
            Optional<String> sessionName,
            Optional<String> externalId,
            Optional<Integer> durationSeconds)
            throws LarderException {
        return StsAssumeRoleCredentialsProvider.builder()
                .stsClient(client(StsClient.builder(), "sts", region(), source))
                .refreshRequest(AssumeRoleRequest.builder()
                        .roleArn(role)
                        .roleSessionName(sessionName.orElse("larder"))
                        .externalId(externalId.orElse(null))
                        .durationSeconds(durationSeconds.orElse(null))
                        .build())
                .build();
    }

    AwsCredentialsProvider webIdentity(String role, Optional<String> sessionName, Path tokenFile)
            throws LarderException {
        return StsWebIdentityTokenFileCredentialsProvider.builder()
                .stsClient(client(StsClient.builder(), "sts", region(), AnonymousCredentialsProvider.create()))
                .roleArn(role)
                .roleSessionName(sessionName.orElse("larder"))
                .webIdentityTokenFile(tokenFile)
                .build();
    }

    /** Uses, and renews, the token that {@code aws sso login} has cached under this name. */
    AwsCredentialsProvider singleSignOn(String session, String region, String account, String role)
            throws LarderException {
        AwsCredentialsProvider anonymous = AnonymousCredentialsProvider.create();
        SsoOidcTokenProvider tokens = SsoOidcTokenProvider.builder()
                .sessionName(session)
                .ssoOidcClient(client(SsoOidcClient.builder(), "sso_oidc", region, anonymous))
                .build();
        SsoCredentialsProvider.Builder builder = SsoCredentialsProvider.builder();
        return builder.ssoClient(client(SsoClient.builder(), "sso", region, anonymous))
                .refreshRequest(() -> GetRoleCredentialsRequest.builder()
                        .accountId(account)
                        .roleName(role)
                        .accessToken(tokens.resolveToken().token())
                        .build())
                .build();
    }

    /** Uses, and renews, the session that {@code aws login} has cached. */
    AwsCredentialsProvider consoleLogin(String session) throws LarderException {
        return LoginCredentialsProvider.builder()
                .loginSession(session)
                .tokenCacheLocation(
                        aws.path(aws.variable("AWS_LOGIN_CACHE_DIRECTORY").orElse("~/.aws/login/cache")))
                .signinClient(client(SigninClient.builder(), "signin", region(), AnonymousCredentialsProvider.create()))
                .asyncCredentialUpdateEnabled(false)
                .build();
    }

    @Override
    public void close() {
        opened.forEach(resource -> IoUtils.closeQuietlyV2(resource, null));
    }

    private String region() throws LarderException {
        return aws.region().orElse(S3Endpoint.DEFAULT_REGION);
    }

    private <C extends AutoCloseable, B extends AwsSyncClientBuilder<B, C> & AwsClientBuilder<B, C>> C client(
            B builder, String service, String region, AwsCredentialsProvider login) throws LarderException {
        Optional<URI> endpoint = aws.endpointOf(service);
        endpoint.ifPresent(builder::endpointOverride);
        C client = builder.httpClient(http(endpoint.map(URI::toString).orElse("https://amazonaws.com")))
                .region(Region.of(region))
                .credentialsProvider(login)
                .overrideConfiguration(
                        all -> all.defaultProfileFile(aws.profiles()).defaultProfileName(aws.profileName()))
                .build();
        opened.push(client);
        return client;
    }

    private SdkHttpClient http(String server) throws LarderException {
        if (http == null) {
            OriginSettings settings = aws.connectionSettings();
            Proxies proxies = new Proxies(Url.ofSpec(server), settings.environment());
            Duration timeout = Duration.ofMillis(
                    Math.min(Integer.MAX_VALUE, settings.timeout().toMillis() + 1));
            http = Apache5HttpClient.builder()
                    .connectionTimeout(timeout)
                    .socketTimeout(timeout)
                    .httpRoutePlanner(proxies)
                    .credentialsProvider(proxies)
                    .tlsSocketStrategy(new Tls(settings.login(), settings.environment()))
                    .build();
            opened.push(http);
        }
        return http;
    }
}
