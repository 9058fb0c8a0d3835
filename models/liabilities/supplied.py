"""Cash flows that were projected elsewhere, for a scheme with no member data."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, sums_by
from fundline.models.economy.index import HORIZON, Index
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.flows import Flows, Part
from fundline.models.liabilities.pay import Payroll

_MONTHS = (np.arange(HORIZON * 12) + 0.5) / 12  # a year's payments fall evenly, in the middle of each month


class SuppliedFlows:
    def __init__(self, table: pl.DataFrame, assumed: Mapping[str, Index]) -> None:
        """`assumed` is the inflation that the payments linked to each index already include."""

        def monthly(rows: pl.DataFrame, column: str, index: str | None) -> Floats:
            years = rows["year"].cast(pl.Int64).to_numpy() - 1
            amounts = np.repeat(sums_by(years, rows[column].fill_null(0).to_numpy(), HORIZON), 12) / 12
            return amounts / assumed[index].at(_MONTHS) if index else amounts

        self._parts = [
            (status, index, monthly(rows, "payments", index), monthly(rows, "accrual", index))
            for (status, index), rows in table.group_by("status", "index", maintain_order=True)
        ]
        self._payroll = float(table["payroll"].sum())

    def flows(self, outlook: Outlook, until: float, leaving: bool = False) -> Flows:
        if leaving:
            raise ValueError("supplied cash flows do not say what actives would get on leaving")
        return Flows.together(self.by_part(outlook, until), outlook.basis.expense_loading)

    def payrolls(self) -> list[Payroll]:
        return [Payroll(np.full(len(_MONTHS), self._payroll / 12))]

    def in_payment(self) -> float:
        return float(sum(payments[:12].sum() for _, _, payments, _ in self._parts))

    @property
    def parts(self) -> list[tuple[str | None, str | None]]:
        """The status and the index of each."""
        return [(status, index) for status, index, _, _ in self._parts]

    def by_part(self, outlook: Outlook, until: float) -> Iterator[Flows]:
        for status, index, payments, accrual in self._parts:
            prices = outlook.prices(index).at(_MONTHS) if index else np.ones(len(_MONTHS))
            amounts = payments.copy()
            # The membership is taken to be stable: each year's accrual is the first's, later and on higher pay.
            for year in range(int(np.ceil(until)) if accrual.any() else 0):
                rise = outlook.salaries.at(year) / (outlook.prices(index).at(year) if index else 1.0)
                amounts[year * 12 :] += accrual[: len(accrual) - year * 12] * rise * min(until - year, 1.0)
            amounts *= prices * outlook.due(_MONTHS)
            values = amounts * outlook.discount(_MONTHS)
            yield Flows.due(_MONTHS - outlook.now, amounts, values, {Part(None, status, None): float(values.sum())})
