"""When, within each year, a section's pensions are paid and increased, and what that means for a first increase.

The valuation counts years from the date of the extract of members, and starts every new pension at a whole number of
them. If each pension rises on its own anniversary, that is exact. If all rise on one date, such as 1 April, a pension
that is started at a whole year would get its first increase too soon or too late, and a proportionate first increase
would be too large. So each pension is marked as missing some share of an increase.

Similar members are summed into cells, each of one whole age. A member aged 50.25 is shared between a younger cell aged
50 and an older cell aged 51. A tranche is a part of the pension with its own rules.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints, Number
from fundline.models.dates import INSTANT, months_between
from fundline.models.economy.index import MONTHLY
from fundline.models.liabilities.annuities import payment_days
from fundline.models.liabilities.benefits import Section, Tranche
from fundline.models.liabilities.cells import Cells


class PaymentYear(NamedTuple):
    """The pattern of payments and increases in each year from the extract's date. The tuples have twelve entries."""

    share_paid: tuple[float, ...]  # the share of a year's pension that is paid at the start of each month
    before_increase: tuple[bool, ...]  # whether that month's payment comes before the year's increase
    reference_time: float  # when the twelve months of inflation that set the first increase end; negative if past

    @classmethod
    def of(cls, section: Section, at: date) -> "PaymentYear":
        """A section's pattern, for an extract dated `at`."""
        share_paid = tuple(payment_days(section.payments_per_year)[0])  # the matrix's first row is the plain shares
        increase_date = section.increase_date
        if increase_date is None:
            return cls(share_paid, before_increase=(True,) * 12, reference_time=1.0)
        return cls(
            share_paid,
            before_increase=tuple(MONTHLY[:12] < increase_date.years_to(at) - INSTANT),
            reference_time=months_between(at, increase_date.reference(at)) / 12,
        )


def increases_missed(start_year: Ints, cells: Cells, section: Section, tranche: Tranche, at: date) -> Floats | None:
    """How much of an increase each pension misses, compared with one that starts at its whole year and gets them all.

    `start_year` and the result list the pensions in this order: one for each cell in payment, then one for each active
    or deferred cell at its retirement age, and then all that start early or on a death. A negative share is a gain.
    The result is None if the section has no increase date.

    With y as the years from the extract's date to the next increase, a new pension misses 1 - y if its first increase
    is proportionate. Otherwise it misses 1/2 - y, since on average it waits half a year for a full increase.
    """
    if section.increase_date is None:
        return None
    years_to_increase = section.increase_date.years_to(at)
    proportionate = section.increase_date.proportionate

    missed = np.full(len(start_year), (1.0 if proportionate else 0.5) - years_to_increase)
    # A pension in payment misses what its pensioners' dates of retirement imply. `maximum` turns NOT_STATED into nil.
    missed[: cells.in_payment] = np.maximum(cells.groups.increase_missed[cells.not_in_payment :], 0)
    if section.payments_per_year == 1:
        # Exactly one increase falls between any two payments. A new pension misses it only if it is due on day one.
        missed[cells.in_payment :] = years_to_increase == 0
    elif not proportionate:
        missed[cells.in_payment : len(cells)] = _missed_at_retirement_age(cells, section, tranche)

    starts_at_once = start_year == 0  # so there is no earlier increase for it to gain
    missed[starts_at_once] = np.maximum(missed[starts_at_once], 0)
    return missed


def _missed_at_retirement_age(cells: Cells, section: Section, tranche: Tranche) -> Ints:
    """The full increases, -1, 0 or 1, that each active or deferred cell misses by retiring at the tranche's age.

    A member is shared between a younger and an older cell, which retire a year apart. Both stand for retirement on the
    true birthday, which falls between the two, either before that year's increase or after it.
    """
    unretired = slice(cells.not_in_payment)
    groups = cells.groups.take(unretired)
    is_older_cell = cells.before_birthday[unretired]
    # If the increase comes before the birthday, the younger cell misses 0 and the older 1. If not, they miss -1 and 0.
    missed = groups.increase_before_birthday - 1 + is_older_cell
    age_last_birthday = cells.age[unretired] - is_older_cell
    return np.where(age_last_birthday < groups.age_due(section, tranche), missed, 0)


def factor_for_missed_increase(growth: Floats, start_year: Ints, missed: Number) -> Floats:
    """The factor on pensions that miss a share of an increase: growth ^ -missed. It has a row for each pension.

    `growth` is the increase in each year, as a factor, and may have a column for each path. A pension misses some of
    the increase in the year that it starts, or gains some of that in the year before.
    """
    year_of_increase = np.where(missed < 0, start_year - 1, start_year)
    factor: Floats = growth[year_of_increase] ** -missed
    return factor
