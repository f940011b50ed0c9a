package org.larderfs.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * What a simulation has been promised. Every write is a unique mark, such as {@code <17>}, and this keeps the names
 * under which each mark may be. A mark is owed from its close or sync until somebody knowingly destroys it.
 */
final class Promises {
    private static final Pattern MARK = Pattern.compile("<\\d+>");

    static final class Mark {
        final String text;
        final Set<String> names = new TreeSet<>();
        boolean acknowledged;
        boolean destroyed;

        /** Whether nothing has happened that could commit it. */
        boolean untouched = true;

        /** The mark of an overwrite that failed, and so may or may not have taken this one's place. */
        Mark rival;

        Mark(String text) {
            this.text = text;
        }

        @Override
        public String toString() {
            return text + " of " + names;
        }
    }

    private final Map<String, Mark> marks = new LinkedHashMap<>();
    private final Set<Mark> lostInKills = new HashSet<>();

    Mark newMark(String name) {
        Mark mark = new Mark("<" + marks.size() + ">");
        mark.names.add(name);
        marks.put(mark.text, mark);
        return mark;
    }

    List<Mark> in(String content) {
        List<Mark> found = new ArrayList<>();
        Matcher matcher = MARK.matcher(content);
        for (int at = content.indexOf('<'); at >= 0; at = content.indexOf('<', at + 1)) {
            if (matcher.region(at, content.length()).lookingAt()) {
                found.add(marks.get(matcher.group()));
            }
        }
        return found;
    }

    void destroy(String content) {
        in(content).forEach(mark -> mark.destroyed = true);
    }

    /** A close of any descriptor of a file commits what the others have written too. */
    void mayCommit(String name) {
        marks.values().stream().filter(mark -> mark.names.contains(name)).forEach(mark -> mark.untouched = false);
    }

    /** The marks that may be at or below one name may now be at or below another too. */
    void mayMove(String from, String to) {
        marks.values().forEach(mark -> mark.names.addAll(moved(mark, from, to)));
    }

    /** Those marks are under the new name only. */
    void move(String from, String to) {
        for (Mark mark : marks.values()) {
            List<String> moved = moved(mark, from, to);
            mark.names.removeIf(name -> isWithin(name, from));
            mark.names.addAll(moved);
        }
    }

    private static List<String> moved(Mark mark, String from, String to) {
        return mark.names.stream()
                .filter(name -> isWithin(name, from))
                .map(name -> to + name.substring(from.length()))
                .toList();
    }

    private static boolean isWithin(String name, String tree) {
        return name.equals(tree) || name.startsWith(tree + "/");
    }

    void killed() {
        marks.values().stream()
                .filter(mark -> mark.untouched && !mark.acknowledged)
                .forEach(lostInKills::add);
    }

    /** The files are those of the origin and the exports of unsent ones, so a path may come twice. */
    void check(List<Map.Entry<String, String>> files) {
        Map<Mark, Set<String>> places = new HashMap<>();
        files.forEach(file -> in(file.getValue())
                .forEach(mark ->
                        places.computeIfAbsent(mark, any -> new TreeSet<>()).add(file.getKey())));
        for (Mark mark : marks.values()) {
            assertThat(!mark.acknowledged || isKept(mark, places))
                    .as("%s is kept; it is in %s", mark, places.get(mark))
                    .isTrue();
        }
        assertThat(places.keySet()).as("published without a close or sync").noneMatch(lostInKills::contains);
    }

    private static boolean isKept(Mark mark, Map<Mark, Set<String>> places) {
        return mark.destroyed
                || !Collections.disjoint(mark.names, places.getOrDefault(mark, Set.of()))
                || (mark.rival != null && isKept(mark.rival, places));
    }
}
