"""Sets out how a published liability follows from its payments and discount factors, for a trace, a page or a workbook.

`models/liabilities/payment_schedule.py` has the arithmetic. A *stored figure* is a published number's row in the store,
by column name, such as "id", "value" and "unit".
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from fundline.models.liabilities.payment_schedule import PaymentSchedule

StoredFigure = Mapping[str, Any]

ON_TIMING = (
    "Each payment is discounted from its own date at the basis's rates. A year's term and factor are the means over "
    "its payments, so the factor is close to (1 + spot rate) ^ -term. Year 1 starts on the valuation date."
)
ON_RETIREMENT = (
    "The payments are discounted at the rate for after retirement. Until a benefit starts, the rate for before "
    "retirement applies instead, so its value on starting is multiplied by the difference between the two factors."
)
ON_ROUNDING = "The payments of each date are kept to the penny, so the two liabilities can differ by the rounding."


class PrintedTable(NamedTuple):
    """A table as text. The page's script, derivation.js, takes these fields by position."""

    note: str
    headings: list[str]
    rows: list[str]  # each has its cells joined by bars, which keeps a page small; only the first cell can hold a bar


@dataclass(frozen=True)
class LiabilityPayments:
    """The schedule of payments behind a scheme's liability on one basis, and the figures that are published with it."""

    schedule: PaymentSchedule
    liability: StoredFigure
    reserves: list[StoredFigure]
    assets: StoredFigure
    surplus: StoredFigure
    funding_level: StoredFigure

    @property
    def recomputed(self) -> float:
        """The liability that the schedule and the reserves give."""
        return self.schedule.value + sum(float(reserve["value"]) for reserve in self.reserves)

    def tables(self) -> list[PrintedTable]:
        """The years, any benefits that are yet to start, and lastly the steps from those to the liability."""
        tables = [self._years_table()]
        if self.schedule.by_start:
            tables.append(self._starts_table())
        return [*tables, self._steps_table()]

    def _years_table(self) -> PrintedTable:
        rows = [
            f"{year.year}|{_money(year.payments)}|{year.mean_term:.3f}|{year.spot_rate:.3%}"
            f"|{year.discount_factor:.9f}|{_money(year.present_value)}"
            for year in self.schedule.by_year
        ]
        headings = ["Year", "Payments", "Mean term", "Spot rate", "Discount factor", "Present value"]
        return PrintedTable(ON_TIMING, headings, rows)

    def _starts_table(self) -> PrintedTable:
        rows = [
            f"{year.year}|{_money(year.value_on_starting)}|{year.mean_term:.3f}|{year.factor_before_retirement:.9f}"
            f"|{year.factor_after_retirement:.9f}|{_money(year.adjustment)}"
            for year in self.schedule.by_start
        ]
        headings = ["Year", "Value on starting", "Mean term", "Factor before", "Factor after", "Adjustment"]
        return PrintedTable(ON_RETIREMENT, headings, rows)

    def _steps_table(self) -> PrintedTable:
        schedule = self.schedule
        published = self.liability["value"]
        rows = [f"Payments times discount factors|{schedule.discounted_payments:,.2f}"]
        if schedule.by_start:
            rows.append(f"Plus the adjustments before retirement|{schedule.pre_retirement_adjustment:,.2f}")
        if schedule.expense_loading:
            rows.append(f"Times 1 + the loading for expenses|{1 + schedule.expense_loading:.10g}")
        if schedule.mva != 1:
            rows.append(f"Divided by the market value adjustment|{schedule.mva:.10g}")
        rows += [f"Plus the reserve {reserve['part']}|{reserve['value']:,.2f}" for reserve in self.reserves]
        rows.append(f"Liability, recomputed|{self.recomputed:,.2f}")
        rows.append(f"Liability, as published|{published:,.2f}")
        rows.append(f"Difference|{self.recomputed - published:z,.2f}")
        return PrintedTable(ON_ROUNDING, ["Step", self.liability["unit"]], rows)


def _money(amount: float) -> str:
    """An amount in whole units, or to the penny if it is so small that it might look like nil."""
    return f"{amount:,.0f}" if abs(amount) >= 10 else f"{amount:z.2f}"
