package org.larderfs.internal.origin.s3;

import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Pattern;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.http.LoginFiles;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import software.amazon.awssdk.profiles.ProfileFile;

/** One reading of the settings, the environment and the AWS files, which count in that order. Makes no request. */
final class AwsConventions {
    private static final String CREDENTIALS_VARIABLE = "AWS_SHARED_CREDENTIALS_FILE";
    private static final Pattern PROPERTY = Pattern.compile("(?m)^(\\w+)[ \\t]*[=:]");

    private final OriginSettings settings;
    private final ProfileFile credentialsFile;
    private final ProfileFile profiles;

    AwsConventions(OriginSettings settings) throws LarderException {
        this.settings = settings;
        credentialsFile = read(CREDENTIALS_VARIABLE, "credentials", ProfileFile.Type.CREDENTIALS);
        profiles = ProfileFile.aggregator()
                .addFile(credentialsFile)
                .addFile(read("AWS_CONFIG_FILE", "config", ProfileFile.Type.CONFIGURATION))
                .build();
        if (namedProfile().isPresent() && profiles.profile(profileName()).isEmpty()) {
            throw bad("there is no AWS profile '" + Names.printable(profileName())
                    + "'; check --s3-profile, AWS_PROFILE and the files in ~/.aws");
        }
    }

    OriginSettings.S3 options() {
        return settings.s3();
    }

    /** Both files, merged. */
    ProfileFile profiles() {
        return profiles;
    }

    ProfileFile credentialsFile() {
        return credentialsFile;
    }

    /**
     * For when no login was found: says so if a file was named to hold one, else is empty. That is no error by itself,
     * since naming a missing file is the usual way to make the AWS tools pass over {@code ~/.aws}.
     */
    String fruitlessFile() {
        return variable(CREDENTIALS_VARIABLE)
                .map(this::path)
                .map(file -> ": " + Names.printable(file.toString()) + ", which " + CREDENTIALS_VARIABLE + " names, "
                        + (Files.exists(file)
                                ? "has no keys under [" + Names.printable(profileName()) + "]"
                                : "does not exist"))
                .orElse("");
    }

    String profileName() {
        return namedProfile().orElse("default");
    }

    /** Empty for Amazon S3 itself. */
    Optional<URI> endpoint() throws LarderException {
        URI given = options().endpoint();
        return given == null ? endpointOf("s3") : Optional.of(parseEndpoint(given.toString(), "S3"));
    }

    /** The endpoint that the environment or the profile gives a service, named as in the AWS files. */
    Optional<URI> endpointOf(String service) throws LarderException {
        String upperCase = service.toUpperCase(Locale.ROOT);
        Optional<String> text = variable("AWS_ENDPOINT_URL_" + upperCase)
                .or(() -> variable("AWS_ENDPOINT_URL"))
                .or(() -> property("services")
                        .flatMap(name -> profiles.getSection("services", name))
                        .flatMap(services -> services.property(service + ".endpoint_url")))
                .or(() -> property("endpoint_url"));
        return text.isEmpty() || isOn("ignore_configured_endpoint_urls")
                ? Optional.empty()
                : Optional.of(parseEndpoint(text.get(), upperCase));
    }

    Optional<String> region() throws LarderException {
        Optional<String> name = Optional.ofNullable(options().region())
                .or(() -> variable("AWS_REGION"))
                .or(() -> variable("AWS_DEFAULT_REGION"))
                .or(() -> property("region"));
        if (name.isPresent() && !isRegion(name.get())) {
            throw bad("'" + Names.printable(name.get()) + "' is not an S3 region; give one such as eu-west-1");
        }
        return name;
    }

    /** A region's name becomes part of a host name, so it must be a plain word. */
    static boolean isRegion(String name) {
        return name.matches("[A-Za-z0-9][A-Za-z0-9_-]{0,62}");
    }

    /** Whether a switch is on, as a profile's property or as the variable of the same name. */
    boolean isOn(String property) {
        return variable("AWS_" + property.toUpperCase(Locale.ROOT))
                .or(() -> property(property))
                .filter("true"::equalsIgnoreCase)
                .isPresent();
    }

    /** The settings for connections, with the AWS tools' own authority where no other was given. */
    OriginSettings connectionSettings() {
        OriginSettings.Login login = settings.login();
        Optional<Path> caFile = Optional.ofNullable(login.caFile())
                .or(() -> variable("AWS_CA_BUNDLE")
                        .or(() -> property("ca_bundle"))
                        .map(this::path));
        return settings.withLogin(new OriginSettings.Login(
                null, null, caFile.orElse(null), login.clientCertFile(), login.clientKeyFile()));
    }

    Optional<String> property(String name) {
        return profiles.profile(profileName()).flatMap(profile -> profile.property(name));
    }

    Optional<String> variable(String name) {
        return Optional.ofNullable(settings.environment().apply(name))
                .map(String::strip)
                .filter(value -> !value.isEmpty());
    }

    /** A file's name, in which {@code ~/} stands for the home directory. */
    Path path(String name) {
        String home = variable("HOME").orElse(System.getProperty("user.home"));
        return name.startsWith("~/") ? Path.of(home, name.substring(2)) : Path.of(name);
    }

    static LarderException bad(String text) {
        return new LarderException(Reason.BAD_SETTINGS, text);
    }

    private Optional<String> namedProfile() {
        return Optional.ofNullable(options().profile())
                .or(() -> variable("AWS_PROFILE"))
                .or(() -> variable("AWS_DEFAULT_PROFILE"));
    }

    private ProfileFile read(String variable, String name, ProfileFile.Type type) throws LarderException {
        Path file = path(variable(variable).orElse("~/.aws/" + name));
        if (!Files.exists(file)) {
            return ProfileFile.aggregator().build();
        }
        try {
            String text = type == ProfileFile.Type.CREDENTIALS
                    ? LoginFiles.readSecret(file, "AWS file")
                    : LoginFiles.read(file, "AWS file");
            return ProfileFile.builder().content(normalised(text)).type(type).build();
        } catch (IllegalArgumentException | IllegalStateException e) {
            throw bad("cannot read " + Names.printable(file.toString()) + ": " + S3Failures.brief(e.getMessage()));
        }
    }

    /**
     * The AWS command line takes a property's name in any case, a colon for its equals sign, and the no-break spaces of
     * text that was pasted from a web page. The SDK does not.
     */
    private static String normalised(String text) {
        return PROPERTY.matcher(text.replace('\u00A0', ' '))
                .replaceAll(start -> start.group(1).toLowerCase(Locale.ROOT) + " =");
    }

    /** The text is not repeated in the error, since it may hold a login. */
    private static URI parseEndpoint(String text, String service) throws LarderException {
        String problem = "the " + service + " endpoint must look like https://HOST[:PORT], with no login or query";
        try {
            URI url = new URI(text.replaceFirst("/+$", ""));
            boolean web = "http".equalsIgnoreCase(url.getScheme()) || "https".equalsIgnoreCase(url.getScheme());
            if (web && url.getHost() != null && url.getRawUserInfo() == null && url.getRawQuery() == null) {
                return url;
            }
            throw bad(problem);
        } catch (URISyntaxException e) {
            throw bad(problem);
        }
    }
}
