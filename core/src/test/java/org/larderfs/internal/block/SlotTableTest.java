package org.larderfs.internal.block;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;

class SlotTableTest {
    @Test
    void itAgreesWithAMapWhileItGrowsAndSlotsAreUsedAgain() {
        SlotTable table = new SlotTable();
        Map<Integer, Long> contentBySlot = new HashMap<>();
        Random random = new Random(1);
        for (long content = 1; content <= 60_000; content++) {
            // A few slots change so often that their generations wrap around.
            int slot = random.nextInt(random.nextBoolean() ? 8 : 6000);
            Long old = contentBySlot.remove(slot);
            if (old == null) {
                table.add(slot, content, Integer.MAX_VALUE - slot, Block.BYTES - slot);
                contentBySlot.put(slot, content);
            } else {
                assertThat(table.find(old, Integer.MAX_VALUE - slot))
                        .returns(slot, SlotTable.Occupant::slot)
                        .returns(Block.BYTES - slot, SlotTable.Occupant::length);
                table.remove(slot);
                assertThat(table.find(old, Integer.MAX_VALUE - slot)).isNull();
            }
        }
        assertThat(table.occupiedSlots().boxed().toList()).containsExactlyInAnyOrderElementsOf(contentBySlot.keySet());
    }
}
