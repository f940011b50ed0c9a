package org.larderfs.internal.tracking;

import java.io.EOFException;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Objects;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * Checks an LMDB file before LMDB sees it. LMDB trusts its pages and has no checker of its own: damage makes it crash
 * the process or overwrite live pages. This walks both trees of the newest transaction with bounds checks, and demands
 * that every page belongs to exactly one place and that every record passes its checksum.
 *
 * <p>The layout is that of LMDB 0.9 on a 64-bit machine.
 */
final class StoreCheck {
    private static final int MAGIC = 0xBEEFC0DE;
    private static final int PAGE_HEADER = 16;
    private static final int NODE_HEADER = 8;
    private static final int BRANCH = 1;
    private static final int LEAF = 2;
    private static final int OVERFLOW = 4;
    private static final int META = 8;
    private static final int BIG_DATA = 1;
    private static final int FREE_TREE = 40;
    private static final int MAIN_TREE = 88;
    private static final int LAST_PAGE = 136;
    private static final int TRANSACTION = 144;
    private static final int META_BYTES = 152;
    private static final int DEPTH_MAX = 32;
    private static final int UNWRITTEN_PAGES_MAX = 1 << 17;

    /** What was found wrong. */
    static final class Damage extends Exception {
        private static final long serialVersionUID = 1;

        Damage(String what) {
            super(what);
        }
    }

    private final RandomAccessFile file;
    private final BitSet seen = new BitSet();
    private final CRC32C crc = new CRC32C();

    /** The page that is being checked at each depth. A start checks millions of records, so none costs an object. */
    private final @Nullable ByteBuffer[] pages = new ByteBuffer[DEPTH_MAX + 1];

    private int pageBytes;
    private long pageCount;

    private StoreCheck(RandomAccessFile file) {
        this.file = file;
    }

    static void check(Path dataFile) throws IOException, Damage {
        try (RandomAccessFile file = new RandomAccessFile(dataFile.toFile(), "r")) {
            new StoreCheck(file).checkAll();
        } catch (EOFException e) {
            throw new Damage("the file is cut short");
        } catch (IndexOutOfBoundsException | IllegalArgumentException e) {
            throw new Damage("a page points outside itself");
        }
    }

    private void checkAll() throws IOException, Damage {
        ByteBuffer first = read(0, META_BYTES);
        pageBytes = first.getInt(FREE_TREE);
        require(Integer.bitCount(pageBytes) == 1 && pageBytes >= 4096 && pageBytes <= 65536, "page size");
        ByteBuffer second = read(pageBytes, META_BYTES);
        checkMeta(first, 0);
        checkMeta(second, 1);
        long lead = first.getLong(TRANSACTION) - second.getLong(TRANSACTION);
        // Otherwise LMDB would fall back to the older transaction without a word.
        require(Math.abs(lead) == 1 || (lead == 0 && first.getLong(TRANSACTION) == 0), "transaction number");
        ByteBuffer meta = lead >= 0 ? first : second;
        require((meta.getLong(TRANSACTION) & 1) == meta.getLong(0), "transaction number");
        pageCount = meta.getLong(LAST_PAGE) + 1;
        // LMDB may leave free pages at the end unwritten, but no more than one transaction holds.
        long pagesMax = Math.min(Integer.MAX_VALUE - 1, file.length() / pageBytes + UNWRITTEN_PAGES_MAX);
        require(pageCount >= 2 && pageCount <= pagesMax, "page count");
        seen.set(0, 2);
        checkTree(meta, FREE_TREE);
        checkTree(meta, MAIN_TREE);
        require(seen.cardinality() == pageCount, "page count");
        require(lastFreed(lead >= 0 ? second : first) <= lastFreed(meta), "transaction number");
    }

    /**
     * The last transaction in a header's free list, or 0 if there is none to be read. It tells which header is the newer
     * even if a flipped bit has moved one's number past the other's.
     */
    private long lastFreed(ByteBuffer meta) throws IOException {
        long number = meta.getLong(FREE_TREE + 40);
        for (int level = 0; level < DEPTH_MAX && number >= 2 && number < file.length() / pageBytes; level++) {
            ByteBuffer page = read(number * pageBytes, pageBytes);
            int last = (page.getChar(12) - PAGE_HEADER) / 2 - 1;
            if (page.getShort(10) == LEAF && last >= 0) {
                // A damaged root may point into the other tree, whose keys are no transactions.
                ByteBuffer key = key(page, last);
                return key.remaining() == Long.BYTES ? key.getLong(0) : 0;
            }
            number = page.getShort(10) == BRANCH ? child(page, page.getChar(PAGE_HEADER + 2 * last)) : 0;
        }
        return 0;
    }

    private static long child(ByteBuffer page, int node) {
        return Integer.toUnsignedLong(page.getInt(node)) | (long) page.getChar(node + 4) << 32;
    }

    private void checkMeta(ByteBuffer meta, int number) throws Damage {
        require(
                meta.getLong(0) == number
                        && meta.getShort(10) == META
                        && meta.getInt(16) == MAGIC
                        && meta.getInt(20) == 1
                        && meta.getLong(24) == 0
                        && meta.getInt(FREE_TREE) == pageBytes
                        && meta.getShort(FREE_TREE + 4) == 8
                        && meta.getShort(MAIN_TREE + 4) == 0,
                "header page");
    }

    private void checkTree(ByteBuffer meta, int tree) throws IOException, Damage {
        int depth = meta.getShort(tree + 6);
        long root = meta.getLong(tree + 40);
        require(depth >= 0 && depth <= DEPTH_MAX && (depth == 0) == (root == -1), "tree depth");
        long entries = depth == 0 ? 0 : checkPage(root, depth, tree == FREE_TREE, null, null);
        require(entries == meta.getLong(tree + 32), "record count");
    }

    /** Returns the number of records below this page, whose keys must lie in [low, high). */
    private long checkPage(long number, int depth, boolean free, @Nullable ByteBuffer low, @Nullable ByteBuffer high)
            throws IOException, Damage {
        claim(number);
        ByteBuffer page = readPage(number, depth);
        int lower = page.getChar(12);
        int upper = page.getChar(14);
        int count = (lower - PAGE_HEADER) / 2;
        require(page.getLong(0) == number && page.getShort(10) == (depth == 1 ? LEAF : BRANCH), "page header");
        require(count > 0 && lower % 2 == 0 && lower <= upper, "page header");
        // The first key of a branch is implied.
        checkKeyOrder(page, depth > 1 ? 1 : 0, count, free, low, high);
        long entries = depth == 1 ? count : 0;
        int nodeBytes = 0;
        for (int i = 0; i < count; i++) {
            int node = nodeAt(page, i);
            require(node >= upper, "node position");
            int bytes = NODE_HEADER + page.getChar(node + 6);
            if (depth == 1) {
                bytes += checkRecord(page, node, free);
            } else {
                ByteBuffer next = i + 1 < count ? key(page, i + 1) : high;
                entries += checkPage(child(page, node), depth - 1, free, i == 0 ? low : key(page, i), next);
            }
            nodeBytes += bytes + (bytes & 1);
        }
        require(nodeBytes == pageBytes - upper, "free space of a page");
        return entries;
    }

    private static void checkKeyOrder(
            ByteBuffer page, int first, int count, boolean numbers, @Nullable ByteBuffer low, @Nullable ByteBuffer high)
            throws Damage {
        if (first == count) {
            return;
        }
        // An implied key is the lower bound itself, so the one after it must be higher.
        require(low == null || compare(low, key(page, first), numbers) < (first == 0 ? 1 : 0), "key order");
        require(high == null || compare(key(page, count - 1), high, numbers) < 0, "key order");
        byte[] bytes = page.array();
        for (int i = first; i + 1 < count; i++) {
            int one = nodeAt(page, i) + NODE_HEADER;
            int next = nodeAt(page, i + 1) + NODE_HEADER;
            int order = numbers
                    ? compare(key(page, i), key(page, i + 1), true)
                    : Arrays.compareUnsigned(
                            bytes, one, one + page.getChar(one - 2), bytes, next, next + page.getChar(next - 2));
            require(order < 0, "key order");
        }
    }

    /** Returns the bytes that the value takes in its page. */
    private int checkRecord(ByteBuffer page, int node, boolean free) throws IOException, Damage {
        int size = page.getInt(node);
        int flags = page.getChar(node + 4);
        int keyBytes = page.getChar(node + 6);
        int afterKey = node + NODE_HEADER + keyBytes;
        require(flags == 0 || flags == BIG_DATA, "node flags");
        ByteBuffer holder = flags == BIG_DATA ? overflow(page.getLong(afterKey), size) : page;
        int start = Objects.checkFromIndexSize(flags == BIG_DATA ? 0 : afterKey, size, holder.limit());
        if (free) {
            long count = holder.getLong(start);
            require(count >= 0 && count < size / Long.BYTES, "free list");
            for (int i = 1; i <= count; i++) {
                claim(holder.getLong(start + i * Long.BYTES));
            }
        } else {
            int length = size - LmdbStore.SEAL_BYTES;
            crc.reset();
            crc.update(page.array(), node + NODE_HEADER, keyBytes);
            crc.update(holder.array(), start, length);
            int stored = holder.getInt(start + length);
            int bigEndian = holder.order() == ByteOrder.BIG_ENDIAN ? stored : Integer.reverseBytes(stored);
            require(bigEndian == (int) crc.getValue(), "record checksum");
        }
        return flags == BIG_DATA ? Long.BYTES : size;
    }

    private ByteBuffer overflow(long number, int size) throws IOException, Damage {
        claim(number);
        ByteBuffer header = read(number * pageBytes, PAGE_HEADER);
        long pages = header.getInt(12);
        require(header.getLong(0) == number && header.getShort(10) == OVERFLOW, "overflow page");
        require(size <= file.length(), "overflow page");
        require(size >= 0 && (long) size + PAGE_HEADER <= pages * pageBytes, "overflow page");
        for (long i = 1; i < pages; i++) {
            claim(number + i);
        }
        return read(number * pageBytes + PAGE_HEADER, size);
    }

    private static int nodeAt(ByteBuffer page, int index) {
        return page.getChar(PAGE_HEADER + 2 * index);
    }

    private static ByteBuffer key(ByteBuffer page, int index) {
        int node = nodeAt(page, index);
        return page.slice(node + NODE_HEADER, page.getChar(node + 6)).order(ByteOrder.nativeOrder());
    }

    private static int compare(ByteBuffer a, ByteBuffer b, boolean numbers) {
        if (numbers) {
            return Long.compareUnsigned(a.getLong(0), b.getLong(0));
        }
        int at = a.mismatch(b);
        return at < 0 || at == a.limit() || at == b.limit()
                ? a.limit() - b.limit()
                : Byte.compareUnsigned(a.get(at), b.get(at));
    }

    private void claim(long page) throws Damage {
        require(page >= 2 && page < pageCount && !seen.get((int) page), "page number");
        seen.set((int) page);
    }

    private ByteBuffer readPage(long number, int depth) throws IOException {
        ByteBuffer page = pages[depth];
        if (page == null) {
            page = ByteBuffer.allocate(pageBytes).order(ByteOrder.nativeOrder());
            pages[depth] = page;
        }
        file.seek(number * pageBytes);
        file.readFully(page.array());
        return page;
    }

    private ByteBuffer read(long position, int length) throws IOException {
        byte[] bytes = new byte[length];
        file.seek(position);
        file.readFully(bytes);
        return ByteBuffer.wrap(bytes).order(ByteOrder.nativeOrder());
    }

    private static void require(boolean sound, String what) throws Damage {
        if (!sound) {
            throw new Damage("bad " + what);
        }
    }
}
