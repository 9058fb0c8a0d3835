"""Makes the sheets in which Excel itself works out each liability, surplus and funding level.

Each sheet's formulas read the sheet before it:

    Rates              a discount rate for each month, and the discount factor for the start of that month
    Payments           the payments on each date, and the discount factor for that date
    Years              each year's payments, and their mean discount factor
    Before retirement  the effect of a separate rate for before retirement, if any basis has one
    Liabilities        the steps from those to the funding level, beside the published figures

The bases follow one another down each sheet. `models/liabilities/payment_schedule.py` has the same formulas in Python,
and gives the values that are shown before Excel calculates.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
from dateutil.relativedelta import relativedelta

from fundline.models.dates import month_end
from fundline.models.liabilities.payment_schedule import MonthlyRates
from fundline.reports.payments import ON_RETIREMENT, ON_ROUNDING, ON_TIMING, LiabilityPayments, StoredFigure
from fundline.reports.sheets import DAY_FORMAT, Cell, Table
from fundline.reports.titles import in_words, titled

_MONEY = "#,##0.00"
_RATE = "0.0000%"
_FACTOR = "0.00000000"
_TERM = "0.000"


def liability_sheets(liabilities: Sequence[LiabilityPayments]) -> list[Table]:
    """The sheets for one scheme's liabilities, with the results first."""
    if not liabilities:
        return []
    sheets = _Sheets(currency=liabilities[0].liability["unit"])
    for payments in liabilities:
        _BasisRows(sheets, payments).add_all()
    tables = [sheets.liabilities, sheets.years, sheets.before_retirement, sheets.payments, sheets.rates]
    return [table for table in tables if table.rows]


class _Sheets:
    """The sheets, which start empty. Formulas name their columns by letter, so the order of the headings matters."""

    def __init__(self, currency: str) -> None:
        self.liabilities = Table(
            "Liabilities",
            f"Formulas for each basis's liability, surplus and funding level, beside those published. {ON_ROUNDING}"
            " The payments, values on starting, reserves and assets are as valued, and do not follow a change of rate.",
            ["Basis", "Step", "Unit", "Recomputed", "Published", "Difference", "Figure id"],
            [],
        )
        self.years = Table(
            "Years",
            f"Each year's payments and discount factor, to the last payment. {ON_TIMING}",
            [
                *("Basis", "Year", "Starts on", f"Payments ({currency})", "Mean term (years)"),
                *("Spot rate to the mean term (%)", "Discount factor", f"Present value ({currency})"),
            ],
            [],
        )
        self.before_retirement = Table(
            "Before retirement",
            ON_RETIREMENT,
            [
                *("Basis", "Year", "Date", "Term (months)", f"Value on starting ({currency})"),
                *("Factor before retirement", "Factor after retirement", f"Adjustment ({currency})"),
            ],
            [],
        )
        self.payments = Table(
            "Payments",
            "The expected payments for past service on each date, with the factor for that date from the rates.",
            ["Basis", "Year", "Date", "Term (months)", f"Payments ({currency})", "Discount factor"],
            [],
        )
        self.rates = Table(
            "Rates",
            "The basis's forward rate for each month, as a yearly rate, and the discount factors that follow from it.",
            ["Basis", "Applies", "Term (months)", "Month starts on", "Discount rate (% a year)", "Opening factor"],
            [],
        )


class _BasisRows:
    """Adds one basis's rows to each of the sheets."""

    def __init__(self, sheets: _Sheets, payments: LiabilityPayments) -> None:
        self._sheets = sheets
        self._published = payments
        self._schedule = payments.schedule
        self._basis = Cell(titled(payments.liability["basis"]))
        self._currency = payments.liability["unit"]

    def add_all(self) -> None:
        schedule = self._schedule
        first_rate = self._add_rates(schedule.discount, "After retirement" if schedule.by_start else "Throughout")
        first_payment = self._add_payments(first_rate)
        discounted_payments = self._add_years(first_payment, first_rate)
        adjustment = self._add_before_retirement(first_rate) if schedule.by_start else None
        self._add_steps(discounted_payments, adjustment)

    def _add_rates(self, rates: MonthlyRates, applies: str) -> int:
        """Adds a row for each month, and returns the number of the first."""
        table = self._sheets.rates
        first_row = _next_row(table)
        for month, (rate, factor) in enumerate(zip(rates.rates.tolist(), rates.opening_factors.tolist(), strict=True)):
            above = first_row + month - 1
            formula = f"=F{above}*(1+E{above})^(-1/12)" if month else None
            labels = [self._basis, Cell(applies), Cell(month), self._date(month)]
            table.rows.append([*labels, Cell(rate, _RATE), Cell(factor, _FACTOR, formula)])
        return first_row

    def _add_payments(self, first_rate: int) -> int:
        """Adds a row for each date of payment, and returns the number of the first."""
        table = self._sheets.payments
        first_row = _next_row(table)
        payments = self._schedule.payments
        factors = self._schedule.discount.factors(payments.months)
        for year, months, amount, factor in np.column_stack([payments.years, *payments, factors]).tolist():
            formula = "=" + _factor_formula(first_rate, months, f"D{_next_row(table)}")
            table.rows.append([*self._dated(year, months), Cell(amount, _MONEY), Cell(factor, _FACTOR, formula)])
        return first_row

    def _add_years(self, first_payment: int, first_rate: int) -> str:
        """Adds a row for each year, and returns the formula for the sum of payments * discount factor."""
        table = self._sheets.years
        first_row = _next_row(table)
        years_of_payments = self._schedule.payments.years
        for year in self._schedule.by_year:
            row = _next_row(table)
            rows = first_payment + np.flatnonzero(years_of_payments == year.year)
            terms, amounts, factors = (f"Payments!{column}{rows[0]}:{column}{rows[-1]}" for column in "DEF")
            spot_rate = f"=Rates!E{first_rate}"
            if year.mean_term:
                spot_rate = f"=({_factor_formula(first_rate, 12 * year.mean_term, f'12*E{row}')})^(-1/E{row})-1"
            table.rows.append(
                [
                    self._basis,
                    Cell(year.year),
                    self._date(12 * (year.year - 1)),
                    Cell(year.payments, _MONEY, f"=SUM({amounts})"),
                    Cell(year.mean_term, _TERM, f"=SUMPRODUCT({amounts},{terms})/SUM({amounts})/12"),
                    Cell(year.spot_rate, _RATE, spot_rate),
                    Cell(year.discount_factor, _FACTOR, f"=SUMPRODUCT({amounts},{factors})/SUM({amounts})"),
                    Cell(year.present_value, _MONEY, f"=D{row}*G{row}"),
                ]
            )
        return f"=SUM(Years!H{first_row}:H{_next_row(table) - 1})" if self._schedule.by_year else "=0"

    def _add_before_retirement(self, first_rate_after: int) -> str:
        """Adds a row for each date on which benefits start, and returns the formula for the whole adjustment."""
        schedule = self._schedule
        table = self._sheets.before_retirement
        first_row = _next_row(table)
        first_rate_before = self._add_rates(schedule.pre_retirement, "Before retirement")
        starting = schedule.values_on_starting
        factors = (schedule.pre_retirement.factors(starting.months), schedule.discount.factors(starting.months))
        for year, months, value, before, after in np.column_stack([starting.years, *starting, *factors]).tolist():
            row = _next_row(table)
            table.rows.append(
                [
                    *self._dated(year, months),
                    Cell(value, _MONEY),
                    Cell(before, _FACTOR, "=" + _factor_formula(first_rate_before, months, f"D{row}")),
                    Cell(after, _FACTOR, "=" + _factor_formula(first_rate_after, months, f"D{row}")),
                    Cell(value * (before - after), _MONEY, f"=E{row}*(F{row}-G{row})"),
                ]
            )
        return f"=SUM('{table.name}'!H{first_row}:H{_next_row(table) - 1})"

    def _add_steps(self, discounted_payments: str, adjustment: str | None) -> None:
        published = self._published
        schedule = self._schedule
        formula = self._add_step(
            "Payments times discount factors", Cell(schedule.discounted_payments, _MONEY, discounted_payments)
        )
        if adjustment:
            cell = Cell(schedule.pre_retirement_adjustment, _MONEY, adjustment)
            formula = f"({formula}+{self._add_step('Adjustment before retirement', cell)})"
        if schedule.expense_loading:
            loading = self._add_step("Loading for expenses", Cell(schedule.expense_loading, _RATE), unit="%")
            formula += f"*(1+{loading})"
        if schedule.mva != 1:
            formula += "/" + self._add_step("Market value adjustment", Cell(schedule.mva, _FACTOR), unit="factor")
        for reserve in published.reserves:
            formula += "+" + self._add_given(f"Reserve: {in_words(reserve['part'])}", reserve)

        recomputed = published.recomputed
        liability = self._add_result("Liability", Cell(recomputed, _MONEY, f"={formula}"), published.liability)
        assets = self._add_given("Assets, as this basis values them", published.assets)
        surplus = Cell(published.assets["value"] - recomputed, _MONEY, f"={assets}-{liability}")
        self._add_result("Surplus, or deficit if negative", surplus, published.surplus)
        funding_level = Cell(published.assets["value"] / recomputed, _RATE, f"={assets}/{liability}")
        self._add_result("Funding level", funding_level, published.funding_level, unit="%")

    def _add_step(self, step: str, cell: Cell, unit: str | None = None, figure_id: str | None = None) -> str:
        """Adds a row to the sheet of liabilities, and returns the address of its number."""
        table = self._sheets.liabilities
        labels = [self._basis, Cell(step, bold=cell.bold), Cell(unit or self._currency)]
        table.rows.append([*labels, cell, Cell(None), Cell(None), Cell(figure_id)])
        return f"D{_next_row(table) - 1}"

    def _add_given(self, step: str, figure: StoredFigure) -> str:
        """Adds a step whose number is a published figure."""
        return self._add_step(step, Cell(figure["value"], _MONEY, italic=figure["estimate"]), figure_id=figure["id"])

    def _add_result(self, step: str, cell: Cell, figure: StoredFigure, unit: str | None = None) -> str:
        """Adds a step that is worked out here, with the published figure and the difference beside it."""
        table = self._sheets.liabilities
        row = _next_row(table)
        address = self._add_step(step, cell._replace(bold=True), unit, figure["id"])
        published = Cell(figure["value"], cell.number_format, bold=True, italic=figure["estimate"])
        difference = Cell(cell.value - figure["value"], cell.number_format, f"=D{row}-E{row}")
        table.rows[-1][4:6] = [published, difference]
        return address

    def _dated(self, year: float, months: float) -> list[Cell]:
        return [self._basis, Cell(int(year)), self._date(months), Cell(months, "0.00")]

    def _date(self, months: float) -> Cell:
        return Cell(_day_after(self._published.liability["date"], months), DAY_FORMAT)


def _next_row(table: Table) -> int:
    """Excel's number for the next row to be added. The headings are in row 1."""
    return len(table.rows) + 2


def _factor_formula(first_rate: int, months: float, term: str) -> str:
    """The formula for the discount factor at a time, which is `months` and is also in the cell `term`.

    It is the opening factor of the time's month * (1 + that month's rate) ^ -(years into the month).
    """
    row = first_rate + int(months)
    return f"Rates!F{row}*(1+Rates!E{row})^((Rates!C{row}-{term})/12)"


@lru_cache(maxsize=4096)
def _day_after(month: date, months: float) -> date:
    """The day that is nearest to so many months after a month end."""
    whole_months, share_of_month = divmod(months, 1)
    start = month_end(month + relativedelta(months=int(whole_months)))
    days_in_next_month = month_end(start + timedelta(days=1)).day
    return start + timedelta(days=round(share_of_month * days_in_next_month))
