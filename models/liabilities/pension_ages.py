"""The ages at which a tranche is due and is taken, and the factors on a pension that starts early or late.

A tranche is a part of the pension with its own rules. Similar members are summed into cells, each of one whole age, and
a member aged 64.5 is shared between a younger cell aged 64 and an older cell aged 65.
"""

import numpy as np

from fundline.models.arrays import Floats, Ints, Scale
from fundline.models.liabilities.benefits import RateOrScale, Section, Tranche
from fundline.models.liabilities.birthdays import Flags
from fundline.models.liabilities.demography import NORMAL_RETIREMENT_AGE, Demography


def normal_retirement_age(section: Section, male: Ints, own_age: Ints) -> Ints:
    """Each member's own retirement age, or the section's for their sex where `own_age` is negative."""
    return np.where(own_age >= 0, own_age, np.take(section.retirement_age, male))


def due_age(section: Section, tranche: Tranche | None, male: Ints, own_age: Ints) -> Ints:
    """The age at which a tranche is due in full. With no tranche, it is the normal retirement age.

    `own_age` is each member's own retirement age, or a negative number if they have none. It replaces the section's
    age, and brings forward any tranche that would be due later. A guaranteed minimum pension (GMP) keeps any age of its
    own. With none, it is due with the rest of the pension, or at GMP age if that is earlier.

    For example, a man whose own age is 62 is due a tranche for age 65 at 62, one for age 60 at 60, and GMP at 62.
    """
    normal_age = normal_retirement_age(section, male, own_age)
    if tranche and tranche.retirement_age:
        tranche_age: Ints = np.take(tranche.retirement_age, male)
        if tranche.gmp:
            return tranche_age
        return np.where(own_age >= 0, np.minimum(tranche_age, own_age), tranche_age)
    if tranche and tranche.gmp_age:
        earlier_age: Ints = np.minimum(normal_age, np.take(tranche.gmp_age, male))
        return earlier_age
    return normal_age


def last_age_revalued(section: Section, tranche: Tranche | None, male: Ints, own_age: Ints) -> Ints:
    """The age at which a tranche's revaluation stops, and from which it is late: GMP age, or else when it is due."""
    if tranche and tranche.gmp_age:
        gmp_age: Ints = np.take(tranche.gmp_age, male)
        return gmp_age
    return due_age(section, tranche, male, own_age)


class PensionAges:
    """The whole years until each cell reaches a tranche's ages. Arrays have shape (cells,).

    due            until the tranche is due in full; negative if that age is past
    late_from      until revaluation stops and any uplift starts; negative if that age is past
    taken          until the pension is taken, unless it is taken early; nil if that age is past
    is_late        whether the members are already past the age of `late_from`
    taken_at_once  whether they are already past the age of `taken`
    """

    def __init__(
        self,
        section: Section,
        tranche: Tranche | None,
        demography: Demography,
        *,
        male: Ints,
        own_age: Ints,
        age: Ints,
        is_older: Flags,
    ) -> None:
        due_at = due_age(section, tranche, male, own_age)
        late_from_age = last_age_revalued(section, tranche, male, own_age)
        if demography.retire_at is None:
            taken_at = due_at
        elif demography.retire_at == NORMAL_RETIREMENT_AGE:
            taken_at = normal_retirement_age(section, male, own_age)
        else:
            taken_at = np.take(demography.retire_at, male)

        self.due: Ints = due_at - age
        self.late_from: Ints = late_from_age - age
        self.taken: Ints = np.maximum(taken_at - age, 0)
        age_last_birthday = age - is_older
        self.is_late: Flags = age_last_birthday >= late_from_age
        self.taken_at_once: Flags = age_last_birthday >= taken_at


def early_factor(reduction: RateOrScale, years_early: Floats) -> Floats:
    """The factor on a pension that starts early: (1 - reduction) ^ years, or 1 - the table's reduction."""
    return _factor(reduction, years_early, sign=-1)


def late_factor(uplift: RateOrScale, years_late: Floats) -> Floats:
    """The factor on a pension that starts late: (1 + uplift) ^ years, or 1 + the table's uplift."""
    return _factor(uplift, years_late, sign=1)


def _factor(change: RateOrScale, years: Floats, sign: int) -> Floats:
    """A table is linear from nil at 0 years. After its end, the factor compounds at the yearly rate of its last step.

    With uplifts of 0.1 at 1 year and 0.21 at 2, the factor is 1.155 at 1.5 years, and 1.21 * 1.1 at 3 years.
    """
    years = np.maximum(years, 0)
    if not isinstance(change, Scale):
        return (1 + sign * change) ** years
    changes = {0.0: 0.0} | dict(zip(change.points, change.values, strict=True))
    points = np.array(list(changes))
    factors = 1 + sign * np.array(list(changes.values()))
    last_yearly_factor = (factors[-1] / factors[-2]) ** (1 / (points[-1] - points[-2]))
    factor: Floats = np.interp(years, points, factors) * last_yearly_factor ** np.maximum(years - points[-1], 0)
    return factor
