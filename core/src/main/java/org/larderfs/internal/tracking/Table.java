package org.larderfs.internal.tracking;

import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;

/** The kinds of record. The code is the first byte of a stored key, so it never changes. */
public enum Table {
    META(1),
    INODES(2),
    LISTINGS(3),
    VERSIONS(4),
    CONTENTS(5),
    SLOTS(6),
    JOURNALS(7),
    JOURNAL_PIECES(8),
    DRAFTS(9),
    LOCAL_ATTRIBUTES(10),
    LINKED_ATTRIBUTES(90),
    INODE_TIMES(91),
    RENAMES(40),
    NAMELESS_DRAFTS(41),
    BLOBS(30),
    GHOSTS(60),
    READS(31),
    ORDERS(20),
    ORDER_ITEMS(21),
    INODE_NUMBERS(80),
    PINS(22),
    SEALS(23);

    final byte code;

    Table(int code) {
        this.code = (byte) code;
    }

    /** The start of a key in this table. */
    public Encoder key() {
        return new Encoder().putByte(code);
    }

    public byte[] key(String name) {
        return key().putText(name).toBytes();
    }

    public byte[] key(long number) {
        return key().putLong(number).toBytes();
    }

    /** The prefix of the keys of a directory's entries. A few other directories may share it. */
    public byte[] keysIn(ObjectPath directory) {
        return key().putInt(directory.text().hashCode()).toBytes();
    }

    /** A path is too long to be a key, so it is hashed. The first bytes keep a directory's entries together. */
    public byte[] key(ObjectPath path) {
        byte[] hash = Hashes.sha256(Names.toBytes(path.text()));
        return key().putInt(path.parent().text().hashCode()).putRaw(hash, 16).toBytes();
    }
}
