"""Warns of each *convention* that affects a scheme's members: what the valuation does when the settings do not say.

Each warning names the key to set, and gives the number of members and the yearly pensions at stake. It is about the
settings, so it names scheme.toml, and one waiver for that file covers every extract. docs/uk-benefits.md has the rules.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.member_limits import demography_key
from fundline.checks.pensions_at_stake import Convention, convention_warnings
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.gmp import LAST_KNOWN_LEAVING_DAY
from fundline.pipelines.intake import Intake
from fundline.pipelines.schemes.affected_members import Affected
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.later_benefits import with_new_tranches_blank


def unstated_conventions(
    assumptions: Assumptions,
    members: pl.DataFrame,
    extract_date: date,
    demography: Demography,
    intake: Intake | None = None,
    reading_key: str | None = None,
) -> list[Finding]:
    """Return one warning for each convention that affects any member of an extract, and that no key has chosen.

    If `intake` remembers the members under a `reading_key`, it remembers the warnings too.
    """
    check = partial(_warnings, assumptions, members, extract_date, demography)
    if intake is None or reading_key is None:
        return check()
    settings = (assumptions.file.name, assumptions.document, assumptions.benefits)
    return intake.findings(("conventions", reading_key, extract_date, settings, demography_key(demography)), check)


def _warnings(
    assumptions: Assumptions, members: pl.DataFrame, extract_date: date, demography: Demography
) -> list[Finding]:
    members = with_new_tranches_blank(members, assumptions.benefits)  # one may be added on the extract's very day
    affected = Affected(assumptions, members, extract_date, demography)
    conventions = [*_general_conventions(affected), *_statutory_conventions(affected)]
    if assumptions.scheme_settings.currency == "GBP":
        conventions += _conventions_unusual_in_the_uk(affected)
    warnings = []
    for warning in convention_warnings(members, extract_date, assumptions.benefits, conventions):
        remedy = f'{warning.remedy} To accept it as it is, waive check "{warning.check}" for this file.'
        warnings.append(replace(warning, remedy=remedy, file=assumptions.file.name))
    return warnings


def _general_conventions(affected: Affected) -> Iterator[Convention]:
    yield Convention(
        "death_before_retirement",
        affected.by_no_death_benefits,
        problem="nothing is paid on a death before retirement, as benefits.death_before_retirement is not set",
        remedy="Give its spouse_fraction and salary_multiple, which may be 0.",
    )
    yield Convention(
        "next_increase_included",
        affected.by_unstated_next_increase,
        problem=(
            "the extract is dated in the month before an increase, and is taken not to include that increase, "
            "as benefits.next_increase_included is not set"
        ),
        remedy="Ask the administrator, and set the key to true or false.",
    )
    yield Convention(
        "unused_next_increase_included",
        affected.by_unused_next_increase,
        problem="benefits.next_increase_included has no effect, as no increase is due within a month of the extract",
        remedy="Check the extract's date and increase_date. The amounts are taken to include only past increases.",
    )
    yield Convention(
        "late_retirement",
        affected.by_no_late_uplift,
        problem="pensions that start after they are due get no uplift, as benefits.late_retirement is not set",
        remedy="Give the uplift for each year late, which may be 0.",
    )
    yield Convention(
        "revalued_past_pension_age",
        affected.by_overdue_revalued_amounts,
        problem=(
            "overdue deferred pensions are taken to be revalued past pension age in the extract, so that revaluation "
            "is replaced by the late uplift, as benefits.revalued_past_pension_age is not set"
        ),
        remedy="Ask the administrator. Set it to false if the amounts are as at pension age, or else to true.",
    )
    yield Convention(
        "part_year_revaluation",
        affected.by_lost_part_year,
        problem=(
            "a new pension gets neither revaluation nor an increase for the part-year before it starts, as "
            "first_increase is proportionate and the yearly revaluation or career_average does not say that it is"
        ),
        remedy="Give that rule its date and reference_month, with proportionate = true or false.",
    )
    yield Convention(
        "late_retirement_in_service",
        affected.by_uplift_in_service,
        problem=(
            "actives who work on after a pension is due get the late uplift, and no further accrual or link to salary, "
            "as benefits.late_retirement_in_service is not set"
        ),
        remedy='Set it to "uplift" or "salary".',
    )
    yield Convention(
        "retire_at",
        affected.by_separate_retirements,
        problem=(
            "a tranche that is due before the retirement age is taken separately at its own age, "
            "as demographics.retire_at is not set"
        ),
        remedy='Set it to "normal" or to an age if members take all their pension together, or else to "due".',
    )
    yield Convention(
        "married_at",
        affected.by_marriage_applied_afresh,
        problem=(
            "the proportion married applies afresh to pensioners at each extract, however old they are, "
            "as demographics.married_at is not set"
        ),
        remedy='Set it to "retirement", so that the proportion falls as spouses die, or to "death" or "extract".',
    )


def _statutory_conventions(affected: Affected) -> Iterator[Convention]:
    """Generate the conventions that can affect only a scheme with GMP or statutory revaluation."""
    yield Convention(
        "gmp_fixed_rate",
        affected.by_unknown_fixed_rate,
        problem=(
            f"no fixed rate of GMP revaluation is known for leavers after {LAST_KNOWN_LEAVING_DAY}, "
            "so they get the last known rate, as the tranche has no revaluation of its own"
        ),
        remedy="Look up the rate in force. If it differs, put their GMP in a tranche that has its own revaluation.",
    )
    yield Convention(
        "gmp_step_up",
        affected.by_no_step_up,
        problem="pensioners under GMP age get no step-up at that age, as the extract gives them no at_gmp_age_TRANCHE",
        remedy="Add a column of that name for each GMP tranche, with the GMP as revalued to GMP age.",
    )
    yield Convention(
        "left_before_1986",
        affected.by_leaving_before_1986,
        problem="members who left before 1986 get no revaluation in a tranche whose revaluation is statutory",
        remedy="Put their pensions in a tranche with the revaluation that the scheme gives them, or { fixed = 0.0 }.",
    )
    yield Convention(
        "left_before_1991",
        affected.by_leaving_before_1991,
        problem=(
            "members who left from 1986 to 1990 get statutory revaluation on the whole of a tranche, "
            "though the law requires it only on service after 1984"
        ),
        remedy="Give the pension for earlier service, or 0, in a tranche with revaluation = { fixed = 0.0 }.",
    )


def _conventions_unusual_in_the_uk(affected: Affected) -> Iterator[Convention]:
    yield Convention(
        "continuous_revaluation",
        affected.by_continuous_revaluation,
        problem=(
            "deferred pensions are taken to include all inflation up to the extract's date, so any that is not yet "
            'credited is lost, as their revaluation has neither index = "statutory" nor a date, '
            "and benefits.revalued_to is not set"
        ),
        remedy=(
            'Use index = "statutory" for the revaluation orders, or give revaluation a date. If the rules do follow '
            'the index continuously, set revalued_to, or give the pensions with deferred_pensions = "at_leaving".'
        ),
    )
    yield Convention(
        "career_average_date",
        affected.by_undated_career_average,
        problem=(
            "career-average pensions are revalued only for inflation after the extract's date, so any that is not yet "
            "credited is lost, as career_average has no date"
        ),
        remedy='Give it a date and a reference_month, such as date = "1 April" and reference_month = 9.',
    )
    yield Convention(
        "increase_date",
        affected.by_undated_increases,
        problem=(
            "pensions in payment rise a year after the extract's date, and only for inflation after that date, so any "
            "that is not yet credited is lost, as benefits.increase_date is not set"
        ),
        remedy='Set it with reference_month, such as increase_date = "1 April" and reference_month = 9.',
    )
