"""Cash flows that were projected elsewhere, for a scheme with no member data.

They stand in for a `DemographicProjection` of members. Times are in years from the date of the supplied file. An
`Outlook` is the economy as it has been since that date, joined to what a basis expects. Its `now` is the valuation
date, and its `due` is 0 for payments already made and 1 for the rest. `Flows` are payments with their present values.
"""

from collections.abc import Iterator, Mapping
from copy import copy
from typing import NamedTuple

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, sums_by
from fundline.models.economy.index import HORIZON, Index
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.flows import BenefitFlows, Flows, Part
from fundline.models.liabilities.pay import Payroll
from fundline.models.liabilities.settlements import SharesRemaining

_MID_MONTHS = (np.arange(HORIZON * 12) + 0.5) / 12  # a year's payments fall evenly, in the middle of each month


class SuppliedPart(NamedTuple):
    """The supplied payments of one status that follow one index, with its inflation taken out. Shape (months,)."""

    status: str | None  # None if the file does not divide them by status
    price_index: str | None  # None for payments that are fixed
    payments: Floats  # for service up to the file's date
    accrual: Floats  # the further payments that the first year's service earns


class SuppliedFlows:
    """A table of yearly payments by status and price index, ready to be valued on any basis at any date."""

    def __init__(self, table: pl.DataFrame, assumed: Mapping[str, Index]) -> None:
        """`assumed` gives, for each price index, the growth that the supplied payments already include."""

        def by_month(rows: pl.DataFrame, column: str, index: str | None) -> Floats:
            """A column's yearly amounts spread over the months, with the assumed inflation taken out."""
            years = rows["year"].cast(pl.Int64).to_numpy() - 1  # the file numbers its years from 1
            by_year = sums_by(years, rows[column].fill_null(0).to_numpy(), HORIZON)
            amounts = np.repeat(by_year, 12) / 12
            return amounts / assumed[index].at(_MID_MONTHS) if index else amounts

        self.parts = [
            SuppliedPart(status, index, by_month(rows, "payments", index), by_month(rows, "accrual", index))
            for (status, index), rows in table.group_by("status", "index", maintain_order=True)
        ]
        self._yearly_payroll = float(table["payroll"].sum())

    def after_settlements(self, remaining: SharesRemaining) -> "SuppliedFlows":
        """The same table with only a share of each status's payments for past service. Accrual goes on as supplied."""
        flows = copy(self)
        flows.parts = [part._replace(payments=part.payments * remaining.get(part.status, 1.0)) for part in self.parts]
        return flows

    def flows(self, outlook: Outlook, until: float, leaving: bool = False) -> Flows:
        """All the benefits for service up to `until`, loaded for expenses."""
        if leaving:
            raise ValueError("supplied cash flows do not say what actives would get on leaving")
        return Flows.together(self._by_part(outlook, until), outlook.basis.expense_loading)

    def payrolls(self) -> list[Payroll]:
        """The stated payroll, which stays level apart from general increases."""
        return [Payroll(np.full(len(_MID_MONTHS), self._yearly_payroll / 12))]

    def in_payment(self) -> float:
        """The first year's payments, without inflation."""
        return float(sum(part.payments[:12].sum() for part in self.parts))

    def by_part(self, outlook: Outlook, until: float) -> Iterator[Flows]:
        """Generates the flows of each of `parts`, for service up to `until`, before any loading for expenses."""
        for flows in self._by_part(outlook, until):
            yield Flows.together([flows])

    def _by_part(self, outlook: Outlook, until: float) -> Iterator[BenefitFlows]:
        for part in self.parts:
            amounts = _with_accrual(part, outlook, until)
            prices = outlook.prices(part.price_index).at(_MID_MONTHS) if part.price_index else 1.0
            amounts *= prices * outlook.due(_MID_MONTHS)
            values = amounts * outlook.discount(_MID_MONTHS)
            parts = {Part(section=None, status=part.status, tranche=None): float(values.sum())}
            yield BenefitFlows(_MID_MONTHS - outlook.now, amounts, values, parts)


def _with_accrual(part: SuppliedPart, outlook: Outlook, until: float) -> Floats:
    """The part's payments for service up to `until`, without inflation. Shape (months,).

    The membership is taken to be stable. So the service in year k earns the first year's accrual, paid k years later,
    and multiplied by (growth in salaries / growth in the part's price index) over those k years. The first year
    is k = 0. If its service earns a payment of 100 in year 10, and salaries and prices grow by 4% and 3% a year, then
    the service in year 2 earns 100 * (1.04 / 1.03) ^ 2 = 101.95 in year 12.
    """
    amounts = part.payments.copy()
    if not part.accrual.any():
        return amounts
    for year in range(int(np.ceil(until))):
        prices = outlook.prices(part.price_index).at(year) if part.price_index else 1.0
        real_salary_growth = outlook.salaries.at(year) / prices
        share_of_year_worked = min(until - year, 1.0)
        delay = year * 12
        amounts[delay:] += part.accrual[: len(part.accrual) - delay] * real_salary_growth * share_of_year_worked
    return amounts
