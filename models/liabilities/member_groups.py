"""Sorts members into kinds: all that decides the value of a pension of 1, apart from age."""

from dataclasses import dataclass, fields
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.columns import Column
from fundline.models.dates import years_since
from fundline.models.liabilities.benefits import DEFERRED, STATUSES, Section, Tranche
from fundline.models.liabilities.entitlements import Entitlements, given, has

ASSUMED = -999  # the extract does not say, so the scheme's rule or assumption holds
PARTICULARS = ("retirement_age", "married", "spouse_sex", "spouse_date_of_birth", "spouse_fraction")
# Rarely whole numbers, so a member is shared between the two around the exact one.
_SHARED = ("spouse_older_by", "spouse_fraction", "guarantee", "increase_missed")


@dataclass(frozen=True, eq=False)
class MemberGroups:
    status: Ints
    male: Ints
    retirement_age: Ints
    married: Ints
    spouse_male: Ints
    spouse_older_by: Ints
    spouse_fraction: Ints
    guarantee: Ints  # years of it left, for a pensioner
    increase_missed: Ints  # the share of the next increase, for a new pensioner
    increase_first: Ints  # whether the scheme's next increase comes before the member's next birthday

    def take(self, positions: Ints | slice) -> "MemberGroups":
        return MemberGroups(*(getattr(self, each.name)[positions] for each in fields(self)))

    def retiring_at(self, section: Section, tranche: Tranche | None) -> Ints:
        """A member's own age replaces the section's, and brings forward any later tranche but GMP."""
        own = self.retirement_age != ASSUMED
        if tranche is None or tranche.retirement_age is None:
            return np.where(own, self.retirement_age, np.take(section.retirement_age, self.male))
        age: Ints = np.take(tranche.retirement_age, self.male)
        return age if tranche.gmp else np.where(own, np.minimum(age, self.retirement_age), age)


@dataclass(frozen=True, eq=False)
class Rows:
    """A row for each member, in order, and then any further shares of members."""

    kinds: MemberGroups  # in order of status
    kind: NDArray[Any]
    member: Ints | None = None
    share: Floats | None = None

    def of_members(self, numbers: NDArray[Any]) -> NDArray[Any]:
        return numbers if self.member is None else numbers[self.member]

    def shared(self, amounts: Column) -> Column:
        return amounts if self.share is None else Column.of(self.of_members(amounts.filled()) * self.share)

    def by_member(self, values: Floats) -> Floats:
        return values if self.member is None else sums_by(self.member, values)


def classify(entitlements: Entitlements, section: Section, at: date) -> Rows:
    increase = section.increase_date
    if not (section.guarantee_years or increase or any(has(entitlements.members, column) for column in PARTICULARS)):
        numbers = np.arange(2 * len(STATUSES))
        assumed = [np.full(len(numbers), ASSUMED)] * (len(fields(MemberGroups)) - 2)
        return Rows(MemberGroups(numbers // 2, numbers % 2, *assumed), entitlements.kind)

    entitled, status, male = entitlements.frame, pl.col("status").to_physical(), pl.col("male")

    def of_pensioners(number: pl.Expr) -> pl.Expr:
        return pl.when(pl.col("status") == "pensioner").then(number)

    spouse_age = years_since(given(entitled, "spouse_date_of_birth", pl.Date), at)
    spouse_sex = given(entitled, "spouse_sex", pl.String)
    known = pl.when(spouse_age.is_not_null() | spouse_sex.is_not_null()).then(True)
    usual_age = pl.when(male).then(section.retirement_age[1]).otherwise(section.retirement_age[0])
    usual_years = (pl.col("age") - given(entitled, "retirement_age").fill_null(usual_age)).clip(0)
    since = years_since(given(entitled, "date_retired", pl.Date), at)
    rows = entitled.select(
        status=status,
        male=male,
        retirement_age=pl.when(status <= DEFERRED).then(given(entitled, "retirement_age")),
        married=of_pensioners((given(entitled, "married", pl.String) == "yes").fill_null(known)),
        spouse_male=of_pensioners(spouse_sex == "M"),
        spouse_older_by=of_pensioners(spouse_age - pl.col("age")),
        spouse_fraction=of_pensioners(given(entitled, "spouse_fraction")),
        guarantee=of_pensioners((section.guarantee_years - since.fill_null(usual_years)).clip(0)),
        increase_missed=of_pensioners(
            (1 - increase.years_to(at) - since).clip(0) if increase and increase.proportionate else pl.lit(None)
        ),
        increase_first=pl.when(status <= DEFERRED).then(
            1 - pl.col("age") % 1 > increase.years_to(at) if increase else None
        ),
    ).cast(pl.Float64)
    names = rows.columns
    rows = rows.fill_null(ASSUMED).with_row_index("member").with_columns(share=1.0)
    for name in _SHARED:
        whole, share = pl.col(name).floor(), pl.col("share")
        above = pl.col(name) - whole
        further = rows.filter(above > 0).with_columns(whole + 1, share * above)
        rows = pl.concat([rows.with_columns(whole, share * (1 - above)), further])
    distinct = rows.select(names).unique().sort(names)
    kinds = rows.join(distinct.with_row_index("kind"), on=names, how="left", maintain_order="left")
    return Rows(
        MemberGroups(*distinct.cast(pl.Int64).to_numpy().T),
        kinds["kind"].cast(pl.Int64).to_numpy(),
        rows["member"].cast(pl.Int64).to_numpy(),
        rows["share"].to_numpy(),
    )
