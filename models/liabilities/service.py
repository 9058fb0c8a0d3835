"""A service table: the rates at which actives leave service, other than by death or at retirement age."""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats, Ints

CAUSES = range(3)
WITHDRAWAL, ILL_HEALTH, RETIREMENT = CAUSES  # RETIREMENT is early retirement in good health
ALMOST_CERTAIN = 1 - 1e-12  # stands for a chance of 1, whose force would be infinite


@dataclass(frozen=True, eq=False)
class ServiceTable:
    """The rates of leaving at each age from `first_age`, for one sex."""

    first_age: int
    rates: Floats  # (causes, ages): the chance of leaving within the year, were there no other cause
    on_birthday: Floats  # (ages,): the share who retire on reaching that age

    def forces(self, ages: Ints) -> Floats:
        """The force of each cause, -ln(1 - rate), which is constant through a year of age. Shape (causes, *ages).

        Ages below the table's first have its first rates. Nobody leaves above its last age.
        """
        # A column of nil is added after the last age, and every higher age is clipped to that column.
        rates_then_nil = np.pad(np.minimum(self.rates, ALMOST_CERTAIN), ((0, 0), (0, 1)))
        by_age = -np.log1p(-rates_then_nil)
        forces: Floats = by_age[:, np.clip(ages - self.first_age, 0, by_age.shape[1] - 1)]
        return forces

    def share_retiring(self, ages: Ints) -> Floats:
        """The share of actives who retire on reaching each of `ages`. It is nil outside the table."""
        nil_at_both_ends = np.pad(self.on_birthday, 1)
        shares: Floats = nil_at_both_ends[np.clip(ages - self.first_age + 1, 0, len(nil_at_both_ends) - 1)]
        return shares


NOBODY_LEAVES = ServiceTable(first_age=0, rates=np.zeros((len(CAUSES), 1)), on_birthday=np.zeros(1))
