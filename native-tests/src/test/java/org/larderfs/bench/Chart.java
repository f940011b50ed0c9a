package org.larderfs.bench;

import java.util.List;

/** Draws medians as bars in SVG, one small panel for each kind of work. */
final class Chart {
    private static final int PANEL_WIDTH = 440;
    private static final int PANEL_HEIGHT = 100;
    private static final int LABEL_WIDTH = 100;
    private static final int BAR_WIDTH_MAX = 260;

    private Chart() {}

    static String draw(Report report, List<Report.Row> wanted) {
        List<Report.Row> rows = wanted.stream()
                .filter(row -> !report.contendersOf(row).isEmpty())
                .toList();
        StringBuilder svg = new StringBuilder(String.format(
                "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" font-family=\"sans-serif\" font-size=\"12\">%n<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>%n",
                2 * PANEL_WIDTH, (rows.size() + 1) / 2 * PANEL_HEIGHT));
        for (int i = 0; i < rows.size(); i++) {
            panel(svg, report, rows.get(i), i % 2 * PANEL_WIDTH + 10, i / 2 * PANEL_HEIGHT + 22);
        }
        return svg.append("</svg>\n").toString();
    }

    private static void panel(StringBuilder svg, Report report, Report.Row row, int left, int top) {
        List<String> names = report.contendersOf(row).stream()
                .filter(name -> !name.startsWith(Report.LARDER + ","))
                .toList();
        double most = names.stream()
                .mapToDouble(name -> report.median(row, name))
                .max()
                .orElseThrow();
        svg.append(String.format(
                "<text x=\"%d\" y=\"%d\" font-weight=\"bold\">%s, %s%s</text>%n",
                left, top, row.name().replace("`", ""), row.unit(), row.moreIsBetter() ? "" : " (less is better)"));
        int y = top + 10;
        for (String name : names) {
            double value = report.median(row, name);
            long width = Math.max(1, Math.round(BAR_WIDTH_MAX * value / most));
            svg.append(String.format(
                    "<text x=\"%d\" y=\"%d\">%s</text><rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"15\" fill=\"%s\"/><text x=\"%d\" y=\"%d\">%s</text>%n",
                    left,
                    y + 12,
                    name,
                    left + LABEL_WIDTH,
                    y,
                    width,
                    name.equals(Report.LARDER) ? "#c2571a" : "#9aa5b1",
                    left + LABEL_WIDTH + width + 5,
                    y + 12,
                    Report.number(value)));
            y += 20;
        }
    }
}
