package org.larderfs.internal.tier;

import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Glob;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Rule;

/** Finds the rule for an object. */
public final class Rules {
    private record Compiled(Rule rule, Glob glob) {}

    private final List<Compiled> rules;

    public Rules(List<Rule> rules) {
        this.rules = rules.stream()
                .map(rule -> new Compiled(rule, new Glob(rule.glob())))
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
                    && compiled.glob().matches(path)) {
                return rule;
            }
        }
        return null;
    }
}
