package org.larderfs.model;

/** A profile's record of a name that a job has asked about. The path is empty for the root. */
public record UsedName(String path, Use use) {
    /** What the job wanted, or found. */
    public enum Use {
        /** It looked the name up, and found it. */
        LOOKUP,
        /** It listed the directory. */
        LISTING,
        /** It looked the name up, and there was no such name. */
        MISSING
    }
}
