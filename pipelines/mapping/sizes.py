"""Queries amounts that are too small to be yearly, or to be in whole units, once the file's own words are honoured."""

import polars as pl

from fundline.checks.member_rules import IS_ACTIVE, pension_columns
from fundline.models.asset_classes import CASH
from fundline.models.liabilities.benefits import Benefits
from fundline.pipelines.mapping.proposal import Entry, Proposal
from fundline.pipelines.mapping.survey import median_of

# Below these medians, amounts are more likely to be monthly than yearly, or else weekly, or else in thousands.
_SALARY_SIZES = {"thousand": 150, "week": 1100, "month": 8000}
_PENSION_SIZES = {"thousand": 30, "month": 1500}
_LARGEST_MONTHLY_PENSION = 8000
_SMALLEST_FUND = 100_000
_SMALLEST_IN_PENCE = 10_000  # a smaller amount with two decimals may well be in millions


def query_small_amounts(proposal: Proposal, members: pl.DataFrame, benefits: Benefits) -> None:
    """Leaves a period or a scale open for each sheet whose salaries, or whose pensions for a status, are very small."""
    parts = {entry.part for entry in proposal.entries} - {None}
    sheets = members.partition_by("sheet", as_dict=True) if "sheet" in members else {(None,): members}
    for (sheet,), rows in sheets.items():
        part = str(sheet) if sheet in parts else None
        salary = median_of(rows.filter(IS_ACTIVE, pl.col("salary") > 0)["salary"])
        if unit := _likely_unit(salary, _SALARY_SIZES):
            _query(proposal, part, ["salary"], unit, f"The median salary is only {salary:,.0f}.", "the salaries")

        columns = [column for column in pension_columns(benefits) if rows[column].sum()]
        totals = rows.select("status", pension=pl.sum_horizontal(pl.lit(0.0), *columns)).filter(pl.col("pension") > 0)
        # Payroll systems give pensions in payment by the month, even where the other pensions are yearly.
        in_payment = totals.filter(status="pensioner")
        pensions = (totals if in_payment.is_empty() else in_payment)["pension"]
        unit = _likely_unit(median_of(pensions), _PENSION_SIZES)
        if unit and not (pensions > _LARGEST_MONTHLY_PENSION).any():
            whose = "pension" if in_payment.is_empty() else "pensioner's pension"
            evidence = f"The median {whose} is only {median_of(pensions):,.0f}."
            is_by_status = any(
                entry.part == part and entry.key[:1] == ("columns",) and not isinstance(entry.value, str)
                for entry in proposal.entries
            )
            if is_by_status or (totals["pension"] > _LARGEST_MONTHLY_PENSION).any():
                evidence += " Other members' pensions may be yearly, so give per for the pensioners' heading alone."
                columns = []
            _query(proposal, part, columns, unit, evidence, "the pensions")


def query_small_fund(proposal: Proposal, statements: pl.DataFrame) -> None:
    """Leaves the scale open if every statement is very small, unless it is only cash or is given to the penny."""
    totals = statements.group_by("date").agg(pl.col("market_value").sum())["market_value"]
    if not (totals < _SMALLEST_FUND).all():
        return
    pence = (statements["market_value"] * 100).round(4)
    is_to_the_penny = (pence % 1 == 0).all() and (pence % 10 != 0).any() and (totals >= _SMALLEST_IN_PENCE).all()
    if is_to_the_penny or (statements["asset_class"] == CASH).all():  # as a bank account's balance is
        proposal.doubt(f"The statement comes to only {median_of(totals):,.0f}. It is taken to be in whole units.")
    else:
        reason = f"The fund comes to only {median_of(totals):,.0f}, so may be in thousands or in millions."
        scale = "million" if median_of(totals) * 1000 < _SMALLEST_FUND else "thousand"
        proposal.leave_open(reason, ("scale",), scale, ask="Are the values in whole units?")


def _likely_unit(median: float, sizes: dict[str, int]) -> str | None:
    return next((unit for unit, size in sizes.items() if 0 < median < size), None)


def _query(proposal: Proposal, part: str | None, columns: list[str], unit: str, evidence: str, what: str) -> None:
    reason = f"{evidence} Ask whether {what} are {'in thousands' if unit == 'thousand' else f'{unit}ly'}."
    question = f"Are {what}{f' on {part}' if part else ''} yearly, and in whole units?"
    keys: list[tuple[str, ...]] = [("scale" if unit == "thousand" else "per", column) for column in columns]
    proposal.entries += [Entry(reason, key, unit, "open", question, part) for key in keys or [()]]
