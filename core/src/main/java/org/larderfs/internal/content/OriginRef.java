package org.larderfs.internal.content;

import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/** Where cached bytes are at the origin: a path, and the attributes that the object had there in their version. */
public record OriginRef(ObjectPath path, Attributes attributes) {}
