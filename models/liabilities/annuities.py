"""The expected payments of a level pension of 1 a year, to a member and then a spouse. No economic assumption is used.

With p(t) and s(t) as the chances that the member and the spouse are alive, the yearly rate of payment at time t is

    member's share * (1 during any guarantee, and then p(t)) + reversion * (1 - p(t)) * s(t)

Deaths are uniform within a year of age, so p and s are linear within each year, and the rate is a quadratic in the
time into the year. Three coefficients a year then stand for every month's payment, exactly. Years count from the date
of the extract of members.

For example, let the chances of dying in a pension's first year be 0.1 for the member and 0.2 for the spouse, with a
reversion of 0.5. At time u into that year the rate is (1 - 0.1 u) + 0.5 * 0.1 u * (1 - 0.2 u), so the coefficients of
1, u and u^2 are 1, -0.05 and -0.01. A monthly payment at u = 0.5 is expected to be (1 - 0.025 - 0.0025) / 12.
"""

from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints, Number, products_before
from fundline.models.liabilities.demography import Demography


class Annuity(NamedTuple):
    """The terms of one or more pensions. Each field is a number, or an array with an entry for each pension."""

    start: Number  # whole years from the extract to the first payment; member and spouse are taken to be alive then
    male: Number  # 1 or 0
    age: Number  # whole, at the extract's date
    member_share: Number = 1.0  # the share of the pension that is left after commutation
    guarantee: Number = 0  # whole years from the start
    reversion: Number = 0.0  # the spouse's share of the pension, times the chance that there is a spouse
    spouse_male: Number = 0
    spouse_older_by: Number = 0


def payment_days(payments_per_year: int) -> Floats:
    """The matrix that turns a year's three coefficients into its twelve monthly payments, in advance. Shape (3, 12).

    Row k has (month / 12) ^ k / payments_per_year for a month in which a payment falls, and nil for any other.
    With two payments a year, the column for month 0 is (1/2, 0, 0), that for month 6 is (1/2, 1/4, 1/8), and the other
    ten columns are nil. So row 0 is the share of a year's pension that is paid in each month.
    """
    months = np.arange(12)
    has_payment = months % (12 // payments_per_year) == 0
    powers = np.arange(3)[:, None]
    matrix: Floats = (months / 12) ** powers * has_payment / payments_per_year
    return matrix


class Annuities:
    """The expected payments of many pensions. Pensions on the same terms share one annuity, which is worked out once.

    of_pension    (pensions,): for each pension, the row of `coefficients` that has its annuity
    years         the number of years from the extract within which every payment falls
    coefficients  (annuities, 3, years): the coefficients of 1, u and u^2, where u is the time into the year
    """

    def __init__(self, pensions: list[Annuity], demography: Demography, calendar_time: float) -> None:
        """`calendar_time` is the extract's date as a number of years, such as 2022.0."""
        terms, self.of_pension = _distinct(pensions)
        start = terms.start.astype(np.int64)
        age = terms.age.astype(np.int64)
        spouse_age = age + terms.spouse_older_by.astype(np.int64)
        youngest = min(age.min(), spouse_age.min())
        self.years = int(max(demography.last_age - youngest, (start + terms.guarantee).max())) + 1
        years_since_start = np.arange(self.years) - start[:, None]
        started = years_since_start >= 0

        def survival(male: Floats, ages: Ints) -> tuple[Floats, Floats]:
            """The chances of being alive at the start of each year, and of dying in it. Shape (annuities, years)."""
            rates = demography.death_rates(male.astype(np.int64), ages, calendar_time, self.years)
            rates *= started  # deaths before the start are already allowed for in the amount that starts
            alive = products_before(1 - rates)
            rates *= alive
            return alive, rates

        alive, dying = survival(terms.male, age)
        dead = 1 - alive
        member_share = terms.member_share[:, None]
        lost_on_death = member_share
        if terms.guarantee.any():  # a death stops the member's pension only in the years after the guarantee
            lost_on_death = member_share * (years_since_start >= terms.guarantee[:, None])

        # The member's death changes the rate of payment by change + slope * u: the spouse's pension starts, and the
        # member's stops unless it is guaranteed. To save memory, the spouse's two arrays are overwritten to give
        #   change = reversion * the spouse's chance of being alive - lost_on_death
        #   slope  = -reversion * the spouse's chance of dying in the year
        change, slope = survival(terms.spouse_male, spouse_age)
        change *= terms.reversion[:, None]
        change -= lost_on_death
        slope *= -terms.reversion[:, None]

        # The rate of payment is member_share + (dead + dying * u) * (change + slope * u).
        self.coefficients = np.empty((len(age), 3, self.years))
        self.coefficients[:, 0] = member_share * started + dead * change
        self.coefficients[:, 1] = dying * change + dead * slope
        self.coefficients[:, 2] = dying * slope

    def __len__(self) -> int:
        return len(self.coefficients)

    def values(self, worth: Floats, payment_matrix: Floats) -> Floats:
        """The value of each annuity, with shape (annuities,).

        `worth` is the value of 1 paid in each month, with shape (years, 12). `payment_matrix` is from `payment_days`.
        """
        worth_of_coefficients = (payment_matrix @ worth.T).ravel()  # (3, years), flattened to match the coefficients
        values: Floats = self.coefficients.reshape(len(self), -1) @ worth_of_coefficients
        return values

    def payments(self, pensions: Floats, payment_matrix: Floats) -> Floats:
        """The total expected payment in each month, with shape (years, 12).

        `pensions` is each annuity's yearly amount, with shape (annuities,). `payment_matrix` is from `payment_days`.
        """
        total_coefficients = (pensions @ self.coefficients.reshape(len(self), -1)).reshape(3, -1)
        payments: Floats = total_coefficients.T @ payment_matrix  # (years, 3) @ (3, 12)
        return payments


def _distinct(pensions: list[Annuity]) -> tuple[Annuity, Ints]:
    """Returns the distinct sets of terms among the pensions, and for each pension the position of its own set."""
    # The table has a row for each pension, and a column for each field of `Annuity`.
    table = np.vstack([np.column_stack(np.broadcast_arrays(*terms)) for terms in pensions]).astype(np.float64)
    rows_as_bytes = table.view(np.dtype((np.void, table.strides[0]))).ravel()  # so that a row sorts as one item
    _, first_rows, positions = np.unique(rows_as_bytes, return_index=True, return_inverse=True)
    return Annuity(*table[first_rows].T), positions
