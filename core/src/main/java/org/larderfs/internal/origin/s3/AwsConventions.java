package org.larderfs.internal.origin.s3;

import java.io.UncheckedIOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import software.amazon.awssdk.auth.credentials.AnonymousCredentialsProvider;
import software.amazon.awssdk.auth.credentials.AwsBasicCredentials;
import software.amazon.awssdk.auth.credentials.AwsCredentialsProvider;
import software.amazon.awssdk.auth.credentials.AwsSessionCredentials;
import software.amazon.awssdk.auth.credentials.DefaultCredentialsProvider;
import software.amazon.awssdk.auth.credentials.ProfileCredentialsProvider;
import software.amazon.awssdk.auth.credentials.StaticCredentialsProvider;
import software.amazon.awssdk.profiles.ProfileFile;
import software.amazon.awssdk.regions.Region;

/** One reading of the settings, the environment and the AWS files, which count in that order. Makes no request. */
final class AwsConventions {
    private final OriginSettings settings;
    private final ProfileFile profiles;

    AwsConventions(OriginSettings settings) throws LarderException {
        this.settings = settings;
        profiles = ProfileFile.aggregator()
                .addFile(read("AWS_SHARED_CREDENTIALS_FILE", "credentials", ProfileFile.Type.CREDENTIALS))
                .addFile(read("AWS_CONFIG_FILE", "config", ProfileFile.Type.CONFIGURATION))
                .build();
        if (namedProfile().isPresent() && profiles.profile(profileName()).isEmpty()) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "there is no AWS profile '" + Names.printable(profileName())
                            + "'; check --s3-profile, AWS_PROFILE and the files in ~/.aws");
        }
    }

    ProfileFile profiles() {
        return profiles;
    }

    String profileName() {
        return namedProfile().orElse("default");
    }

    /** Empty for AWS itself. */
    Optional<URI> endpoint() throws LarderException {
        Optional<String> text = Optional.ofNullable(settings.s3().endpoint())
                .map(URI::toString)
                .or(() -> variable("AWS_ENDPOINT_URL_S3"))
                .or(() -> variable("AWS_ENDPOINT_URL"))
                .or(() -> property("services")
                        .flatMap(name -> profiles.getSection("services", name))
                        .flatMap(services -> services.property("s3.endpoint_url")))
                .or(() -> property("endpoint_url"));
        if (text.isEmpty()) {
            return Optional.empty();
        }
        try {
            URI url = new URI(text.get().replaceFirst("/+$", ""));
            boolean web = "http".equalsIgnoreCase(url.getScheme()) || "https".equalsIgnoreCase(url.getScheme());
            if (web && url.getHost() != null && url.getRawUserInfo() == null && url.getRawQuery() == null) {
                return Optional.of(url);
            }
            throw badEndpoint();
        } catch (URISyntaxException e) {
            throw badEndpoint();
        }
    }

    /** The instance metadata service is not asked: AWS redirects a wrong guess, and other stores seldom care. */
    Region region() throws LarderException {
        String name = Optional.ofNullable(settings.s3().region())
                .or(() -> variable("AWS_REGION"))
                .or(() -> variable("AWS_DEFAULT_REGION"))
                .or(() -> property("region"))
                .orElse("us-east-1");
        if (!name.matches("[A-Za-z0-9][A-Za-z0-9_-]*")) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "'" + Names.printable(name) + "' is not an S3 region; give one such as eu-west-1");
        }
        return Region.of(name);
    }

    OriginSettings.Login certificates() {
        OriginSettings.Login login = settings.login();
        Optional<Path> caFile = Optional.ofNullable(login.caFile())
                .or(() -> variable("AWS_CA_BUNDLE")
                        .or(() -> property("ca_bundle"))
                        .map(Path::of));
        return new OriginSettings.Login(null, null, caFile.orElse(null), login.clientCertFile(), login.clientKeyFile());
    }

    AwsCredentialsProvider credentials() {
        if (settings.s3().anonymous()) {
            return AnonymousCredentialsProvider.create();
        }
        Optional<String> id = variable("AWS_ACCESS_KEY_ID");
        Optional<String> secret = variable("AWS_SECRET_ACCESS_KEY");
        if (settings.s3().profile() == null && id.isPresent() && secret.isPresent()) {
            Optional<String> token = variable("AWS_SESSION_TOKEN");
            return StaticCredentialsProvider.create(
                    token.isPresent()
                            ? AwsSessionCredentials.create(id.get(), secret.get(), token.get())
                            : AwsBasicCredentials.create(id.get(), secret.get()));
        }
        if (namedProfile().isPresent()) {
            return ProfileCredentialsProvider.builder()
                    .profileFile(profiles)
                    .profileName(profileName())
                    .build();
        }
        return DefaultCredentialsProvider.builder().profileFile(profiles).build();
    }

    Optional<String> namedProfile() {
        return Optional.ofNullable(settings.s3().profile()).or(() -> variable("AWS_PROFILE"));
    }

    private Optional<String> property(String name) {
        return profiles.profile(profileName()).flatMap(profile -> profile.property(name));
    }

    private Optional<String> variable(String name) {
        return Optional.ofNullable(settings.environment().apply(name))
                .map(String::strip)
                .filter(value -> !value.isEmpty());
    }

    private ProfileFile read(String variable, String name, ProfileFile.Type type) throws LarderException {
        String home = variable("HOME").orElse(System.getProperty("user.home"));
        String given = variable(variable).orElse("~/.aws/" + name);
        Path file = given.startsWith("~/") ? Path.of(home, given.substring(2)) : Path.of(given);
        if (!Files.exists(file)) {
            return ProfileFile.aggregator().build();
        }
        try {
            return ProfileFile.builder().content(file).type(type).build();
        } catch (IllegalArgumentException | IllegalStateException | UncheckedIOException e) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "cannot read " + Names.printable(file.toString()) + ": " + S3Failures.brief(e.getMessage()));
        }
    }

    private static LarderException badEndpoint() {
        return new LarderException(
                Reason.BAD_SETTINGS, "the S3 endpoint must look like https://HOST[:PORT], with no login or query");
    }
}
