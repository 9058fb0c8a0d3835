"""Sums up a membership extract in one row, and tests that row against a firm's own expectations."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from fundline.checks.expectations import Expectation, untested_warning, verdict_on
from fundline.checks.findings import Finding
from fundline.checks.member_rules import pension_columns
from fundline.checks.suites import EXTRACT_SUMMARIES
from fundline.checks.validating import Validate
from fundline.models.dates import years_since
from fundline.models.liabilities.benefits import STATUSES, Benefits
from fundline.models.liabilities.optional_columns import optional_column


def summary_of(members: pl.DataFrame, extract_date: date, benefits: Benefits) -> pl.DataFrame:
    """The extract's counts, totals and averages. A grouped row counts as its `head_count` of members.

    Pensions are the yearly amounts that the extract gives. An average over nobody is blank.
    """
    heads = optional_column(members, "head_count").fill_null(1.0)
    pension = pl.sum_horizontal(0.0, *pension_columns(benefits))
    salary = pl.when(pl.col("status") == "active").then("salary")
    age = pl.col("age")

    def total(amount: pl.Expr) -> pl.Expr:
        return (amount * heads).sum()

    def average(amount: pl.Expr) -> pl.Expr:
        return (total(amount) / total(amount.is_not_null())).fill_nan(None)

    columns = {
        "members": total(age.is_not_null()),
        "total_payroll": total(salary),
        "total_pensions": total(pension),
        "average_salary": average(salary),
        "average_age": average(age),
    }
    for status in STATUSES:
        has_status = pl.col("status") == status
        columns[f"{status}s"] = total(has_status)
        columns[f"{status}_average_age"] = average(pl.when(has_status).then(age))
        columns[f"{status}_total_pensions"] = total(pl.when(has_status).then(pension))
    with_age = members.lazy().with_columns(age=years_since(pl.col("date_of_birth"), extract_date))
    return with_age.select(month=extract_date, date=extract_date, **columns).collect()


def unexpected_in_summary(summary: pl.DataFrame, own: Sequence[Expectation], validate: Validate) -> list[Finding]:
    """The findings from a firm's own expectations. Those about the extract do not yet name its file."""
    verdict = verdict_on(EXTRACT_SUMMARIES, summary, own, validate)
    findings = [*verdict.mistakes, *map(untested_warning, verdict.untested)]
    for expectation, _ in verdict.failures:
        # A total can be one member's amount, so it goes only in `values`, which no log or report shows.
        found = tuple(f"{column} {summary[column][0]}" for column in expectation.columns)
        findings.append(replace(expectation.limit.finding(), values=found))
    return findings
