package org.larderfs;

import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaCodeUnit;
import com.tngtech.archunit.core.domain.JavaMember;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The API stands apart from the internals, so that a program can use all of it and see none of them. */
class ApiTest {
    private static final Set<String> PACKAGES = Set.of("org.larderfs", "org.larderfs.model", "org.larderfs.stats");

    @Test
    void signaturesNameOnlyTheApiAndTheJdk() {
        List<JavaClass> api = new ClassFileImporter()
                        .withImportOption(new ImportOption.DoNotIncludeTests())
                        .withImportOption(location -> !location.contains("/internal/"))
                        .importPackages("org.larderfs")
                        .stream()
                        .filter(type -> isVisible(type.getModifiers()))
                        .toList();

        assertThat(api).hasSizeGreaterThan(30);
        for (JavaClass type : api) {
            assertThat(type.getPackageName()).isIn(PACKAGES);
            assertThat(namedBy(type).map(JavaClass::getBaseComponentType).filter(named -> !named.isPrimitive()))
                    .as("the types that %s shows", type.getName())
                    .allMatch(named -> PACKAGES.contains(named.getPackageName())
                            || named.getPackageName().startsWith("java."));
        }
    }

    private static Stream<JavaClass> namedBy(JavaClass type) {
        Stream<JavaClass> supertypes = Stream.concat(type.getSuperclass().stream(), type.getInterfaces().stream())
                .flatMap(supertype -> supertype.getAllInvolvedRawTypes().stream());
        return Stream.concat(
                supertypes,
                type.getMembers().stream()
                        .filter(member -> isVisible(member.getModifiers()))
                        .flatMap(ApiTest::namedBy));
    }

    private static Stream<JavaClass> namedBy(JavaMember member) {
        return Stream.concat(
                member.getAllInvolvedRawTypes().stream(),
                member instanceof JavaCodeUnit code ? code.getExceptionTypes().stream() : Stream.empty());
    }

    private static boolean isVisible(Set<JavaModifier> modifiers) {
        return modifiers.contains(JavaModifier.PUBLIC) || modifiers.contains(JavaModifier.PROTECTED);
    }
}
