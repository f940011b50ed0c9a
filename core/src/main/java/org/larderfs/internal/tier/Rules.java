package org.larderfs.internal.tier;

import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Rule;

/** Finds the rule for an object. */
public final class Rules {
    private record Compiled(Rule rule, Pattern pattern) {}

    private final List<Compiled> rules;

    public Rules(List<Rule> rules) {
        this.rules = rules.stream()
                .map(rule -> new Compiled(rule, compile(rule.glob())))
                .toList();
    }

    public boolean isEmpty() {
        return rules.isEmpty();
    }

    public @Nullable Rule match(ObjectPath path, long sizeBytes) {
        for (Compiled compiled : rules) {
            Rule rule = compiled.rule();
            if (sizeBytes >= rule.sizeBytesMin()
                    && sizeBytes <= rule.sizeBytesMax()
                    && compiled.pattern().matcher(path.text()).matches()) {
                return rule;
            }
        }
        return null;
    }

    /** The JDK's matcher needs a {@code Path}, which not every name can be, and its double star skips the top level. */
    private static Pattern compile(String glob) {
        StringBuilder regex = new StringBuilder(glob.contains("/") ? "" : "(?:.*/)?");
        Matcher token = Pattern.compile("\\*\\*/|\\*\\*|\\*|\\?|[^*?]+").matcher(glob.replaceFirst("^/", ""));
        while (token.find()) {
            regex.append(
                    switch (token.group()) {
                        case "**/" -> "(?:.*/)?";
                        case "**" -> ".*";
                        case "*" -> "[^/]*";
                        case "?" -> "[^/]";
                        default -> Pattern.quote(token.group());
                    });
        }
        return Pattern.compile(regex.append(glob.endsWith("/") ? ".*" : "").toString(), Pattern.DOTALL);
    }
}
