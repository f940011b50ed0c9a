package org.larderfs.internal.tracking;

import java.io.EOFException;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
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
    private static final int CHILD_BITS = 13;
    private static final int RUN_BYTES = 256 << 10;
    private static final int DEPTH_MAX = 32;
    private static final int UNWRITTEN_PAGES_MAX = 1 << 17;

    /** What was found wrong. */
    static final class Damage extends Exception {
        private static final long serialVersionUID = 1;

        Damage(String what) {
            super(what);
        }
    }

    /** A page above others, and the bounds of the keys below it. */
    private record Branch(
            ByteBuffer page,
            @Nullable ByteBuffer low,
            @Nullable ByteBuffer high) {
        /** The first key of a branch is implied. */
        @Nullable
        ByteBuffer lowOf(int child) {
            return child == 0 ? low : key(page, child);
        }

        @Nullable
        ByteBuffer highOf(int child) {
            return child + 1 < countOf(page) ? key(page, child + 1) : high;
        }
    }

    private final RandomAccessFile file;
    private final BitSet seen = new BitSet();
    private final CRC32C crc = new CRC32C();

    /** The branches whose leaves are still to be checked. */
    private final List<Branch> twigs = new ArrayList<>();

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
            int last = countOf(page) - 1;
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
        long entries = 0;
        if (depth > 0) {
            claim(root);
            entries = checkPage(read(root * pageBytes, pageBytes), root, depth, tree == FREE_TREE, null, null);
            entries += checkLeaves(tree == FREE_TREE);
        }
        require(entries == meta.getLong(tree + 32), "record count");
    }

    /**
     * Checks a page, whose keys must lie in [low, high), and the branches below it. Leaves below it are left for {@link
     * #checkLeaves}. Returns the number of records in this very page.
     */
    private int checkPage(
            ByteBuffer page, long number, int depth, boolean free, @Nullable ByteBuffer low, @Nullable ByteBuffer high)
            throws IOException, Damage {
        int lower = page.getChar(12);
        int upper = page.getChar(14);
        int count = countOf(page);
        require(page.getLong(0) == number && page.getShort(10) == (depth == 1 ? LEAF : BRANCH), "page header");
        require(count > 0 && lower % 2 == 0 && lower <= upper, "page header");
        checkKeyOrder(page, depth > 1 ? 1 : 0, count, free, low, high);
        int nodeBytes = 0;
        for (int i = 0; i < count; i++) {
            int node = nodeAt(page, i);
            require(node >= upper, "node position");
            int bytes = NODE_HEADER + page.getChar(node + 6) + (depth == 1 ? checkRecord(page, node, free) : 0);
            nodeBytes += bytes + (bytes & 1);
        }
        require(nodeBytes == pageBytes - upper, "free space of a page");
        if (depth > 1) {
            checkChildren(new Branch(page, low, high), depth - 1, free);
        }
        return depth == 1 ? count : 0;
    }

    private void checkChildren(Branch branch, int depth, boolean free) throws IOException, Damage {
        for (int i = 0; i < countOf(branch.page()); i++) {
            long number = child(branch.page(), nodeAt(branch.page(), i));
            claim(number);
            if (depth > 1) {
                checkPage(read(number * pageBytes, pageBytes), number, depth, free, branch.lowOf(i), branch.highOf(i));
            }
        }
        if (depth == 1) {
            twigs.add(branch);
        }
    }

    /**
     * Leaves are nearly all of the file. They are read in its order and in long runs, and no record costs an object, so
     * that a start with millions of them is quick. Returns the number of their records.
     */
    private long checkLeaves(boolean free) throws IOException, Damage {
        // From the top: a leaf's number, that of its parent among the twigs, and its place in the parent.
        long[] leaves =
                new long[twigs.stream().mapToInt(twig -> countOf(twig.page())).sum()];
        int filled = 0;
        for (int twig = 0; twig < twigs.size(); twig++) {
            ByteBuffer parent = twigs.get(twig).page();
            for (int i = 0; i < countOf(parent); i++) {
                leaves[filled++] = child(parent, nodeAt(parent, i)) << Integer.SIZE | (long) twig << CHILD_BITS | i;
            }
        }
        Arrays.sort(leaves);
        ByteBuffer page = ByteBuffer.allocate(pageBytes).order(ByteOrder.nativeOrder());
        ByteBuffer run = ByteBuffer.allocateDirect(RUN_BYTES).limit(0);
        long runStart = 0;
        long entries = 0;
        for (long leaf : leaves) {
            long number = leaf >> Integer.SIZE;
            if ((number + 1) * pageBytes > runStart + run.limit()) {
                runStart = number * pageBytes;
                readRun(run, runStart);
            }
            run.get((int) (number * pageBytes - runStart), page.array());
            Branch parent = twigs.get((int) leaf >>> CHILD_BITS);
            int place = (int) leaf & ((1 << CHILD_BITS) - 1);
            entries += checkPage(page, number, 1, free, parent.lowOf(place), parent.highOf(place));
        }
        twigs.clear();
        return entries;
    }

    /** Fills the buffer with at least a page. */
    private void readRun(ByteBuffer run, long position) throws IOException {
        run.clear();
        while (run.position() < pageBytes) {
            if (file.getChannel().read(run, position + run.position()) < 0) {
                throw new EOFException();
            }
        }
        run.flip();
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

    private static int countOf(ByteBuffer page) {
        return (page.getChar(12) - PAGE_HEADER) / 2;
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
