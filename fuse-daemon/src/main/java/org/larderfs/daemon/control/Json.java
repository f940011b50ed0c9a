package org.larderfs.daemon.control;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.json.JsonWriteFeature;
import com.fasterxml.jackson.jr.ob.JSON;
import java.io.IOException;

/** Public records of numbers, strings, enums, lists, maps and other such records, as one line of JSON. */
public final class Json {
    // Escapes keep the lone surrogates of names that are not UTF-8, and keep a name from acting on a terminal.
    private static final JSON CODEC = JSON.builder(JsonFactory.builder()
                    .enable(JsonWriteFeature.ESCAPE_NON_ASCII)
                    .build())
            .enable(JSON.Feature.WRITE_RECORD_FIELDS_IN_DECLARATION_ORDER)
            .build();

    private Json() {}

    public static String write(Object value) throws IOException {
        return CODEC.asString(value);
    }

    public static <T> T read(Class<T> type, String text) throws IOException {
        T value;
        try {
            value = CODEC.beanFrom(type, text);
        } catch (RuntimeException e) {
            throw new IOException("not a " + type.getSimpleName() + " in JSON", e);
        }
        if (value == null) {
            throw new IOException("null in place of a " + type.getSimpleName());
        }
        return value;
    }
}
