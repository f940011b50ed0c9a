package org.larderfs;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** The rows of docs/architecture.md: a package may use its own row and those below, and there are no cycles. */
class LayeringTest {
    private static final List<List<String>> ROWS = List.of(
            List.of("", "engine"),
            List.of("identity", "doctor"),
            List.of("overlay", "writeback", "draft", "precache", "inspect", "profile", "read", "predict", "fetch"),
            List.of("metadata", "content", "journal", "block", "shared"),
            List.of("tier"),
            List.of("volume"),
            List.of("tracking"),
            List.of("origin"),
            List.of("task", "util"),
            List.of("stats", "model"));
    private static final JavaClasses CORE = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .importPackages("org.larderfs");

    @Test
    void noPackageUsesARowAboveIt() {
        assertThat(CORE).hasSizeGreaterThan(100);
        for (JavaClass user : CORE) {
            assertThat(user.getDirectDependenciesFromSelf())
                    .filteredOn(use -> use.getTargetClass().getPackageName().startsWith("org.larderfs"))
                    .allSatisfy(use -> assertThat(rowOf(use.getTargetClass()))
                            .as(use.getDescription())
                            .isGreaterThanOrEqualTo(rowOf(user)));
        }
    }

    @Test
    void thereAreNoCycles() {
        slices().matching("org.larderfs.internal.(**)")
                .should()
                .beFreeOfCycles()
                .check(CORE);
    }

    @Test
    void onlyTrackingKnowsLmdb() {
        noClasses()
                .that()
                .resideOutsideOfPackage("org.larderfs.internal.tracking")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("org.lmdbjava..")
                .check(CORE);
    }

    private static int rowOf(JavaClass type) {
        String name = type.getPackageName()
                .replaceFirst("^org\\.larderfs(\\.internal)?\\.?", "")
                .replaceFirst("\\..*", "");
        return IntStream.range(0, ROWS.size())
                .filter(row -> ROWS.get(row).contains(name))
                .findFirst()
                .orElseThrow(() -> new AssertionError("the package " + name + " has no row"));
    }
}
