package org.larderfs.internal.origin.http;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.larderfs.faults.FuzzTarget;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;

/** An HTML index gives names that are either left out or direct children. */
public final class IndexTarget implements FuzzTarget {
    @Override
    public List<String> samples() {
        return List.of(
                "<html><body><pre><a href=\"../\">../</a>\n<a href=\"a%20b.txt\">a b..&gt;</a><a href='d/'>d/</a></pre></body></html>",
                "<base href=\"/pub/x/\"><table><tr><td><a href=\"http://127.0.0.1:80/pub/%FF?C=N#top\">f</a><a href=../%2e%2e>e</a></table>");
    }

    @Override
    public boolean accepts(byte[] input) throws IOException {
        List<String> names = new ArrayList<>();
        try {
            IndexPage.read(Replies.of(200, "text/html", input), (name, kind, attributes) -> names.add(name));
        } catch (LarderException e) {
            return false;
        }
        ObjectPath directory = ObjectPath.of("pub");
        assertThat(names)
                .filteredOn(Names::isShowable)
                .doesNotContain("", ".", "..")
                .allMatch(name -> directory.child(name).parent().equals(directory));
        return !names.isEmpty();
    }
}
