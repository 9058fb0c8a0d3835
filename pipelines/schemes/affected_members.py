"""Finds the members whom each convention affects. `conventions.py` says what a convention is, and warns of them.

Each method of `Affected` takes a section (one set of benefit rules) and one of its tranches (a slice of pension). It
returns an expression that is true for the members whose pension in that tranche is affected, or None if nobody's is.
"""

from collections.abc import Iterator
from datetime import date

import polars as pl

from fundline.checks.member_ages import AGE, by_sex, due_age, retirement_age
from fundline.checks.member_data_use import is_married, own_spouses_share
from fundline.checks.member_rules import IS_ACTIVE, IS_DEFERRED, IS_DEPENDANT, IS_NOT_YET_RETIRED, IS_PENSIONER
from fundline.models.dates import years_since
from fundline.models.economy.index_names import SECTION_148
from fundline.models.liabilities.benefits import Section, Tranche
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.gmp import LAST_KNOWN_LEAVING_DAY
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from fundline.models.liabilities.optional_columns import has_values, optional_column
from fundline.models.liabilities.orders import FIRST_LEAVING_DAY
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.settings.benefits import SectionSettings

_IS_IN_PAYMENT = IS_PENSIONER | IS_DEPENDANT
_FIRST_SERVICE_REVALUED = date(1985, 1, 1)  # for a member who left before 1991
_FIRST_LEAVER_FULLY_REVALUED = date(1991, 1, 1)


class Affected:
    """Finds the members of one extract whom each convention affects."""

    def __init__(
        self, assumptions: Assumptions, members: pl.DataFrame, extract_date: date, demography: Demography
    ) -> None:
        self._settings = assumptions.scheme_settings
        self._members = members
        self._date = extract_date
        self._demography = demography
        self._date_left = optional_column(members, "date_left", pl.Date)

    def _as_written(self, section: Section) -> SectionSettings:
        """A section's keys, in which one that the user has not set is None."""
        assert self._settings.benefits
        by_name = {name and name.lower(): keys for name, keys in self._settings.benefits.sections.items()}
        return by_name[section.name]

    def _is_assumed(self, key: str) -> bool:
        """Whether a key of [demographics] is set, either for the scheme or in each of its bases."""
        own = self._settings.demographics
        in_use = [basis.demographics or own for basis in self._settings.bases.values()] or [own]
        return all(getattr(demographics, key) is not None for demographics in in_use)

    def by_no_death_benefits(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        is_set_by_tranche = any(each.spouse_fraction_before_retirement is not None for each in section.tranches)
        if self._as_written(section).death_before_retirement is not None or is_set_by_tranche:
            return None
        if not self._demography.for_section(section.name).before_retirement:
            return None
        return IS_NOT_YET_RETIRED & (self._starting_age(section, tranche) > AGE)

    def by_unstated_next_increase(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        if section.for_tranche(tranche).next_increase_included is not None:
            return None
        about_to_rise = [whose for day, whose in _days_of_rises(section, tranche) if day.is_imminent(self._date)]
        return pl.any_horizontal(about_to_rise) if about_to_rise else None

    def by_unused_next_increase(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        if not section.for_tranche(tranche).next_increase_included:
            return None
        # A section's key has a use if any of its tranches is about to rise.
        covered = [tranche] if tranche.next_increase_included else section.tranches
        if any(day.is_imminent(self._date) for each in covered for day, _ in _days_of_rises(section, each)):
            return None
        rising = [whose for _, whose in _days_of_rises(section, tranche)]
        return pl.any_horizontal(rising) if rising else None

    def _starting_age(self, section: Section, tranche: Tranche) -> pl.Expr:
        """The age at which a member is assumed to take a tranche, unless already older."""
        retire_at = self._demography.retire_at
        if isinstance(retire_at, tuple):
            return by_sex(retire_at)
        return retirement_age(self._members, section) if retire_at else due_age(self._members, section, tranche)

    def _starts_late(self, section: Section, tranche: Tranche) -> pl.Expr:
        due = due_age(self._members, section, tranche)
        return (due < AGE) | (due < self._starting_age(section, tranche))

    def by_no_late_uplift(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        if tranche.gmp or section.for_tranche(tranche).late_retirement is not None:
            return None
        needs_uplift = IS_DEFERRED if section.salary_link_when_late else IS_NOT_YET_RETIRED
        return needs_uplift & self._starts_late(section, tranche)

    def by_overdue_revalued_amounts(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        rules = section.for_tranche(tranche)
        is_revalued = not rules.pensions_at_leaving and tranche.revaluation != Indexation()
        if tranche.gmp or not (is_revalued and rules.late_retirement) or rules.revalued_past_pension_age is not None:
            return None
        return IS_DEFERRED & (due_age(self._members, section, tranche) < AGE)

    def by_lost_part_year(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        increase_date = section.for_tranche(tranche).increase_date
        if tranche.gmp or not (increase_date and increase_date.proportionate):
            return None
        keys = self._as_written(section).tranches[tranche.name]
        stages = [
            (IS_DEFERRED, tranche.revaluation, keys.revaluation),
            (IS_ACTIVE, tranche.career_average, keys.career_average),
        ]
        affected = [
            members
            for members, rule, written in stages
            if rule and rule.on and written and "proportionate" not in written.model_fields_set
        ]
        return pl.any_horizontal(affected) if affected else None

    def by_uplift_in_service(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        has_uplift = not tranche.gmp and section.for_tranche(tranche).late_retirement is not None
        if not has_uplift or self._as_written(section).late_retirement_in_service:
            return None
        return IS_ACTIVE & self._starts_late(section, tranche)

    def by_separate_retirements(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        if self._is_assumed("retire_at") or not (tranche.retirement_age or tranche.gmp):
            return None
        normal_age = retirement_age(self._members, section)
        return IS_NOT_YET_RETIRED & (normal_age > AGE) & (due_age(self._members, section, tranche) < normal_age)

    def by_marriage_applied_afresh(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        if self._is_assumed("married_at") or not self._demography.anyone_married or tranche.ends_at_age:
            return None
        fraction = section.for_tranche(tranche).spouse_fraction
        by_rules = by_sex(fraction) if isinstance(fraction, tuple) else pl.lit(fraction)
        has_spouses_pension = own_spouses_share(self._members).fill_null(by_rules) > 0
        return IS_PENSIONER & has_spouses_pension & is_married(self._members).is_null()

    def by_unknown_fixed_rate(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        if not tranche.gmp_age or tranche.revaluation or self._date <= LAST_KNOWN_LEAVING_DAY:
            return None
        # A member who leaves within a year of GMP age has no complete tax year of revaluation.
        age_on_leaving = AGE - years_since(self._date_left, self._date).fill_null(0)
        is_revalued = age_on_leaving < by_sex(tranche.gmp_age) - 1
        if tranche.given_at_gmp_age:  # the administrator has applied the true rate to deferred members
            return IS_ACTIVE & is_revalued
        return (IS_ACTIVE | (IS_DEFERRED & (self._date_left > LAST_KNOWN_LEAVING_DAY))) & is_revalued

    def by_no_step_up(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        if not tranche.gmp_age:
            return None
        is_blank = optional_column(self._members, tranche.gmp_column).is_null()
        return IS_PENSIONER & (by_sex(tranche.gmp_age) > AGE) & is_blank

    def by_leaving_before_1986(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        if not (tranche.revaluation and tranche.revaluation.by_orders):
            return None
        return IS_DEFERRED & (self._date_left < FIRST_LEAVING_DAY)

    def by_leaving_before_1991(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        if not (tranche.revaluation and tranche.revaluation.by_orders):
            return None
        left_then = self._date_left.is_between(FIRST_LEAVING_DAY, _FIRST_LEAVER_FULLY_REVALUED, closed="left")
        joined = optional_column(self._members, "date_joined", pl.Date)
        is_affected = IS_DEFERRED & left_then & (joined < _FIRST_SERVICE_REVALUED).fill_null(True)
        for other in section.tranches:
            rule = other.revaluation
            is_frozen = rule is not None and not (rule.index or rule.margin or other.gmp)
            if is_frozen and has_values(self._members, other.column):  # the earlier service has been set apart
                is_affected &= pl.col(other.column).is_null()
        return is_affected

    def by_continuous_revaluation(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        rule = tranche.revaluation
        if rule is None or not rule.index or rule.on or rule.by_orders:
            return None
        # Either key says up to when the amounts are revalued. deferred_pensions = "revalued" alone does not.
        rules = section.for_tranche(tranche)
        return None if rules.pensions_at_leaving or rules.revalued_to else IS_DEFERRED

    def by_undated_career_average(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        rule = tranche.career_average
        return IS_ACTIVE if rule and rule.index and not rule.on else None

    def by_undated_increases(self, section: Section, tranche: Tranche) -> pl.Expr | None:
        if section.for_tranche(tranche).increase_date:
            return None
        if tranche.increase.index:
            return _IS_IN_PAYMENT
        if tranche.gmp_age and tranche.increase_before_gmp_age and tranche.increase_before_gmp_age.index:
            return IS_PENSIONER & (by_sex(tranche.gmp_age) > AGE)
        return None


def _days_of_rises(section: Section, tranche: Tranche) -> Iterator[tuple[IncreaseDate, pl.Expr]]:
    """Generate each day of the year on which a tranche rises, with the members whose pensions rise on it."""
    rules = section.for_tranche(tranche)
    increases = [rule for rule in (tranche.increase, tranche.increase_before_gmp_age) if rule]
    if rules.increase_date and any(rule.index or rule.margin for rule in increases):
        yield rules.increase_date, _IS_IN_PAYMENT
    if tranche.career_average and tranche.career_average.on:
        yield tranche.career_average.on, IS_ACTIVE
    rule = tranche.revaluation
    if rules.pensions_at_leaving or tranche.given_at_gmp_age:
        return
    if rules.revalued_to:
        rises_in_steps = rule is None or rule.on or rule.by_orders
        if rises_in_steps:
            yield IncreaseDate(*rules.revalued_to, reference_month=1), IS_DEFERRED  # only the day matters here
    elif rule and rule.on and rule.index != SECTION_148:
        yield rule.on, IS_DEFERRED
