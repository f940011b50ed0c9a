package org.larderfs.internal.origin.http;

import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Names;

/** The logins of a netrc file, with curl's quoting. */
final class Netrc {
    private static final Pattern WORD = Pattern.compile("\"((?:\\\\.|[^\"\\\\])*+)\"|\\S+");

    private final List<Machine> entries = new ArrayList<>();

    /** Not a record, whose toString would print the password. */
    private static final class Machine {
        /** Empty for the default entry. */
        String name = "";

        String login = "";
        String password = "";
    }

    Netrc(String text) {
        String keyword = "";
        boolean inMacro = false;
        for (String line : text.split("\\r?\\n")) {
            if (inMacro) {
                inMacro = !line.isBlank();
                continue;
            }
            for (Matcher words = WORD.matcher(line); words.find() && !inMacro; ) {
                String word =
                        words.group(1) == null ? words.group() : words.group(1).replaceAll("\\\\(.)", "$1");
                if (!keyword.isEmpty()) {
                    set(keyword, word);
                    keyword = "";
                } else if (word.startsWith("#")) {
                    break;
                } else {
                    if (word.equals("machine") || word.equals("default")) {
                        entries.add(new Machine());
                    }
                    inMacro = word.equals("macdef");
                    keyword = List.of("machine", "login", "password", "account").contains(word) ? word : "";
                }
            }
        }
    }

    boolean hasLogins() {
        return entries.stream().anyMatch(entry -> !entry.login.isEmpty() || !entry.password.isEmpty());
    }

    /** The Authorization header for a machine, or for the default entry if it is empty. Any login if user is empty. */
    @Nullable
    String authorization(String machine, String user) {
        for (Machine entry : entries) {
            if (entry.name.equalsIgnoreCase(machine) && (user.isEmpty() || user.equals(entry.login))) {
                return "Basic " + Base64.getEncoder().encodeToString(Names.toBytes(entry.login + ":" + entry.password));
            }
        }
        return null;
    }

    private void set(String keyword, String value) {
        if (entries.isEmpty()) {
            return;
        }
        Machine entry = entries.get(entries.size() - 1);
        switch (keyword) {
            case "machine" -> entry.name = value;
            case "login" -> entry.login = value;
            case "password" -> entry.password = value;
            default -> {}
        }
    }
}
