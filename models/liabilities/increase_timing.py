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
from fundline.models.dates import INSTANT
from fundline.models.economy.index import MONTHLY
from fundline.models.liabilities.annuities import payment_days
from fundline.models.liabilities.benefits import Section
from fundline.models.liabilities.birthdays import Birthdays
from fundline.models.liabilities.cells import Cells
from fundline.models.liabilities.exits import CellYears, Exits
from fundline.models.liabilities.member_groups import stated_or

# A payment in arrears is made this long before its period ends, in years. One that falls on a month end has then been
# made by a valuation on that day, whereas one in advance has not.
_A_MOMENT = 1e-7


class PaymentYear(NamedTuple):
    """The pattern of payments and increases in each year from the extract's date.

    The tuples have an entry for each month, and a payment is listed in the month that starts its period. For example,
    the monthly payments of January to March come before the increase. If the increase follows inflation in the year to
    September, `reference_time` is -0.25, which is 30 September 2021.
    """

    share_paid: tuple[float, ...]  # the share of a year's pension that the month's payment is for
    before_increase: tuple[float, ...]  # the share of that payment which is at the rate before the year's increase
    reference_time: float  # when the twelve months of inflation that set the first increase end; negative if past
    delay: float = 0.0  # the years from the start of a period to its payment

    @classmethod
    def of(cls, section: Section, at: date) -> "PaymentYear":
        """A section's pattern, for an extract dated `at`."""
        # Row 0 of `payment_days` is 1 / payments_per_year in each month that has a payment, and nil in the others.
        share_paid = tuple(payment_days(section.payments_per_year)[0].tolist())
        period = 1 / section.payments_per_year
        delay = period - _A_MOMENT if section.in_arrears else 0.0
        increase_date = section.increase_date
        if increase_date is None:
            return cls(share_paid, before_increase=(1.0,) * 12, reference_time=1.0, delay=delay)
        years_to_increase = increase_date.years_after(at) - MONTHLY[:12]  # from the start of each month
        if section.payments_per_year == 12 or is_yearly_in_advance(section):
            before_increase = (years_to_increase > INSTANT).astype(np.float64)
        else:
            before_increase = np.clip(years_to_increase / period, 0, 1)
        return cls(share_paid, tuple(before_increase.tolist()), increase_date.reference_time(at), delay)

    def times(self, years: int) -> Floats:
        """The time at which each month's payment is made. Shape (years, 12)."""
        return MONTHLY[: years * 12].reshape(-1, 12) + self.delay


def is_yearly_in_advance(section: Section) -> bool:
    return section.payments_per_year == 1 and not section.in_arrears


class FirstIncreases:
    """The share of an increase that each pension misses, in a section whose pensions all rise on one date.

    `missed` lists the pensions in the order that `commencements.py` gives them. Let y be the years from the extract's
    date to the next increase, which is 0.25 for 1 April. The cases are:

    Already in payment. Only a proportionate increase can be missed: 1 - y - the years since retiring, if positive.
        A member who retired on 1 October 2021 has been retired for half a year by April, and so misses 0.5.
    New, and paid yearly in advance (which is never proportionate). One increase falls between two payments, so 0 is
        missed. The exception is an increase on 1 January (y = 0). The valuation would add that increase to the first
        payment, made on the same day, so the pension misses 1.
    New, and proportionate: 1 - y.
        A pension that starts on 1 January 2023 gets a quarter of April's increase, and so misses 0.75.
    New, not proportionate, and starting at any time of year, as in ill health or on a death: 1/2 - y.
        A start on 1 January 2023 stands for real starts spread evenly from July 2022 to June 2023. The quarter of them
        that come after 1 April 2023 miss that increase, so the mean is 0.25. With increases on 1 October (y = 0.75),
        the quarter that come before 1 October 2022 gain that increase, so the mean is -0.25.
    New, not proportionate, and starting on a birthday: see `_missed_on_birthday`.
    A step-up of GMP misses nothing.
    """

    def __init__(
        self, rules: Section, cells: Cells, exits: Exits | None, birthdays: Birthdays, count: int, at: date
    ) -> None:
        """`count` is the number of commencements, and `at` is the extract's date."""
        assert rules.increase_date
        self._years_to_increase = rules.increase_date.years_after(at)
        self.missed = np.zeros(count)
        self._year = np.zeros(count, np.int64)
        self._is_yearly_in_advance = is_yearly_in_advance(rules)
        self._shifted = np.zeros(count, np.int64)  # how many years after the valuation's the real first increase is
        if rules.increase_date.proportionate:
            # `member_groups.py` has worked out the pensioners' shares. None is stated for a dependant, or for a
            # pensioner with no date of retirement. Those pensions miss nothing.
            self.missed[: cells.in_payment_count] = stated_or(cells.groups.increase_missed[cells.in_payment_slice], 0)
        if exits is None:
            return

        starts = exits.starts
        new = slice(cells.in_payment_count, cells.in_payment_count + len(starts.cell))
        self._year[new] = starts.year
        increase_comes_first = birthdays.come_on_or_after(rules.increase_date.following(at))
        on_birthday = _missed_on_birthday(starts, cells, exits, increase_comes_first)
        share_on_birthday = exits.share_starting_on_birthday()
        if self._is_yearly_in_advance:
            self.missed[new] = 1.0 if self._years_to_increase == 0 else 0.0
            self._shifted[new] = (on_birthday - self.missed[new]) * (share_on_birthday > 0.5)
        elif rules.increase_date.proportionate:
            self.missed[new] = 1.0 - self._years_to_increase
            self._shifted[new] = on_birthday * (share_on_birthday > 0.5)
        else:
            at_any_time = 0.5 - self._years_to_increase
            self.missed[new] = share_on_birthday * on_birthday + (1 - share_on_birthday) * at_any_time

        # A pension that starts in year 0 cannot really have started before the extract, so gains no earlier increase.
        starts_at_once = self._year == 0
        self.missed[starts_at_once] = np.maximum(self.missed[starts_at_once], 0)
        self._shifted[self._year + self.missed.astype(np.int64) + self._shifted < 0] = 0

    def factors(self, increases: Floats) -> Floats:
        """The factor on each pension for what it misses. `increases` is the growth in each year from the extract.

        A proportionate first increase needs one more step where increases differ from year to year. A member who is 65
        in August 2022 gets a part of April 2023's increase. The older cell starts in January 2022, and would get a
        quarter of April 2022's, so that quarter is moved to 2023's rate. Likewise for a member who is 65 in February
        2022, the younger cell starts in January 2023, and the three quarters that it misses are moved to 2022's rate.
        """
        factors = factor_for_missed_increase(increases, self._year, self.missed)
        if not self._shifted.any():
            return factors
        if self._is_yearly_in_advance:
            return factors * self._for_shifted_yearly_increases(increases)
        share_moved = np.where(self._shifted > 0, self._years_to_increase, self._years_to_increase - 1)
        moved: Floats = (increases[self._year + self._shifted] / increases[self._year]) ** share_moved
        return factors * moved

    def _for_shifted_yearly_increases(self, increases: Floats) -> Floats:
        """The factor on a yearly pension whose real increases run a year later, or earlier, than the valuation's.

        Each payment has the right number of increases, but one is for the wrong year. A pension that runs a year later
        swaps the valuation's first increase for a later one. One that runs a year earlier gains the increase before.
        """
        first = self._year + self.missed.astype(np.int64)
        if_later = increases[first + 2] / increases[first]
        if_earlier = increases[first - 1] / increases[first + 1]
        return np.select([self._shifted > 0, self._shifted < 0], [if_later, if_earlier], default=1.0)

    def top_ups(self, factors: Floats, increases: Floats) -> Floats:
        """For each 1 of pension, what restores its payments before the first increase, once `factors` are applied.

        A pension that gains an increase has it from the start, and so needs no top-up.
        """
        if not self._is_yearly_in_advance:
            return np.where(self.missed > 0, 1 - factors, 0.0)
        first_payment: Floats = factors * increases[self._year] ** self.missed
        return 1 - first_payment

    def months_topped_up(self, payment_year: PaymentYear) -> Floats:
        """The share of each month's payment that gets the top-up, in a pension's first year. Shape (12,)."""
        return np.ones(12) if self._is_yearly_in_advance else np.array(payment_year.before_increase)


def _missed_on_birthday(starts: CellYears, cells: Cells, exits: Exits, increase_comes_first: Number) -> Ints:
    """The full increases, -1, 0 or 1, that each new pension misses if it really starts on a birthday.

    Take a member who will be 65, the retirement age, during 2022. The older cell (aged 65) retires on 1 January 2022,
    so the valuation first increases its pension in April 2022. The younger cell (aged 64) retires on 1 January 2023,
    with a first increase in April 2023. But both cells should have the member's real first increase:

        65th birthday                     real first increase   older cell misses   younger cell misses
        August 2022, after the increase   April 2023            1                    0
        March 2022, before the increase   April 2022            0                   -1

    The same holds for a retirement in any later year. A member who is already past retirement age misses nothing,
    because both cells retire at once and are due the next increase.
    """
    is_older = cells.is_older[starts.cell]
    comes_first = increase_comes_first[starts.cell]
    missed = np.zeros(len(starts.cell), np.int64)
    missed[is_older & comes_first] = 1
    missed[~is_older & ~comes_first] = -1
    missed[exits.ages.taken_at_once[starts.cell]] = 0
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
