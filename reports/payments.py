"""Sets out how a published liability follows from its payments and discount factors, for a trace, a page or a workbook.

`models/liabilities/payment_schedule.py` has the arithmetic. A *stored figure* is a published number's row in the store,
by column name, such as "id", "value" and "unit".
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from fundline.models.liabilities.payment_schedule import PaymentSchedule
from fundline.reports.packing import packed_numbers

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
    """A table as text. The first cell of each row is its label, and the other cells are numbers."""

    note: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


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

    @cached_property
    def packed_tables(self) -> tuple[object, ...]:
        """The tables as a page's script, derivation.js, takes them: each is its note, headings, labels and numbers."""
        packed = []
        for table in self.tables():
            labels, *columns = [[row[column] for row in table.rows] for column in range(len(table.headings))]
            packed.append((table.note, table.headings, labels, [packed_numbers(column) for column in columns]))
        return tuple(packed)

    def _years_table(self) -> PrintedTable:
        rows = [
            (
                str(year.year),
                _money(year.payments),
                f"{year.mean_term:.3f}",
                f"{year.spot_rate:.3%}",
                f"{year.discount_factor:.9f}",
                _money(year.present_value),
            )
            for year in self.schedule.by_year
        ]
        headings = ["Year", "Payments", "Mean term", "Spot rate", "Discount factor", "Present value"]
        return PrintedTable(ON_TIMING, headings, rows)

    def _starts_table(self) -> PrintedTable:
        rows = [
            (
                str(year.year),
                _money(year.value_on_starting),
                f"{year.mean_term:.3f}",
                f"{year.factor_before_retirement:.9f}",
                f"{year.factor_after_retirement:.9f}",
                _money(year.adjustment),
            )
            for year in self.schedule.by_start
        ]
        headings = ["Year", "Value on starting", "Mean term", "Factor before", "Factor after", "Adjustment"]
        return PrintedTable(ON_RETIREMENT, headings, rows)

    def _steps_table(self) -> PrintedTable:
        schedule = self.schedule
        published = self.liability["value"]
        rows = [("Payments times discount factors", f"{schedule.discounted_payments:,.2f}")]
        if schedule.by_start:
            rows.append(("Plus the adjustments before retirement", f"{schedule.pre_retirement_adjustment:,.2f}"))
        if schedule.expense_loading:
            rows.append(("Times 1 + the loading for expenses", f"{1 + schedule.expense_loading:.10g}"))
        if schedule.mva != 1:
            rows.append(("Divided by the market value adjustment", f"{schedule.mva:.10g}"))
        rows += [(f"Plus the reserve {reserve['part']}", f"{reserve['value']:,.2f}") for reserve in self.reserves]
        rows.append(("Liability, recomputed", f"{self.recomputed:,.2f}"))
        rows.append(("Liability, as published", f"{published:,.2f}"))
        rows.append(("Difference", f"{self.recomputed - published:z,.2f}"))
        return PrintedTable(ON_ROUNDING, ["Step", self.liability["unit"]], rows)


def _money(amount: float) -> str:
    """An amount in whole units, or to the penny if it is so small that it might look like nil."""
    return f"{amount:,.0f}" if abs(amount) >= 10 else f"{amount:z.2f}"
