"""When, within each year, a section's pensions are paid and increased, and what that means for a first increase.

The valuation counts years from the date of the extract (the file of members). With an extract dated 31 December, it
starts every new pension on a 1 January, and gives the pension every increase from then on in full. That is right if
each pension rises on its own anniversary. But if all rise on one date, such as 1 April, a member who really retires in
May should not get that year's increase. And if the rules make a first increase "proportionate" to the time since
retirement, even a member who retires in January should get only a part of it.

To correct for this, each pension is marked with the share of an increase that it misses: 1 for a whole increase, and 0
for none. A negative share is a gain: -1 means that the real pension started in time for the previous year's increase.

Similar members are summed into cells, each of one whole age. A member aged 50.25 is counted 75% in a younger cell aged
50, and 25% in an older cell aged 51. The older cell reaches retirement age first, a year before the younger.
A section is one set of the scheme's rules, and a tranche is a part of its pension.

The examples below have an extract dated 31 December 2021, and increases on 1 April unless they say otherwise.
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
from fundline.models.liabilities.member_groups import stated_or


class PaymentYear(NamedTuple):
    """The pattern of payments and increases in each year from the extract's date. The tuples have twelve entries.

    For example, the monthly payments of January to March come before the increase. If the increase follows inflation
    in the year to September, `reference_time` is -0.25, which is 30 September 2021.
    """

    share_paid: tuple[float, ...]  # the share of a year's pension that is paid at the start of each month
    before_increase: tuple[bool, ...]  # whether that month's payment comes before the year's increase
    reference_time: float  # when the twelve months of inflation that set the first increase end; negative if past

    @classmethod
    def of(cls, section: Section, at: date) -> "PaymentYear":
        """A section's pattern, for an extract dated `at`."""
        # Row 0 of `payment_days` is 1 / payments_per_year in each month that has a payment, and nil in the others.
        share_paid = tuple(payment_days(section.payments_per_year)[0])
        increase_date = section.increase_date
        if increase_date is None:
            return cls(share_paid, before_increase=(True,) * 12, reference_time=1.0)
        return cls(
            share_paid,
            before_increase=tuple(MONTHLY[:12] < increase_date.years_after(at) - INSTANT),
            reference_time=months_between(at, increase_date.reference(at)) / 12,
        )


def increases_missed(start_year: Ints, cells: Cells, section: Section, tranche: Tranche, at: date) -> Floats | None:
    """The share of an increase that each pension misses, or None if the section has no common date for increases.

    `start_year` has the whole years from the extract's date `at` to the start of each pension. Both it and the result
    list the pensions in the order that `commencements.py` gives them:

        1. pensions already in payment, one for each cell of pensioners or dependants
        2. pensions that start at retirement age, one for each cell of active or deferred members
        3. pensions that start early, or on a member's death

    Let y be the years from the extract's date to the next increase, which is 0.25 for 1 April. The cases are:

    Already in payment. Only a proportionate increase can be missed: 1 - y - the years since retiring, if positive.
        A member who retired on 1 October 2021 has been retired for half a year by April, and so misses 0.5.
    New, and paid once a year (which is never proportionate). One increase falls between two payments, so 0 is missed.
        The exception is an increase on 1 January (y = 0). The valuation would add that increase to the first payment,
        made on the same day, so the pension misses 1.
    New, and proportionate: 1 - y.
        A pension that starts on 1 January 2023 gets a quarter of April's increase, and so misses 0.75.
    New, paid monthly, not proportionate, and starting early or on a death: 1/2 - y.
        A start on 1 January 2023 stands for real starts spread evenly from July 2022 to June 2023. The quarter of them
        that come after 1 April 2023 miss that increase, so the mean is 0.25. With increases on 1 October (y = 0.75),
        the quarter that come before 1 October 2022 gain that increase, so the mean is -0.25.
    New, paid monthly, not proportionate, and starting at retirement age: see `_missed_at_retirement_age`.
    """
    if section.increase_date is None:
        return None
    years_to_increase = section.increase_date.years_after(at)
    in_payment = slice(cells.in_payment_count)
    at_retirement_age = slice(in_payment.stop, in_payment.stop + cells.unretired_count)
    early_or_on_death = slice(at_retirement_age.stop, None)
    new_pensions = slice(in_payment.stop, None)

    missed = np.zeros(len(start_year))
    # `member_groups.py` has worked out the pensioners' shares. A share is not stated for a dependant, for a pensioner
    # with no date of retirement, or if increases are not proportionate. Those pensions miss nothing.
    pensioners_missed = cells.groups.increase_missed[cells.in_payment_slice]
    missed[in_payment] = stated_or(pensioners_missed, 0)
    if section.payments_per_year == 1:
        missed[new_pensions] = 1.0 if years_to_increase == 0 else 0.0
    elif section.increase_date.proportionate:
        missed[new_pensions] = 1.0 - years_to_increase
    else:
        missed[at_retirement_age] = _missed_at_retirement_age(cells, section, tranche)
        missed[early_or_on_death] = 0.5 - years_to_increase

    # A pension that starts in year 0 cannot really have started before the extract, so it gains no earlier increase.
    starts_at_once = start_year == 0
    missed[starts_at_once] = np.maximum(missed[starts_at_once], 0)
    return missed


def _missed_at_retirement_age(cells: Cells, section: Section, tranche: Tranche) -> Ints:
    """The full increases, -1, 0 or 1, that each active or deferred cell misses by retiring at the tranche's age.

    Take a member who will be 65, the retirement age, during 2022. The older cell (aged 65) retires on 1 January 2022,
    so the valuation first increases its pension in April 2022. The younger cell (aged 64) retires on 1 January 2023,
    with a first increase in April 2023. But both cells should have the member's real first increase:

        65th birthday                     real first increase   older cell misses   younger cell misses
        August 2022, after the increase   April 2023            1                    0
        March 2022, before the increase   April 2022            0                   -1

    The same holds for a retirement in any later year. A member who is already past retirement age misses nothing,
    because both cells retire at once and are due the next increase.
    """
    groups = cells.groups.take(cells.unretired_slice)
    age = cells.age[cells.unretired_slice]
    is_older = cells.is_older[cells.unretired_slice]
    increase_comes_first = groups.increase_before_birthday == 1

    missed = np.zeros(len(age), np.int64)
    missed[is_older & increase_comes_first] = 1
    missed[~is_older & ~increase_comes_first] = -1

    age_last_birthday = np.where(is_older, age - 1, age)
    is_past_retirement_age = age_last_birthday >= groups.retirement_age_for(section, tranche)
    missed[is_past_retirement_age] = 0
    return missed


def factor_for_missed_increase(growth: Floats, start_year: Ints, missed: Number) -> Floats:
    """The factor on pensions that miss a share of an increase: growth ^ -missed. It has a row for each pension.

    `growth` is the increase in each year, as a factor, and may have a column for each path. A pension misses some of
    the increase in the year that it starts, or gains some of the increase in the year before.

    With increases of 10%, missing 0.75 gives 1.1 ^ -0.75 = 0.931. The valuation then applies the full increase, which
    leaves a rise of 1.1 ^ 0.25. Missing -1 gives a factor of 1.1.
    """
    year_of_increase = np.where(missed < 0, start_year - 1, start_year)
    factor: Floats = growth[year_of_increase] ** -missed
    return factor
