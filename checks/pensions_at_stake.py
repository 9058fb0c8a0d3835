"""Makes one warning for all the members whom a convention affects, with their number and their yearly pensions.

A *convention* is what the valuation does when the settings or the extract do not say. A *section* is a group of members
with its own benefit rules, and a *tranche* is a slice of pension with its own rules.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from fundline.checks.findings import Finding, with_rows
from fundline.checks.member_ages import has_stopped, with_ages
from fundline.checks.member_rules import IS_ACTIVE, is_in_section
from fundline.models.liabilities.benefits import Benefits, Section, Tranche
from fundline.models.liabilities.optional_columns import has_values, optional_column
from fundline.models.liabilities.past_service import service_by_period


@dataclass(frozen=True)
class Convention:
    """A convention, and how to find the members whom it affects."""

    check: str  # the name by which its warning is waived
    # For a tranche of a section, an expression that is true for the members affected, or None if nobody can be.
    affects: Callable[[Section, Tranche], pl.Expr | None]
    problem: str  # reports print no remedies, so this names the key too
    remedy: str
    lists_rows: bool = False  # whether the administrator can mend it, and so needs to know which members


def accrued_pension(members: pl.DataFrame, section: Section, tranche: Tranche, extract_date: date) -> pl.Expr:
    """Each member's yearly pension in a tranche. For an active with none given, it is accrual x service x salary."""
    stated = optional_column(members, tranche.column)
    by_period = service_by_period(members, section, extract_date)
    shares = [period.accrual * service for period, service in by_period if period.tranche == tranche.name]
    if not shares:
        return stated.fill_null(0)
    share_of_salary = pl.sum_horizontal(shares)
    salary = optional_column(members, "salary")
    if has_values(members, "final_average_salary"):
        salary = pl.col("final_average_salary").fill_null(salary)
    all_blank = pl.all_horizontal(optional_column(members, each.column).is_null() for each in section.tranches)
    return pl.when(IS_ACTIVE & all_blank).then(share_of_salary * salary).otherwise(stated).fill_null(0)


def convention_warnings(
    members: pl.DataFrame, extract_date: date, benefits: Benefits, conventions: Sequence[Convention]
) -> list[Finding]:
    """A warning for each convention that affects any pension. One pass over the members counts them for all."""
    pensions, stakes = _stakes(members, extract_date, benefits, conventions)
    if not stakes:
        return []
    measured = with_ages(members, extract_date).with_columns(**pensions).with_columns(**stakes)
    head_count = pl.col("head_count").fill_null(1) if has_values(members, "head_count") else None
    sums = {}
    for check in stakes:
        is_affected = pl.col(check) > 0
        sums[f"{check} rows"] = is_affected.sum()
        sums[f"{check} members"] = _total(is_affected, head_count)
        sums[f"{check} pensions"] = _total(pl.col(check), head_count)
    totals = measured.select(**sums).collect().row(0, named=True)

    warnings = []
    for convention in conventions:
        check = convention.check
        if not totals.get(f"{check} rows"):
            continue
        counts = (totals[f"{check} members"], totals[f"{check} pensions"])
        warning = _warning(convention, extract_date, *counts)
        if convention.lists_rows:
            rows = measured.filter(pl.col(check) > 0).select("row", "member_id", pl.col(check).round(2))
            warning = with_rows(warning, rows.collect(), check)
        warnings.append(warning)
    return warnings


def _stakes(
    members: pl.DataFrame, extract_date: date, benefits: Benefits, conventions: Sequence[Convention]
) -> tuple[dict[str, pl.Expr], dict[str, pl.Expr]]:
    """Returns two sets of columns, of which the second is worked out from the first.

    The first has each member's pension in each tranche of each section, which is nil if it has stopped. The second has,
    for each convention that could affect anyone, the part of each member's pension that it affects.
    """
    pensions: dict[str, pl.Expr] = {}
    affected: dict[str, dict[str, pl.Expr]] = {}  # by convention and then by pension, whom the convention affects
    for section in benefits.sections:
        for tranche in section.tranches:
            name = f"{tranche.name} in {section.name}"
            for convention in conventions:
                is_affected = convention.affects(section, tranche)
                if is_affected is not None:
                    affected.setdefault(convention.check, {})[name] = is_affected
            if any(name in by_pension for by_pension in affected.values()):
                has_ended = has_stopped(members, section, tranche, extract_date, extract_date)
                is_payable = is_in_section(section) & ~has_ended
                pensions[name] = _nil_unless(is_payable, accrued_pension(members, section, tranche, extract_date))
    return pensions, {check: _stake(by_pension) for check, by_pension in affected.items()}


def _stake(affected: dict[str, pl.Expr]) -> pl.Expr:
    """The sum of each member's pensions that are affected. `affected` has a condition for each column of pensions."""
    first, *others = affected.values()
    if all(first.meta.eq(other) for other in others):  # conventions can then share the sum
        return _nil_unless(first, pl.sum_horizontal(*affected))
    return pl.sum_horizontal(_nil_unless(is_affected, pl.col(name)) for name, is_affected in affected.items())


def _nil_unless(condition: pl.Expr, amount: pl.Expr) -> pl.Expr:
    return pl.when(condition).then(amount).otherwise(0.0)


def _total(amount: pl.Expr, head_count: pl.Expr | None) -> pl.Expr:
    return amount.sum() if head_count is None else (amount * head_count).sum()


def _warning(convention: Convention, extract_date: date, members: float, pensions: float) -> Finding:
    count = max(round(members), 1)
    who = "1 member" if count == 1 else f"{count:,} members"
    problem = f"{convention.problem}. At {extract_date} this affects {who}"
    amount = f"pensions of {pensions:,.0f} a year"
    warning = Finding(problem, convention.remedy, severity="warning", kind="plausibility", check=convention.check)
    return replace(warning, values=(amount,))  # reports do not print it, as it could not be traced
