"""The ways in which actives leave service, other than by death or at retirement age."""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats, Ints

WITHDRAWAL, ILL_HEALTH, RETIREMENT = CAUSES = range(3)


@dataclass(frozen=True, eq=False)
class ServiceTable:
    """Ages below the first have its yearly rates. Nobody leaves above the last."""

    first_age: int
    rates: Floats  # by cause and age: the chance of leaving within the year, were there no other cause
    on_birthday: Floats  # by age: the share who retire on reaching it

    def forces(self, ages: Ints) -> Floats:
        """By cause, and constant through each year of age."""
        forces = -np.log1p(-np.pad(np.minimum(self.rates, 1 - 1e-12), ((0, 0), (0, 1))))
        found: Floats = forces[:, np.clip(ages - self.first_age, 0, forces.shape[1] - 1)]
        return found

    def retiring(self, ages: Ints) -> Floats:
        shares = np.pad(self.on_birthday, 1)
        found: Floats = shares[np.clip(ages - self.first_age + 1, 0, len(shares) - 1)]
        return found


NOBODY_LEAVES = ServiceTable(0, np.zeros((len(CAUSES), 1)), np.zeros(1))
