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

from functools import cache
from typing import NamedTuple, cast

import numpy as np

from fundline.models.arrays import Floats, Ints, Number
from fundline.models.economy.index import HORIZON
from fundline.models.liabilities.annuity_coefficients import annuity_coefficients
from fundline.models.liabilities.demography import MEMBER, SPOUSE, Demography
from fundline.models.liabilities.kept import locked

FOR_LIFE = 12 * HORIZON  # months: a term that outlasts every life


class Annuity(NamedTuple):
    """The terms of one or more pensions. Each field is a number, or an array with an entry for each pension."""

    start: Number  # whole years from the extract to the first payment
    male: Number  # 1 or 0
    age: Number  # whole, at the extract's date
    member_share: Number = 1.0  # the share of the pension that is left after commutation
    guarantee: Number = 0  # whole years from retirement
    reversion: Number = 0.0  # the spouse's share of the pension, times the chance that there is a spouse
    spouse_male: Number = 0
    spouse_older_by: Number = 0
    kind: Number = MEMBER  # the kind of life, which chooses the mortality table
    # Member and spouse are taken to be alive on retiring. That is at the start, unless this many years earlier.
    years_retired: Number = 0
    stop: Number = FOR_LIFE  # whole months from the extract to the end of all payments
    # 1 if the chance that there is a spouse is left out of `reversion`, and is the proportion married at the death.
    married_at_death: Number = 0


@cache
def payment_days(payments_per_year: int, in_arrears: bool = False) -> Floats:
    """The matrix that turns a year's three coefficients into its twelve monthly payments. Shape (3, 12).

    A payment is listed in the month that starts its period. Row k has u ^ k / payments_per_year for such a month, where
    u is the time into the year at which it is paid, and nil for any other month. So row 0 is the share of a year's
    pension that each month stands for. With two payments a year in advance, the column for month 0 is (1/2, 0, 0), and
    that for month 6 is (1/2, 1/4, 1/8). In arrears, the column for month 0 is (1/2, 1/4, 1/8).
    """
    months = np.arange(12)
    has_payment = months % (12 // payments_per_year) == 0
    paid_at = months / 12 + (1 / payments_per_year if in_arrears else 0)
    matrix: Floats = paid_at ** np.arange(3)[:, None] * has_payment / payments_per_year
    return locked(matrix)


class Annuities:
    """The expected payments of many pensions. Pensions on the same terms share one annuity, which is worked out once.

    of_pension    (pensions,): for each pension, the number of its annuity
    years         the number of years from the extract within which every payment falls
    coefficients  (annuities, 3, years): the coefficients of 1, u and u^2, where u is the time into the year

    If an annuity stops, `coefficients` has only its whole years. The methods add the payments of its last part-year.
    Each method takes a `payment_matrix`, which is from `payment_days`.
    """

    def __init__(self, pensions: list[Annuity], demography: Demography, calendar_time: float) -> None:
        """`calendar_time` is the extract's date as a number of years, such as 2022.0."""
        terms, self.of_pension = _distinct(pensions)
        self._terms = terms
        self._demography = demography
        self._calendar_time = calendar_time
        youngest = min(terms.age.min(), (terms.age + terms.spouse_older_by).min())
        self.years = int(max(demography.last_age - youngest, (terms.start + terms.guarantee).max())) + 1
        self.coefficients = _coefficients(terms, demography, calendar_time, self.years)

        self._stopping = np.flatnonzero(terms.stop < 12 * self.years)  # the annuities that stop
        self._last_year, self._months_of_last_year = np.divmod(terms.stop[self._stopping].astype(np.int64), 12)
        self._last_coefficients = self.coefficients[self._stopping, :, self._last_year]
        self.coefficients[self._stopping] *= np.arange(self.years) < self._last_year[:, None, None]

    def __len__(self) -> int:
        return len(self.coefficients)

    def values(self, worth: Floats, payment_matrix: Floats) -> Floats:
        """The value of each annuity. `worth` is the value of 1 in each month, with shape (years, 12)."""
        worth_of_coefficients = (payment_matrix @ worth.T).ravel()  # (3, years), flattened to match the coefficients
        values: Floats = self.coefficients.reshape(len(self), -1) @ worth_of_coefficients
        if len(self._stopping):
            values[self._stopping] += (self._last_payments(payment_matrix) * worth[self._last_year]).sum(axis=1)
        return values

    def payments(self, pensions: Floats, payment_matrix: Floats) -> Floats:
        """The total expected payment in each month, with shape (years, 12). `pensions` has each annuity's amount."""
        total_coefficients = (pensions @ self.coefficients.reshape(len(self), -1)).reshape(3, -1)
        payments: Floats = total_coefficients.T @ payment_matrix  # (years, 3) @ (3, 12)
        if len(self._stopping):
            np.add.at(payments, self._last_year, pensions[self._stopping, None] * self._last_payments(payment_matrix))
        return payments

    def yearly_payments(self, payment_matrix: Floats) -> Floats:
        """Each annuity's total payments in each year. Shape (annuities, years)."""
        # In the `einsum`, a is the annuity, y is the year, and p is the coefficient, over which the sum is taken.
        payments: Floats = np.einsum("apy,p->ay", self.coefficients, payment_matrix.sum(axis=1))
        payments[self._stopping, self._last_year] += self._last_payments(payment_matrix).sum(axis=1)
        return payments

    def payments_in_year(self, year: Ints, payment_matrix: Floats) -> Floats:
        """The payments on each pension of 1, in the months of one year for each. Shape (pensions, 12)."""
        payments: Floats = self.coefficients[self.of_pension, :, year] @ payment_matrix
        pensions = np.flatnonzero(np.isin(self.of_pension, self._stopping))
        position = np.searchsorted(self._stopping, self.of_pension[pensions])
        is_last_year = self._last_year[position] == year[pensions]
        payments[pensions] += self._last_payments(payment_matrix)[position] * is_last_year[:, None]
        return payments

    def terms(self) -> Annuity:
        """The terms of each pension. Each field has shape (pensions,)."""
        return Annuity(*(np.take(field, self.of_pension) for field in self._terms))

    def rates(self, terms: Annuity, payment_matrix: Floats) -> Floats:
        """The expected yearly rate of pensions on other terms, on each month's pay day. Shape (pensions, months).

        No pension is stopped. With no guarantee, reversion or commutation, it is the chance that the member is alive.
        """
        by_pension = Annuity(*(np.asarray(field, np.float64) for field in np.broadcast_arrays(*terms)))
        coefficients = _coefficients(by_pension, self._demography, self._calendar_time, self.years)
        payments = coefficients.transpose(0, 2, 1) @ payment_matrix  # (pensions, years, 12)
        rates: Floats = payments.reshape(len(payments), -1) / payment_matrix[0, 0]
        return rates

    def share_payable(self, payment_matrix: Floats) -> Floats:
        """The share of each month's payment that falls between a pension's start and stop. Shape (pensions, months)."""
        terms = self.terms()
        months = np.arange(12 * self.years)
        has_started = months >= 12 * np.reshape(terms.start, (-1, 1))
        return has_started * _share_covered(np.reshape(terms.stop, (-1, 1)) - months, payment_matrix)

    def _last_payments(self, payment_matrix: Floats) -> Floats:
        """The payments in the last part-year of each annuity that stops. Shape (annuities that stop, 12).

        A payment is in proportion to the part of its period that is covered. If a quarterly pension stops after four
        months, the first quarter's is made in full, and a third of the second's.
        """
        share_covered = _share_covered(self._months_of_last_year[:, None] - np.arange(12), payment_matrix)
        payments: Floats = (self._last_coefficients @ payment_matrix) * share_covered
        return payments


def _share_covered(months_left: Number, payment_matrix: Floats) -> Floats:
    """The share of a payment's period that is covered, if the pension stops `months_left` after the period starts."""
    months_in_period = 12 * payment_matrix[0, 0]
    share: Floats = np.clip(months_left / months_in_period, 0, 1)
    return share


def _coefficients(terms: Annuity, demography: Demography, calendar_time: float, years: int) -> Floats:
    """The coefficients of annuities that do not stop. Shape (annuities, 3, years)."""
    male, age, kind, spouse_male, spouse_age = np.array(
        [terms.male, terms.age, terms.kind, terms.spouse_male, terms.age + terms.spouse_older_by], np.int64
    )
    sexes = np.concatenate([male, spouse_male])  # members and spouses mostly share tables, so are looked up together
    ages = np.concatenate([age, spouse_age])
    kinds = np.concatenate([kind, np.full_like(kind, SPOUSE)])
    rates = demography.death_rates(sexes, ages, calendar_time, years, kinds)
    members_rates, spouses_rates = rates.reshape(2, -1, years)
    married = np.zeros((0, years))
    if terms.married_at_death.any():
        married = demography.married(male[:, None], age[:, None] + np.arange(years) + 0.5)
    table = np.column_stack(
        [terms.start, terms.years_retired, terms.guarantee, terms.member_share, terms.reversion, terms.married_at_death]
    )
    return annuity_coefficients(table, members_rates, spouses_rates, married)


def _distinct(pensions: list[Annuity]) -> tuple[Annuity, Ints]:
    """Returns the distinct sets of terms among the pensions, and for each pension the position of its own set."""
    # The table has a row for each pension, and a column for each field of `Annuity`.
    table = np.vstack([_as_table(terms) for terms in pensions])
    row_as_bytes = np.dtype((np.void, table.strides[0]))
    rows = cast(list[bytes], table.view(row_as_bytes).ravel().tolist())
    distinct = sorted(set(rows))  # most rows are repeats, so this is quicker than `np.unique`, which sorts them all
    position_of = {row: position for position, row in enumerate(distinct)}
    positions = np.fromiter(map(position_of.get, rows), np.int64, len(rows))
    distinct_table = np.frombuffer(bytearray().join(distinct)).reshape(len(distinct), table.shape[1])
    return Annuity(*distinct_table.T), positions


def _as_table(terms: Annuity) -> Floats:
    table = np.empty((np.broadcast(*terms).size, len(terms)))
    for column, field in enumerate(terms):
        table[:, column] = field
    return table
