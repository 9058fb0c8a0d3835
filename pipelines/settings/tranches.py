"""The keys of [benefits.tranches.NAME] in scheme.toml, and the checks on them.

A tranche is a part of the pension with its own rules. `benefits.py` has the keys of the section that holds it, and says
how these tables become the valuation's rules. docs/configuration.md explains each key.
"""

import datetime
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fundline.models.economy.index_names import SECTION_148, STATUTORY
from fundline.models.liabilities.benefits import Tranche
from fundline.models.liabilities.gmp import GMP_AGES, TAX_YEAR_START
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from fundline.pipelines.settings.benefit_tables import BenefitTable, Unit
from fundline.pipelines.settings.benefit_values import (
    Age,
    CommutationFactors,
    DayOfYear,
    EarlyReduction,
    LateUplift,
    Month,
    Rate,
    Share,
    month_and_day,
)
from fundline.pipelines.settings.toml_model import BySex, OneOrTable, women_and_men

SEPTEMBER = 9
_KEYS_OF_GMP_ALONE = ("paid_from", "increase_before_gmp_age")
_KEYS_NOT_OF_GMP = ("late_retirement", "commutation_factor", "ends_at_age")
_SPOUSES_KEYS = ("spouse_fraction", "spouse_fraction_before_retirement")


class IndexationSettings(BenefitTable):
    """A tranche's `increase`, `revaluation` or `career_average`."""

    index: Literal["rpi", "cpi", "statutory", "section_148"] | None = None
    margin: Rate | None = None  # added to the index's yearly rise
    floor: Rate | None = None
    cap: Rate | None = None
    fixed: Rate | None = None
    rpi_until: datetime.date | None = None  # for revaluation by the CPI, the date up to which it followed the RPI
    date: DayOfYear | None = None  # the day on which each year's rise falls
    reference_month: Month | None = Field(default=None, ge=1, le=12)  # the month whose index sets that rise
    proportionate: bool = False  # whether a part of a year earns that part of the rise

    @model_validator(mode="after")
    def _check_fixed_or_indexed(self) -> Self:
        is_fixed = self.model_fields_set - {"date", "proportionate"} == {"fixed"}
        is_indexed = self.index is not None and self.fixed is None
        if not (is_fixed or is_indexed):
            raise ValueError("needs either fixed alone, or index with an optional floor and cap")
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise ValueError("has a floor above its cap")
        if self.rpi_until and self.index != "cpi":
            raise ValueError('has rpi_until, which needs index = "cpi"')
        if self.index == SECTION_148 and self.model_fields_set != {"index"}:
            raise ValueError('has index = "section_148", which takes no other key')
        return self

    @model_validator(mode="after")
    def _check_date(self) -> Self:
        if not self.date:
            if self.reference_month or self.proportionate:
                raise ValueError("needs date, without which reference_month and proportionate would be ignored")
            return self
        if self.rpi_until:
            raise ValueError('has both date and rpi_until; index = "statutory" follows the RPI up to 2009')
        if self.index == STATUTORY and self.reference_month not in (None, SEPTEMBER):
            raise ValueError("follows the statutory rates, whose reference_month is 9")
        if self.index and self.index != STATUTORY and not self.reference_month:
            raise ValueError("has date but no reference_month, whose index sets the rise")
        return self

    def rule(self) -> Indexation:
        """The rule of indexation. A fixed rate becomes a rule with no index, whose margin is that rate."""
        return self.as_rules(
            Indexation,
            used=["fixed", "reference_month", "proportionate"],
            margin=self.fixed or self.margin or 0.0,
            on=self._day_of_rises(),
        )

    def _day_of_rises(self) -> IncreaseDate | None:
        if self.index == SECTION_148:
            return TAX_YEAR_START
        if not self.date:
            return None
        month, day = month_and_day(self.date)
        reference_month = SEPTEMBER if self.index == STATUTORY else self.reference_month
        return IncreaseDate(month, day, reference_month or month, self.proportionate)  # a fixed rate needs no month


class TrancheSettings(BenefitTable):
    """[benefits.tranches.NAME]: a part of the pension with its own revaluation and increases."""

    retirement_age: OneOrTable[Age, BySex[Age]] | None = None
    gmp: bool = False
    career_average: IndexationSettings | None = None
    revaluation: IndexationSettings | None = None
    increase: IndexationSettings
    # The cash paid on retiring, on top of the pension, for each 1 of yearly pension.
    cash_multiple: Annotated[float, Unit("multiple")] | None = Field(default=None, ge=0, le=10)
    ends_at_age: OneOrTable[Age, BySex[Age]] | None = None
    earned: Literal["before_1997", "1997_to_2009", "after_2009"] | None = None
    paid_from: OneOrTable[Age, BySex[Age]] | None = None
    increase_before_gmp_age: IndexationSettings | None = None
    # Each of the rest replaces the section's rule, for this tranche alone.
    spouse_fraction: OneOrTable[Share, BySex[Share]] | None = None
    spouse_fraction_before_retirement: OneOrTable[Share, BySex[Share]] | None = None
    commutation_factor: CommutationFactors | None = None
    commutable: bool = True
    early_retirement_reduction: EarlyReduction | None = None
    deferred_retirement_reduction: EarlyReduction | None = None
    late_retirement: LateUplift | None = None
    deferred_pensions: Literal["revalued", "at_leaving", "at_gmp_age"] | None = None
    revalued_to: DayOfYear | None = None
    revalued_past_pension_age: bool | None = None
    next_increase_included: bool | None = None

    @property
    def increases(self) -> list[IndexationSettings]:
        """The tranche's rules for increases in payment."""
        return [rule for rule in (self.increase, self.increase_before_gmp_age) if rule]

    @model_validator(mode="after")
    def _check_revaluation(self) -> Self:
        revaluation = self.revaluation
        if revaluation is None:
            if not self.gmp:
                raise ValueError("needs revaluation; give { fixed = 0.0 } if there is none")
            return self
        if revaluation.margin is not None and not revaluation.date:
            raise ValueError("has a margin on revaluation, which needs a date on which each year's rise falls")
        if revaluation.index == SECTION_148 and not self.gmp:
            raise ValueError("is revalued by section_148, which is only for GMP; set gmp = true")
        if revaluation.index == STATUTORY and self.gmp:
            raise ValueError(
                'is GMP, which the revaluation orders exclude; leave revaluation out, or use "section_148"'
            )
        if revaluation.index == STATUTORY and not revaluation.date and revaluation.cap is None:
            raise ValueError("needs a cap on statutory revaluation: 0.05, or 0.025 for service after April 2009")
        return self

    @model_validator(mode="after")
    def _check_other_indexation(self) -> Self:
        others = [*self.increases, self.career_average] if self.career_average else self.increases
        if any(rule.rpi_until for rule in others):
            raise ValueError("has rpi_until outside revaluation, where it would be ignored")
        if any(rule.index == SECTION_148 for rule in others):
            raise ValueError("has section_148 outside revaluation")
        if any(rule.proportionate for rule in self.increases):
            raise ValueError("has proportionate on an increase; set increase_date and first_increase for its section")
        if self.increase_before_gmp_age and any(rule.date for rule in self.increases):
            raise ValueError(
                "has increase_before_gmp_age, so all its increases must fall on the section's increase_date; "
                "leave out their own date"
            )
        return self

    @model_validator(mode="after")
    def _check_keys_suit_tranche(self) -> Self:
        if self.gmp:
            self._refuse_any_of(_KEYS_NOT_OF_GMP, "which does not apply to GMP")
            if self.earned not in (None, "before_1997"):
                raise ValueError('is GMP, so earned can only be "before_1997"')
        else:
            self._refuse_any_of(_KEYS_OF_GMP_ALONE, "which needs gmp = true")
        if self.deferred_pensions == "at_gmp_age" and not (self.gmp and self.revaluation is None):
            raise ValueError('has deferred_pensions = "at_gmp_age", which is only for GMP at the fixed rate')
        if self.revalued_to and self.deferred_pensions not in (None, "revalued"):
            raise ValueError('has revalued_to, which needs deferred_pensions = "revalued"')
        if self.ends_at_age:
            self._refuse_any_of(_SPOUSES_KEYS, "but a pension that has ends_at_age is for the member alone")
        if not self.commutable:
            self._refuse_any_of(("commutation_factor",), "but commutable is false")
        return self

    def _refuse_any_of(self, keys: tuple[str, ...], reason: str) -> None:
        for key in keys:
            if key in self.model_fields_set:
                raise ValueError(f"has {key}, {reason}")

    def tranche(self, name: str, increase_date: IncreaseDate | None) -> Tranche:
        """The tranche's rules. `increase_date` is the day on which its section's pensions rise, if they have one."""
        due_at = self.paid_from or self.retirement_age
        gmp_age = None
        if self.gmp:
            gmp_age = women_and_men(self.retirement_age) if self.retirement_age else GMP_AGES
        return self.as_rules(
            Tranche,
            used=["paid_from"],
            name=name,
            retirement_age=women_and_men(due_at) if due_at else None,
            gmp_age=gmp_age,
            revaluation=self._revaluation_rule(),
            career_average=self._career_average_rule(increase_date),
            pensions_at_leaving=self._pensions_at_leaving(),
            given_at_gmp_age=self.deferred_pensions == "at_gmp_age",
            revalued_to=month_and_day(self.revalued_to) if self.revalued_to else None,
        )

    def _pensions_at_leaving(self) -> bool | None:
        if self.deferred_pensions:
            return self.deferred_pensions == "at_leaving"
        return False if self.revalued_to else None

    def _revaluation_rule(self) -> Indexation | None:
        """The rule of revaluation. A revaluation order never reduces a pension, unless another floor is set."""
        if self.revaluation is None:
            return None
        rule = self.revaluation.rule()
        if rule.by_orders and rule.floor is None:
            return replace(rule, floor=0.0)
        return rule

    def _career_average_rule(self, increase_date: IncreaseDate | None) -> Indexation | None:
        """The rule of revaluation in service. One that follows an index falls on the increase date, by default."""
        if self.career_average is None:
            return None
        rule = self.career_average.rule()
        if rule.index and not rule.on and increase_date:
            return replace(rule, on=replace(increase_date, proportionate=False))
        return rule
