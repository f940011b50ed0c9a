package org.larderfs.internal.origin.hub;

import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * An {@code hf://} URL, in the form that Hugging Face's own libraries take.
 *
 * @param type models, datasets or spaces
 * @param repository OWNER/NAME
 * @param revision a branch, tag or commit
 * @param directory where in the repository the mount starts
 */
public record HubAddress(String type, String repository, String revision, ObjectPath directory) {
    private static final Pattern FORM = Pattern.compile("(?s)(?i:hf)://(?:(models|datasets|spaces)/)?+"
            + "(\\w[\\w.-]*(?:/\\w[\\w.-]*)?)(?:@(refs/(?:convert|pr)/[^/]+|[^/?]+))?(?:/(.*?))?/*");

    public static HubAddress parse(String spec) throws LarderException {
        Matcher parts = FORM.matcher(spec);
        String revision =
                parts.matches() ? Names.percentDecode(Objects.requireNonNullElse(parts.group(3), "main")) : "";
        if (revision.isEmpty() || revision.startsWith(".")) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "a Hugging Face address is hf://OWNER/MODEL or hf://datasets/OWNER/NAME, then optionally @REVISION and /DIRECTORY");
        }
        return new HubAddress(
                Objects.requireNonNullElse(parts.group(1), "models"),
                parts.group(2),
                revision,
                ObjectPath.of(Objects.requireNonNullElse(parts.group(4), "")));
    }

    /** The same however it was spelled. */
    public String url() {
        return "hf://" + prefix() + repository + "@" + escapedRevision() + escapedPath(ObjectPath.ROOT);
    }

    /** Of the API's listing of a directory, from the endpoint. */
    String treePath(ObjectPath path) {
        return "api/" + type + "/" + repository + "/tree/" + escapedRevision() + escapedPath(path);
    }

    /** Of a file's content, from the endpoint. */
    String contentPath(ObjectPath path) {
        return prefix() + repository + "/resolve/" + escapedRevision() + escapedPath(path);
    }

    /** As the API names it. */
    String inRepository(ObjectPath path) {
        return directory.isRoot() || path.isRoot()
                ? directory.text() + path.text()
                : directory.text() + "/" + path.text();
    }

    private String prefix() {
        return type.equals("models") ? "" : type + "/";
    }

    private String escapedRevision() {
        return Names.percentEncode(revision).replace("/", "%2F");
    }

    private String escapedPath(ObjectPath path) {
        String text = inRepository(path);
        return text.isEmpty() ? "" : "/" + Names.percentEncode(text);
    }
}
