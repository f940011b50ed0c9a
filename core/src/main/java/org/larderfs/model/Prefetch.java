package org.larderfs.model;

/** What is fetched on a guess, before a program has asked for it. */
public enum Prefetch {
    /** Whatever the job seems about to need: further files, further parts of a file, listings and attributes. */
    AUTO,
    /** Only what lies just ahead of a program that reads a file in order. */
    STREAMS,
    /** Nothing. */
    OFF
}
