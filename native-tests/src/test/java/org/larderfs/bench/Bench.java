package org.larderfs.bench;

import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The entry point of {@code bin/bench}. */
public final class Bench {
    private interface Suite {
        void run(Report report) throws Exception;
    }

    private Bench() {}

    public static void main(String[] names) throws Exception {
        Map<String, Suite> suites = new LinkedHashMap<>();
        suites.put("cached", CachedSuite::run);
        suites.put("far", ColdSuites::farStream);
        suites.put("small", ColdSuites::smallFiles);
        suites.put("listing", ColdSuites::listing);
        suites.put("scattered", ScatteredSuites::amplification);
        suites.put("profile", ScatteredSuites::replay);
        suites.put("eta", OwnSuites::eta);
        suites.put("write", ColdSuites::write);
        suites.put("https", ColdSuites::https);
        suites.put("s3", ColdSuites::s3);
        suites.put("xrootd", ColdSuites::xrootd);
        suites.put("start", OwnSuites::start);
        suites.put("restart", RestartSuite::run);
        suites.put("jobs", report -> JobSuite.run(report, Jobs.ALL));
        List<String> chosen = names.length == 0 ? List.copyOf(suites.keySet()) : List.of(names);
        Jobs.ALL.forEach(job -> suites.put("job-" + job.key(), report -> JobSuite.run(report, List.of(job))));
        if (!suites.keySet().containsAll(chosen)) {
            System.err.println("larder: the suites are " + String.join(", ", suites.keySet()) + ", and jmh");
            System.exit(2);
        }
        Report report = new Report();
        for (String name : chosen) {
            System.err.println("Running " + name);
            suites.get(name).run(report);
            report.printNew();
        }
        report.finish(Path.of(System.getProperty("larder.checkout"), "native-tests/target/bench"));
        System.exit(0);
    }

    static int rounds(int usual) {
        String given = System.getenv("BENCH_ROUNDS");
        return given == null ? usual : Integer.parseInt(given);
    }
}
