"""Fits an extract of members to benefits that a dated table has changed, and warns where the fit is doubtful.

An extract is read and checked under the benefits in force at its own date, and is valued each month under that month's
benefits. Here `as_read` is always the first of those, and `later` the second. A finding is an error or a warning.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from fundline.checks.findings import Finding, with_rows
from fundline.checks.member_rules import IS_ACTIVE, IS_DEFERRED, is_in_section, pension_columns
from fundline.checks.members import members_table
from fundline.models.dates import counted_date
from fundline.models.liabilities.benefits import Benefits, Section
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.settings.benefit_changes import section_pairs, tranche_pairs


def for_earlier_extract(as_read: Benefits, later: Benefits) -> Benefits:
    """Return the later benefits, but with the earlier keys that say what an extract's amounts include.

    If an administrator starts to give deferred pensions as at leaving, the older extracts still have them revalued.
    """
    sections = {section.name: section for section in later.sections}
    for old_section, new_section in section_pairs(as_read, later):
        tranches = {tranche.name: tranche for tranche in new_section.tranches}
        for old, new in tranche_pairs(old_section, new_section):
            tranches[new.name] = replace(
                new,
                pensions_at_leaving=old.pensions_at_leaving,
                revalued_to=old.revalued_to,
                revalued_past_pension_age=old.revalued_past_pension_age,
                next_increase_included=old.next_increase_included,
                given_at_gmp_age=old.given_at_gmp_age,
            )
        sections[new_section.name] = replace(
            new_section,
            tranches=tuple(tranches.values()),
            pensions_at_leaving=old_section.pensions_at_leaving,
            revalued_to=old_section.revalued_to,
            revalued_past_pension_age=old_section.revalued_past_pension_age,
            next_increase_included=old_section.next_increase_included,
        )
    return Benefits(tuple(sections.values()))


def with_new_tranches_blank(members: pl.DataFrame, later: Benefits) -> pl.DataFrame:
    """Return the members with a blank column for each tranche that was added after their extract."""
    absent = [column for column in pension_columns(later) if column not in members]
    return members.with_columns(pl.lit(None, pl.Float64).alias(column) for column in absent)


def missing_data(members: pl.DataFrame, later: Benefits, at: date) -> list[Finding]:
    """Return an error for each thing that the later benefits need and the extract lacks, such as actives' salaries."""
    table = members_table(later, at)
    # The rules on pensions ask for an amount in the accruing tranche, which nobody need have had at the extract's date.
    rules = tuple(rule for rule in table.rules if rule.column not in pension_columns(later))
    absent = [column.name for column in table.columns if column.name not in members]
    with_every_column = members.with_columns(pl.lit(None).alias(name) for name in absent)
    findings = []
    for rule in rules:
        breaches = with_every_column.filter(~rule.holds)
        if not breaches.is_empty():
            problem = f"{rule.problem}, which matters under the benefits as changed since the extract"
            findings.append(with_rows(Finding(problem, rule.remedy, column=rule.column), breaches, rule.column))
    return findings


def backdating_warnings(as_read: Benefits, later: Benefits, at: date, settings_file: str) -> list[Finding]:
    """Return one warning of all the changes of revaluation or retirement age since the extract, if there are any."""
    keys = [key for old, new in section_pairs(as_read, later) for key in _backdated_keys(old, new)]
    if not keys:
        return []
    problem = (
        f"the dated changes to {', '.join(dict.fromkeys(keys))} apply from the extract of {at}, "
        "and not from their own dates"
    )
    remedy = "Add an extract from the date of the change or later. If only later service is affected, add a tranche."
    return [Finding(problem, remedy, settings_file, severity="warning", kind="plausibility")]


def _backdated_keys(before: Section, after: Section) -> Iterator[str]:
    if before.retirement_age != after.retirement_age:
        yield "retirement_age"
    if before.increase_date != after.increase_date:
        yield "reference_month or first_increase"
    for old, new in tranche_pairs(before, after):
        if (old.retirement_age, old.gmp_age) != (new.retirement_age, new.gmp_age):
            yield f"tranches.{new.name}.retirement_age"
        for key in ("revaluation", "career_average", "increase_before_gmp_age"):
            if getattr(old, key) != getattr(new, key):
                yield f"tranches.{new.name}.{key}"


def revaluation_from_leaving_warnings(
    members: pl.DataFrame, benefits: Benefits, earlier: Sequence[Benefits], settings_file: str
) -> list[Finding]:
    """Return one warning if deferred pensions that are given as at leaving had another revaluation under `earlier`."""
    keys = []
    for before in earlier:
        for old_section, section in section_pairs(before, benefits):
            for old, new in tranche_pairs(old_section, section):
                if old.revaluation == new.revaluation or not section.for_tranche(new).pensions_at_leaving:
                    continue
                has_deferred_pension = IS_DEFERRED & is_in_section(section) & (pl.col(new.column) > 0)
                if members.select(has_deferred_pension.any()).item():
                    keys.append(f"tranches.{new.name}.revaluation")
    if not keys:
        return []
    problem = (
        f"the dated change to {', '.join(dict.fromkeys(keys))} applies from each member's leaving, "
        "since the extract gives deferred pensions as at leaving"
    )
    remedy = 'Use an extract whose pensions are revalued to its date, with deferred_pensions = "revalued".'
    return [Finding(problem, remedy, settings_file, severity="warning", kind="plausibility")]


def members_rate_warnings(members: pl.DataFrame, assumptions: Assumptions) -> Iterator[Finding]:
    """Warn of each section that has closed, and whose actives are still taken to pay the rate that was set before."""
    settings = assumptions.scheme_settings.benefits
    for name, section in zip(settings.sections if settings else (), assumptions.benefits.sections, strict=True):
        accrual_ended = [period.until for period in section.earlier_accrual if period.accrual]
        if not accrual_ended or section.accrual or section.actives_left or not section.member_contribution_rate:
            continue
        table = f"benefits.sections.{name}" if name else "benefits"
        layer = assumptions.layer_setting(assumptions.as_written(f"{table}.member_contribution_rate"))
        has_actives = members.select((IS_ACTIVE & is_in_section(section)).any()).item()
        if has_actives and layer and layer.day < accrual_ended[-1]:
            problem = (
                f"{table}.member_contribution_rate is still taken off the employer's rate, "
                f"though accrual ended on {accrual_ended[-1]}"
            )
            remedy = f"Give the rate that members pay since, if only 0, under [from.{accrual_ended[-1]}.{table}]."
            yield Finding(problem, remedy, assumptions.file.name, severity="warning", kind="plausibility")


def late_actives_warnings(members: pl.DataFrame, benefits: Benefits, at: date, file: str) -> Iterator[Finding]:
    """Warn of each section that still has actives in an extract dated after they all left service."""
    for section in benefits.sections:
        if not section.actives_left or counted_date(section.actives_left) >= counted_date(at):
            continue
        actives = members.filter(IS_ACTIVE & is_in_section(section))
        if not actives.is_empty():
            problem = (
                f"is active, though salary_link = false from {section.actives_left}, "
                "so is valued as leaving at the extract's date"
            )
            remedy = "Give these members as deferred, with their pensions and date_left."
            warning = Finding(problem, remedy, file, column="status", severity="warning", kind="plausibility")
            yield with_rows(warning, actives, "status") if "row" in actives else warning
