package org.larderfs.internal.fetch;

/** Why a block is fetched. */
public enum Purpose {
    /** A reader has missed it. Its first reading is therefore no hit. */
    READ,
    /** A reader is expected to want it. Its first reading is no hit either. */
    GUESS,
    /** The user wants it cached. */
    WARM
}
