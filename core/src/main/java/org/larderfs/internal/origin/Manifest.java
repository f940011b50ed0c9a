package org.larderfs.internal.origin;

import java.util.Optional;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Checksum;
import org.larderfs.model.LarderException;

/** An origin that has a list of what its files should be. The list can change while a file does not. */
public interface Manifest {
    /**
     * The checksum that the list states, if it states one. Asks nothing about the file.
     *
     * @throws LarderException {@code DAMAGED} if the attributes alone show that the file is not as listed
     */
    Optional<Checksum> statedChecksum(ObjectPath path, Attributes attributes) throws LarderException;
}
