package org.larderfs.internal.origin;

/** Who wants a request. The scheduler serves these in this order, and each first come first served. */
public enum Urgency {
    /** A program is waiting for the answer. */
    DEMAND,
    /** A program is expected to need the answer in a moment. */
    AHEAD,
    /** A warm, or a guess that reaches far ahead. */
    BACKGROUND
}
