"""The demographic assumptions: what is assumed of the members themselves, as opposed to the economy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from fundline.models.arrays import Floats, Ints, Number, Scale
from fundline.models.liabilities.benefits import Ages
from fundline.models.liabilities.mortality import LifeTable
from fundline.models.liabilities.service import NOBODY_LEAVES, ServiceTable

Tables = tuple[LifeTable, LifeTable]  # for women, and for men
NORMAL_RETIREMENT_AGE: Literal["normal"] = "normal"
# The kinds of life in retirement. Members in the nth band of `mortality_by_pension`, from 0, are of kind BANDED + n.
MEMBER, DEPENDANT, SPOUSE, IN_ILL_HEALTH, BANDED = range(5)

_NO_PROMOTION = Scale.level(1.0)


@dataclass(frozen=True, eq=False)
class Demography:
    """One set of demographic assumptions. Each pair is (women, men), so it is indexed by `male`, which is 0 or 1."""

    mortality: Tables  # for members in retirement, and for any other life that has no tables of its own below
    before_retirement: bool = True  # False if nobody dies before retiring
    proportion_married: float | tuple[Scale, Scale] = 0.0  # for all members, or by the member's sex and age
    husband_older_by: int = 0  # years
    proportion_commuted: float = 0.0  # the share of a pension that is given up for cash on retiring
    service: tuple[ServiceTable, ServiceTable] = (NOBODY_LEAVES, NOBODY_LEAVES)
    salary_scale: tuple[Scale, Scale] = (_NO_PROMOTION, _NO_PROMOTION)  # by age, for promotion

    unretired_mortality: Tables | None = None  # it is not closed: `mortality` takes over after its last age
    dependants_mortality: Tables | None = None
    spouses_mortality: Tables | None = None  # for spouses who have no pension yet; None to use the dependants'
    ill_health_mortality: Tables | None = None
    # Each band's least yearly pension, in rising order, and the tables that replace `mortality` for its members.
    mortality_by_pension: tuple[tuple[float, Tables], ...] = ()
    by_section: Mapping[str, "Demography"] = field(default_factory=dict)  # for each section that has its own tables

    # When the proportion married applies to a pensioner. With "extract", it applies to others at their retirement.
    married_at: Literal["extract", "retirement", "death"] = "extract"
    # With "extract", the years before this extract at which the proportion applied to those who had retired by then.
    married_years_ago: float = 0.0
    # The age at which members take all their tranches together. None if each tranche is taken when it is due.
    retire_at: Ages | Literal["normal"] | None = None
    # The share of deferred members who retire early on reaching each age that is listed.
    deferred_retirement: Mapping[int, float] = field(default_factory=dict)

    def for_section(self, name: str | None) -> "Demography":
        """The assumptions for one section's members."""
        return self.by_section.get(name or "", self)

    @property
    def tables_by_kind(self) -> list[Tables]:
        """The tables for each kind of life in retirement, in the order MEMBER, DEPENDANT, SPOUSE and so on."""
        dependants = self.dependants_mortality or self.mortality
        spouses = self.spouses_mortality or dependants
        in_ill_health = self.ill_health_mortality or self.mortality
        banded = [tables for _, tables in self.mortality_by_pension]
        return [self.mortality, dependants, spouses, in_ill_health, *banded]

    @property
    def last_age(self) -> int:
        """The age at which the longest of the life tables closes."""
        return max(table.ages[-1] for tables in self.tables_by_kind for table in tables)

    @property
    def anyone_married(self) -> bool:
        """Whether the proportion married is above nil for any member."""
        if isinstance(self.proportion_married, tuple):
            return any(any(scale.values) for scale in self.proportion_married)
        return self.proportion_married > 0

    def younger(self, years: int) -> "Demography":
        """These assumptions, with every life given the mortality of someone `years` younger."""

        def rated(tables: Tables) -> Tables:
            women, men = tables
            return women.rated(-years), men.rated(-years)

        def rated_if_set(tables: Tables | None) -> Tables | None:
            return rated(tables) if tables else None

        return replace(
            self,
            mortality=rated(self.mortality),
            unretired_mortality=rated_if_set(self.unretired_mortality),
            dependants_mortality=rated_if_set(self.dependants_mortality),
            spouses_mortality=rated_if_set(self.spouses_mortality),
            ill_health_mortality=rated_if_set(self.ill_health_mortality),
            mortality_by_pension=tuple((least, rated(tables)) for least, tables in self.mortality_by_pension),
            by_section={name: of_section.younger(years) for name, of_section in self.by_section.items()},
        )

    def married_since(self, years_ago: float) -> "Demography":
        """These assumptions, with the pensioners' proportion married applied `years_ago`, and falling since then."""
        by_section = {name: of_section.married_since(years_ago) for name, of_section in self.by_section.items()}
        return replace(self, married_years_ago=years_ago, by_section=by_section)

    def married(self, male: Ints, age: Number) -> Floats:
        """The proportion married of members of each sex and age. `male` and `age` are broadcast together."""
        if isinstance(self.proportion_married, tuple):
            women, men = self.proportion_married
            return np.where(male, men.at(age), women.at(age))
        return np.full(np.broadcast(male, age).shape, self.proportion_married, dtype=np.float64)

    def death_rates(self, male: Ints, age: Ints, start: float, years: int, kind: Ints | int = MEMBER) -> Floats:
        """The chance that a life in retirement dies in each year t, if alive at its start. Shape (lives, years).

        It is q(age + t). `male`, `age` and any array of kinds have shape (lives,). The ages are whole, at the calendar
        time `start`, such as 2022.0.
        """
        tables = [table for pair in self.tables_by_kind for table in pair]
        distinct = list(dict.fromkeys(tables))  # kinds often share a table
        position = np.array([distinct.index(table) for table in tables])
        return _by_life([table.rates for table in distinct], position[2 * kind + male], age, start, years)

    def death_rates_before_retirement(self, male: Ints, age: Ints, start: float, years: int) -> Floats:
        """The chance that an active or deferred member dies in each year t, with the shapes of `death_rates`."""
        if not self.before_retirement:
            return np.zeros((len(age), years))
        rates = self.death_rates(male, age, start, years)
        if self.unretired_mortality is None:
            return rates
        own_rates = _by_life([table.open_rates for table in self.unretired_mortality], male, age, start, years)
        last_age = np.take([table.ages[-1] for table in self.unretired_mortality], male)
        is_in_table = age[:, None] + np.arange(years) <= last_age[:, None]
        return np.where(is_in_table, own_rates, rates)

    def promotion(self, male: Ints, age: Floats | Ints, times: Floats) -> Floats:
        """The growth in salary from promotion alone: scale(age + t) / scale(age). Shape (lives, times).

        `male` and `age` have shape (lives,). `times` is in years from now, with one row or a row for each life.
        """
        growth = np.ones((len(age), times.shape[-1]))
        for sex, scale in enumerate(self.salary_scale):
            if scale is not _NO_PROMOTION:
                of_sex = male == sex
                future_ages = (age[:, None] + times)[of_sex]
                growth[of_sex] = scale.at(future_ages) / scale.at(age[of_sex, None])
        return growth


def _by_life(
    tables: list[Callable[[Ints, Floats], Floats]], table: Ints, age: Ints, start: float, years: int
) -> Floats:
    """Looks up each life's rates of mortality, which are worked out once for each table and present age.

    `tables` are functions that give rates by age and calendar time, and `table` is each life's position among them.
    """
    cohorts = np.arange(age.min(), age.max() + 1)
    elapsed = np.arange(years)
    future_ages = cohorts[:, None] + elapsed
    by_table_and_cohort = np.array([rates(future_ages, np.add(start, elapsed)) for rates in tables])
    rates: Floats = by_table_and_cohort[table, age - cohorts[0]]
    return rates
