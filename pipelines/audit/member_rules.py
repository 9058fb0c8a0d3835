"""Says how the rules and the mortality tables apply to one row of an extract, for a member's trace.

The extract is the file of members. A section is one set of the scheme's rules, and a tranche is a part of its pension.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from fundline.models.arrays import Floats
from fundline.models.dates import calendar_time, years_since
from fundline.models.liabilities import demography as lives
from fundline.models.liabilities.benefits import Tranche
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.member_groups import NOT_STATED, Grouping
from fundline.models.liabilities.membership import Membership
from fundline.models.liabilities.pension_ages import PensionAges
from fundline.pipelines.schemes.extract import MemberExtract
from fundline.pipelines.store.nodes import Row

_MEMBERS_TABLE = "members"


@dataclass(frozen=True)
class Mortality:
    """The mortality on which some of a row's benefits are valued, in each year from the valuation date."""

    row: int
    benefits: list[str]
    qx: list[float]
    tables: list[str]  # the kind of life, named for its key under [mortality]


class ExtractRow:
    """One row of an extract, under the scheme's demographic assumptions."""

    def __init__(self, row: pl.DataFrame, extract: MemberExtract, demography: Demography) -> None:
        self._row = row
        self._cells = row.row(0, named=True)
        self._extract_date = extract.date
        (self._members,) = Membership(row, extract.benefits, extract.date, extract.membership.history).sections
        self._section = self._members.section
        self._demography = demography.for_section(self._section.name)
        self._male = np.array([self._cells["sex"] == "M"], np.int64)
        self._is_unretired = self._cells["status"] in ("active", "deferred")

    def age_at(self, day: date) -> float:
        """The member's exact age on a day."""
        return float(self._row.select(years_since(pl.col("date_of_birth"), day)).item())

    def pensions(self) -> list[Row]:
        """A record for each tranche in which the member has a pension. Amounts are yearly, and for each member."""
        head_count = self._members.entitlements.head_count[0]
        records = []
        for tranche, restated in self._tranches_held():
            due_age, taken_age = self._ages(tranche) if self._is_unretired else (None, None)
            records.append(
                {
                    "row": self._cells["row"],
                    "tranche": tranche.name,
                    "in_extract": self._cells.get(tranche.column),
                    "given_as": self._given_as(tranche),
                    "restated": float(restated / head_count),
                    "due_age": due_age,
                    "taken_age": taken_age,
                    "gmp_age": tranche.gmp_age[self._male[0]] if tranche.gmp_age else None,
                }
            )
        return records

    def mortality(self, valuation_date: date, years: int) -> list[Mortality]:
        """The chance of dying at each whole age from the member's last birthday, in the year that the age is reached.

        Each tranche moves from the table before retirement to the table in retirement when it is taken. So there is an
        entry for each age at which the member takes a tranche, with the earliest first.
        """
        age = self.age_at(valuation_date)
        last_birthday = calendar_time(valuation_date) - age % 1  # as a year with a fraction, such as 2024.3
        ages = int(age) + np.arange(years)
        life = (self._male, ages[:1], last_birthday, years)
        kind, table_in_retirement = self._kind_in_retirement()
        in_retirement = self._demography.death_rates(*life, kind)[0]
        before_retirement = self._demography.death_rates_before_retirement(*life)[0]
        tables_before_retirement = [self._table_before_retirement(each) for each in ages.tolist()]

        entries = []
        for retired_from, benefits in sorted(self._benefits_by_age_taken().items()):
            is_retired = ages >= retired_from
            qx: Floats = np.where(is_retired, in_retirement, before_retirement)
            tables = np.where(is_retired, table_in_retirement, tables_before_retirement)
            entries.append(Mortality(self._cells["row"], benefits, qx.tolist(), tables.tolist()))
        return entries

    def _tranches_held(self) -> list[tuple[Tranche, float]]:
        """Each tranche in which the row has a pension, with the row's whole pension restated to the extract's date."""
        restated = [float(pension.filled()[0]) for pension in self._members.pensions]
        return [(tranche, amount) for tranche, amount in zip(self._section.tranches, restated, strict=True) if amount]

    def _benefits_by_age_taken(self) -> dict[float, list[str]]:
        if self._section.lump_sum:  # nothing is paid after leaving service
            return {np.inf: ["lump_sum"]}
        tranches = [tranche for tranche, _ in self._tranches_held()] or self._section.tranches
        by_age: dict[float, list[str]] = {}
        for tranche in tranches:
            taken_age = self._ages(tranche)[1] if self._is_unretired else 0
            by_age.setdefault(int(taken_age), []).append(tranche.name)
        return by_age

    def _ages(self, tranche: Tranche) -> tuple[int, float]:
        """The ages at which a tranche is due and is taken. A member who is past the latter takes it at once."""
        own_age = self._cells.get("retirement_age")
        years_from_birth = PensionAges(
            self._section,
            tranche,
            self._demography,
            male=self._male,
            own_age=np.array([NOT_STATED if own_age is None else own_age], np.int64),
            age=np.zeros(1, np.int64),
            is_older=np.zeros(1, np.bool_),
        )
        taken_age = max(float(years_from_birth.taken[0]), self.age_at(self._extract_date))
        return int(years_from_birth.due[0]), taken_age

    def _given_as(self, tranche: Tranche) -> str:
        """What the extract's amount is taken to be."""
        rules = self._section.for_tranche(tranche)
        if self._cells.get(tranche.column) is None:
            return "blank, so by the formula"
        if self._cells["status"] != "deferred":
            return "earned so far" if self._is_unretired else "in payment"
        if tranche.given_at_gmp_age:
            return "at GMP age"
        if rules.pensions_at_leaving:
            return "at leaving"
        if rules.revalued_to:
            day = date(2000, *rules.revalued_to)
            return f"revalued to {day.day} {day:%B}"
        return "revalued"

    def _kind_in_retirement(self) -> tuple[int, str]:
        """The kind of life that chooses the member's table in retirement, and the name of that table."""
        demography = self._demography
        if self._cells["status"] == "dependant":
            return lives.DEPENDANT, "dependants" if demography.dependants_mortality else _MEMBERS_TABLE
        if self._section.lump_sum:
            return lives.MEMBER, _MEMBERS_TABLE
        bands = tuple(least for least, _ in demography.mortality_by_pension)
        groups = self._members.cells_for(Grouping(pension_bands=bands)).groups
        if groups.ill_health[0] == 1:
            return lives.IN_ILL_HEALTH, "ill_health" if demography.ill_health_mortality else _MEMBERS_TABLE
        band = int(groups.pension_band[0])
        if band == NOT_STATED:
            return lives.MEMBER, _MEMBERS_TABLE
        return lives.BANDED + band, f"by_pension.{bands[band]:.0f}"

    def _table_before_retirement(self, age: int) -> str:
        if not self._demography.before_retirement:
            return "none"
        tables = self._demography.unretired_mortality
        return "before_retirement" if tables and age <= tables[self._male[0]].ages[-1] else _MEMBERS_TABLE
