package org.larderfs.model;

import java.util.List;

/** One file's part of a profile: the ranges that were read, in the order of their first reading. */
public record FileRanges(String path, List<Range> ranges) {
    public FileRanges {
        ranges = List.copyOf(ranges);
    }
}
