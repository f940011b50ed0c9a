package org.larderfs.internal.doctor;

/** How the settings make a mount ask the origin about what it has cached. */
public enum Revalidation {
    /** {@code --ttl forever}. */
    NEVER,
    /** After a short wait the cache is served without an answer. */
    IMPATIENT,
    /** {@code --offline never}. */
    PATIENT
}
