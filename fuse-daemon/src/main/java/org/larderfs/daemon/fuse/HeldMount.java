package org.larderfs.daemon.fuse;

/**
 * The two descriptors by which a mount outlives its daemon.
 *
 * @param device the connection to the kernel, which stays open for as long as any process has this
 * @param state a file in memory that has no name, with the {@link SavedState}
 */
public record HeldMount(int device, int state) {
    /** False once the mount is gone, when its place and even its device number may already be another's. */
    public static boolean isMounted(int device) {
        // struct pollfd that asks for no event: only an error can be reported.
        return LibC.CALLS.poll(new int[] {device, 0}, 1, 0) == 0;
    }

    public boolean isMounted() {
        return isMounted(device);
    }

    public void close() {
        LibC.CALLS.close(device);
        LibC.CALLS.close(state);
    }
}
