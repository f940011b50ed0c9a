package org.larderfs.daemon.cli;

import java.util.Locale;

/** One line on standard error that is drawn again and again. Draws nothing unless that is a terminal. */
final class ProgressBar implements AutoCloseable {
    private static final String CLEAR_LINE = "\r\033[K";
    private static final int BAR_COLUMNS = 20;

    private final boolean terminal = Terminal.isTerminal(Terminal.STDERR);
    private final int columns = terminal ? Terminal.size().columns() : 0;

    /** A bar with its percentage, and then the text. */
    void show(long done, long total, String text) {
        double share = total == 0 ? 1 : Math.min(1, (double) done / total);
        int full = (int) (share * BAR_COLUMNS);
        show("█".repeat(full)
                + "░".repeat(BAR_COLUMNS - full)
                + String.format(Locale.ROOT, " %3d%%  ", (int) (100 * share))
                + text);
    }

    /** Cut to the terminal's width, because a line that wraps cannot be drawn over. */
    void show(String text) {
        if (terminal) {
            System.err.print(CLEAR_LINE + text.substring(0, Math.min(text.length(), columns - 1)));
        }
    }

    /** Prints an error line where the bar was. */
    void problem(String message) {
        close();
        Terminal.problem(message);
    }

    @Override
    public void close() {
        show("");
    }
}
