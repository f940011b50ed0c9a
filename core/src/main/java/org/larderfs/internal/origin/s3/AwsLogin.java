package org.larderfs.internal.origin.s3;

import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import software.amazon.awssdk.auth.credentials.AnonymousCredentialsProvider;
import software.amazon.awssdk.auth.credentials.AwsBasicCredentials;
import software.amazon.awssdk.auth.credentials.AwsCredentialsProvider;
import software.amazon.awssdk.auth.credentials.AwsSessionCredentials;
import software.amazon.awssdk.auth.credentials.ContainerCredentialsProvider;
import software.amazon.awssdk.auth.credentials.InstanceProfileCredentialsProvider;
import software.amazon.awssdk.auth.credentials.ProcessCredentialsProvider;
import software.amazon.awssdk.auth.credentials.StaticCredentialsProvider;
import software.amazon.awssdk.core.SdkSystemSetting;
import software.amazon.awssdk.profiles.Profile;

/**
 * The source of credentials that the AWS command line would pick. The SDK's own chain has another order, stops at a
 * profile that names no login, and reaches the login services without our proxies and certificates. So the choice is
 * made here, and the SDK's providers do the rest.
 *
 * @param account whose login it is; its label is what messages call it
 * @param fromInstance whether nothing was configured, which leaves only the role of an EC2 instance
 */
record AwsLogin(AwsCredentialsProvider provider, Account account, boolean fromInstance) {
    /** Makes no request. */
    static AwsLogin find(AwsConventions aws, LoginServices services) throws LarderException {
        if (aws.options().anonymous()) {
            return new AwsLogin(AnonymousCredentialsProvider.create(), Account.NONE, false);
        }
        Chooser chooser = new Chooser(aws, services);
        Optional<Profile> profile = aws.profiles().profile(aws.profileName());
        // A profile that is named by an option, and not only by a variable, wins over the environment.
        if (aws.options().profile() == null) {
            Optional<AwsCredentialsProvider> keys = chooser.keysOfEnvironment();
            if (keys.isPresent()) {
                return new AwsLogin(
                        keys.get(),
                        Account.ofSecret(
                                "the AWS keys in the environment",
                                keys.get().resolveCredentials().accessKeyId()),
                        false);
            }
            Optional<String> tokenFile = aws.variable("AWS_WEB_IDENTITY_TOKEN_FILE");
            if (tokenFile.isPresent() && !profile.filter(Chooser::assumesRole).isPresent()) {
                return new AwsLogin(
                        chooser.webIdentityOfEnvironment(tokenFile.get()),
                        Account.ofSecret(
                                "the web identity login",
                                aws.variable("AWS_ROLE_ARN").orElse("")),
                        false);
            }
        }
        Optional<AwsCredentialsProvider> configured =
                profile.isEmpty() ? Optional.empty() : chooser.ofProfile(profile.get());
        if (configured.isPresent()) {
            return new AwsLogin(configured.get(), accountOf(profile.orElseThrow()), false);
        }
        return SdkSystemSetting.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI
                        .getNonDefaultStringValue()
                        .or(SdkSystemSetting.AWS_CONTAINER_CREDENTIALS_FULL_URI::getNonDefaultStringValue)
                        .filter(address -> !address.isBlank())
                        .isPresent()
                ? new AwsLogin(
                        ContainerCredentialsProvider.create(), Account.ofSecret("the container's role", ""), false)
                : new AwsLogin(chooser.instanceRole(), Account.ofSecret("the instance's role", ""), true);
    }

    /** Known by what stays the same while its temporary keys are renewed. */
    private static Account accountOf(Profile profile) {
        String identity = Stream.of(
                        "role_arn", "sso_account_id", "login_session", "credential_process", "aws_access_key_id")
                .flatMap(name -> profile.property(name).stream())
                .collect(Collectors.joining(" "));
        return Account.ofSecret(named(profile.name()), identity);
    }

    private static String named(String profile) {
        return "the AWS profile '" + Names.printable(profile) + "'";
    }

    private static final class Chooser {
        private final AwsConventions aws;
        private final LoginServices services;
        private final Set<String> visited = new HashSet<>();

        Chooser(AwsConventions aws, LoginServices services) {
            this.aws = aws;
            this.services = services;
        }

        static boolean assumesRole(Profile profile) {
            return profile.property("role_arn").isPresent()
                    && profile.property("web_identity_token_file").isEmpty();
        }

        Optional<AwsCredentialsProvider> keysOfEnvironment() {
            return keys(
                            aws.variable("AWS_ACCESS_KEY_ID"),
                            aws.variable("AWS_SECRET_ACCESS_KEY"),
                            aws.variable("AWS_SESSION_TOKEN").or(() -> aws.variable("AWS_SECURITY_TOKEN")))
                    .or(() -> keys(
                            Optional.ofNullable(System.getProperty("aws.accessKeyId")),
                            Optional.ofNullable(System.getProperty("aws.secretAccessKey")),
                            Optional.ofNullable(System.getProperty("aws.sessionToken"))));
        }

        AwsCredentialsProvider webIdentityOfEnvironment(String tokenFile) throws LarderException {
            String role = aws.variable("AWS_ROLE_ARN")
                    .or(() -> aws.property("role_arn"))
                    .orElseThrow(() -> AwsConventions.bad("AWS_WEB_IDENTITY_TOKEN_FILE needs AWS_ROLE_ARN"));
            return services.webIdentity(role, aws.variable("AWS_ROLE_SESSION_NAME"), aws.path(tokenFile));
        }

        /** Empty if the profile names no login. */
        Optional<AwsCredentialsProvider> ofProfile(Profile profile) throws LarderException {
            if (!visited.add(profile.name())) {
                throw bad(profile, "is its own source_profile, and has no keys");
            }
            if (assumesRole(profile)) {
                return Optional.of(role(profile));
            }
            Optional<String> tokenFile = profile.property("web_identity_token_file");
            if (tokenFile.isPresent()) {
                return Optional.of(services.webIdentity(
                        required(profile, "role_arn"),
                        profile.property("role_session_name"),
                        aws.path(tokenFile.get())));
            }
            if (profile.property("sso_account_id")
                    .or(() -> profile.property("sso_role_name"))
                    .isPresent()) {
                return Optional.of(singleSignOn(profile));
            }
            Optional<AwsCredentialsProvider> stored =
                    aws.credentialsFile().profile(profile.name()).flatMap(Chooser::keys);
            if (stored.isPresent()) {
                return stored;
            }
            Optional<String> session = profile.property("login_session");
            if (session.isPresent()) {
                return Optional.of(services.consoleLogin(session.get()));
            }
            Optional<AwsCredentialsProvider> found = profile.property("credential_process")
                    .<AwsCredentialsProvider>map(command -> ProcessCredentialsProvider.builder()
                            .command(List.of("/bin/sh", "-c", command))
                            .build())
                    .or(() -> keys(profile));
            if (found.isEmpty() && profile.property("aws_access_key_id").isPresent()) {
                throw bad(profile, "lacks aws_secret_access_key");
            }
            return found;
        }

        AwsCredentialsProvider instanceRole() {
            return InstanceProfileCredentialsProvider.builder()
                    .profileFile(aws.profiles())
                    .profileName(aws.profileName())
                    .build();
        }

        private AwsCredentialsProvider role(Profile profile) throws LarderException {
            if (profile.property("mfa_serial").isPresent()) {
                throw bad(
                        profile,
                        "needs an MFA code, which a daemon cannot ask for; use a second profile with"
                                + " 'credential_process = aws configure export-credentials --profile "
                                + Names.printable(profile.name()) + "'");
            }
            Optional<String> seconds = profile.property("duration_seconds");
            if (seconds.isPresent() && !seconds.get().matches("\\d{1,9}")) {
                throw bad(profile, "has a duration_seconds that is no number");
            }
            return services.role(
                    sourceOfRole(profile),
                    required(profile, "role_arn"),
                    profile.property("role_session_name"),
                    profile.property("external_id"),
                    seconds.map(Integer::valueOf));
        }

        private AwsCredentialsProvider sourceOfRole(Profile profile) throws LarderException {
            Optional<String> name = profile.property("source_profile");
            if (name.isPresent()) {
                Profile source = aws.profiles()
                        .profile(name.get())
                        .orElseThrow(() -> bad(profile, "has a source_profile that does not exist"));
                Optional<AwsCredentialsProvider> keys = keys(source);
                return (keys.isPresent() ? keys : ofProfile(source))
                        .orElseThrow(() -> bad(source, "is a source_profile, but names no login"));
            }
            return switch (profile.property("credential_source").orElse("").toLowerCase(Locale.ROOT)) {
                case "environment" ->
                    keysOfEnvironment().orElseThrow(() -> bad(profile, "needs AWS keys in the environment"));
                case "ecscontainer" -> ContainerCredentialsProvider.create();
                case "ec2instancemetadata" -> instanceRole();
                default ->
                    throw bad(
                            profile,
                            "has a role_arn, so it needs a source_profile, or a credential_source of Environment,"
                                    + " EcsContainer or Ec2InstanceMetadata");
            };
        }

        /** Older profiles have no session, and their token is cached under the start URL. */
        private AwsCredentialsProvider singleSignOn(Profile profile) throws LarderException {
            Optional<String> name = profile.property("sso_session");
            Profile session = name.isEmpty()
                    ? profile
                    : aws.profiles()
                            .getSection("sso-session", name.get())
                            .orElseThrow(() -> bad(profile, "has an sso_session that does not exist"));
            return services.singleSignOn(
                    name.isPresent() ? name.get() : required(profile, "sso_start_url"),
                    required(session, "sso_region"),
                    required(profile, "sso_account_id"),
                    required(profile, "sso_role_name"));
        }

        private static Optional<AwsCredentialsProvider> keys(Profile profile) {
            return keys(
                    profile.property("aws_access_key_id"),
                    profile.property("aws_secret_access_key"),
                    profile.property("aws_session_token").or(() -> profile.property("aws_security_token")));
        }

        private static Optional<AwsCredentialsProvider> keys(
                Optional<String> id, Optional<String> secret, Optional<String> token) {
            if (id.orElse("").isBlank() || secret.orElse("").isBlank()) {
                return Optional.empty();
            }
            return Optional.of(StaticCredentialsProvider.create(
                    token.orElse("").isBlank()
                            ? AwsBasicCredentials.create(id.get(), secret.get())
                            : AwsSessionCredentials.create(id.get(), secret.get(), token.get())));
        }

        private static String required(Profile profile, String property) throws LarderException {
            return profile.property(property)
                    .filter(value -> !value.isBlank())
                    .orElseThrow(() -> bad(profile, "lacks " + property));
        }

        private static LarderException bad(Profile profile, String problem) {
            return AwsConventions.bad(named(profile.name()) + " " + problem);
        }
    }
}
