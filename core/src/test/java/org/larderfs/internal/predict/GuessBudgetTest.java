package org.larderfs.internal.predict;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.larderfs.internal.task.FakeClock;
import org.larderfs.model.Range;

class GuessBudgetTest {
    private static final int MIB = 1 << 20;

    @Test
    void aGuessThatIsEvictedUnreadCostsTrustAtOnceAndIsNeverCountedAsRead() {
        GuessBudget budget = new GuessBudget(new FakeClock());
        long trusting = budget.allowance(100 * MIB, 1000 * MIB);
        budget.guessed(1L, new Range(0, 20 * MIB));

        budget.lost(1L, new Range(0, 16 * MIB));

        assertThat(budget.unreadBytes()).isEqualTo(4 * MIB);
        assertThat(budget.allowance(100 * MIB, 1000 * MIB)).isEqualTo(trusting / 2);
        assertThat(budget.read(1L, 0, MIB)).isFalse();
        assertThat(budget.read(1L, 16 * MIB, MIB)).isTrue();
    }
}
