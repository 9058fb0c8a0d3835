"""Sorts members into groups that agree in everything that decides the value of a pension of 1, apart from age.

A group is described by whole numbers. Where a member's own number is not whole, such as a guarantee with 2.25 years to
run, the member is shared between two groups: 75% goes to the group with 2 years, and 25% to the group with 3. A
fraction is treated in the same way, so a spouse's fraction of 0.6 puts 60% in a group with 1 and 40% in a group with 0.

The extract is the file of members. A section is one set of the scheme's rules, and a tranche is a part of its pension.
"""

from dataclasses import dataclass, fields
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fundline.models.arrays import Floats, Ints, Number, sums_by
from fundline.models.columns import Column
from fundline.models.dates import years_since
from fundline.models.liabilities.benefits import DEFERRED, STATUSES, Section, Tranche
from fundline.models.liabilities.entitlements import Entitlements
from fundline.models.liabilities.optional_columns import has_values, optional_column

NOT_STATED = -999  # the extract does not say, so the scheme's rule or assumption holds
# The columns of an extract that set a member apart from others of their status and sex.
_PARTICULARS = ("retirement_age", "married", "spouse_sex", "spouse_date_of_birth", "spouse_fraction")
# The fields of `MemberGroups` in which a member's own number may not be whole.
_FRACTIONAL = ("spouse_older_by", "spouse_fraction", "guarantee_left", "increase_missed")


@dataclass(frozen=True, eq=False)
class MemberGroups:
    """What describes each group. Every array has shape (groups,), and any but the first two may hold `NOT_STATED`."""

    status: Ints  # its position in STATUSES
    male: Ints  # 1 or 0, as for every field that is a yes or a no
    retirement_age: Ints  # an active or deferred member's own retirement age, if the extract gives one
    married: Ints  # this and the next five are for pensioners
    spouse_male: Ints
    spouse_older_by: Ints  # years
    spouse_fraction: Ints  # the spouse's share of the pension: 0 or 1, once members are shared between groups
    guarantee_left: Ints  # years
    increase_missed: Ints  # the share of the next increase that a new pensioner does not get: likewise 0 or 1
    increase_before_birthday: Ints  # whether the scheme's next increase comes before the member's next birthday

    def take(self, positions: Ints | slice) -> "MemberGroups":
        """The groups at those positions, in that order."""
        return MemberGroups(**{field.name: getattr(self, field.name)[positions] for field in fields(self)})

    def retirement_age_for(self, section: Section, tranche: Tranche | None) -> Ints:
        """The age at which a tranche is due to each group. With no tranche, it is the normal retirement age.

        A member's own retirement age replaces the section's age. It also brings forward any tranche that would be due
        later, except a guaranteed minimum pension (GMP). The rules give ages as (women, men), from which `male` picks.

        For example, a man whose own age is 62 gets a tranche for age 65 at 62, one for age 60 at 60, and GMP at 65.
        """
        has_own_age = self.retirement_age != NOT_STATED
        if tranche and tranche.gmp_age:
            return np.take(tranche.gmp_age, self.male)
        if tranche is None or tranche.retirement_age is None:
            return np.where(has_own_age, self.retirement_age, np.take(section.retirement_age, self.male))
        tranche_age: Ints = np.take(tranche.retirement_age, self.male)
        return np.where(has_own_age, np.minimum(tranche_age, self.retirement_age), tranche_age)


@dataclass(frozen=True, eq=False)
class GroupedRows:
    """The members with their groups.

    There is a row for each member, in order. A member who is shared between groups has further rows after those.
    """

    groups: MemberGroups  # in order of status
    group: NDArray[Any]  # by row: its position among the groups
    member: Ints | None = None  # by row: the member's position; None if the rows are simply the members
    share: Floats | None = None  # by row: its share of the member's amounts

    def repeated_by_row(self, by_member: NDArray[Any]) -> NDArray[Any]:
        """Gives each row its member's number, such as the date of birth."""
        return by_member if self.member is None else by_member[self.member]

    def shared_by_row(self, amounts: Column) -> Column:
        """Gives each row its share of its member's amount."""
        if self.share is None:
            return amounts
        return Column.of(self.repeated_by_row(amounts.filled()) * self.share)

    def summed_by_member(self, by_row: Floats) -> Floats:
        """Adds up the values of each member's rows."""
        return by_row if self.member is None else sums_by(self.member, by_row)


def group_members(entitlements: Entitlements, section: Section, at: date) -> GroupedRows:
    """Puts each member of a section in a group, or shares them between groups, as at the extract's date `at`."""
    has_particulars = any(has_values(entitlements.members, column) for column in _PARTICULARS)
    if not (has_particulars or section.guarantee_years or section.increase_date):
        return _by_status_and_sex(entitlements)

    described = _describe_members(entitlements.frame, section, at)
    names = described.columns
    rows = _shared_between_whole_numbers(described)
    distinct = rows.select(names).unique().sort(names)
    numbered = rows.join(distinct.with_row_index("group"), on=names, how="left", maintain_order="left")
    return GroupedRows(
        groups=MemberGroups(**{name: distinct[name].cast(pl.Int64).to_numpy() for name in names}),
        group=numbered["group"].cast(pl.Int64).to_numpy(),
        member=rows["member"].cast(pl.Int64).to_numpy(),
        share=rows["share"].to_numpy(),
    )


def _by_status_and_sex(entitlements: Entitlements) -> GroupedRows:
    """The eight groups that are enough when nothing else sets members apart. This needs no pass over the members."""
    codes = np.arange(2 * len(STATUSES))  # 2 * the position of the status in STATUSES, plus 1 for a man
    description = {field.name: np.full(len(codes), NOT_STATED) for field in fields(MemberGroups)}
    description["status"] = codes // 2
    description["male"] = codes % 2
    return GroupedRows(MemberGroups(**description), entitlements.status_and_sex)


def _describe_members(members: pl.DataFrame, section: Section, at: date) -> pl.DataFrame:
    """A row for each member, and a column for each field of `MemberGroups`. The numbers are not yet whole."""
    status = pl.col("status").to_physical()  # its position in STATUSES
    age = pl.col("age")
    # Each of these two functions keeps a value for members of that kind, and leaves a blank for all others.
    if_unretired = pl.when(status <= DEFERRED).then  # active or deferred
    if_pensioner = pl.when(pl.col("status") == "pensioner").then

    spouse_age = years_since(optional_column(members, "spouse_date_of_birth", pl.Date), at)
    spouse_sex = optional_column(members, "spouse_sex", pl.String)
    spouse_is_described = pl.when(spouse_age.is_not_null() | spouse_sex.is_not_null()).then(True)
    # If the column `married` is blank, a member whose spouse's age or sex is given counts as married.
    married = (optional_column(members, "married", pl.String) == "yes").fill_null(spouse_is_described)

    own_retirement_age = optional_column(members, "retirement_age")
    women_retire_at, men_retire_at = section.retirement_age
    normal_retirement_age = pl.when(pl.col("male")).then(men_retire_at).otherwise(women_retire_at)
    years_past_retirement_age = (age - own_retirement_age.fill_null(normal_retirement_age)).clip(0)
    years_retired = years_since(optional_column(members, "date_retired", pl.Date), at)
    # A pensioner with no date of retirement is taken to have retired at retirement age.
    guarantee_left = (section.guarantee_years - years_retired.fill_null(years_past_retirement_age)).clip(0)

    increase_missed = pl.lit(None)
    increase_before_birthday = pl.lit(None)
    if section.increase_date:
        years_to_increase = section.increase_date.years_after(at)
        years_to_birthday = 1 - age % 1
        increase_before_birthday = years_to_birthday > years_to_increase
        if section.increase_date.proportionate:
            # A member who will have been retired for 0.4 of a year on the day of the increase misses 0.6 of it.
            increase_missed = (1 - years_to_increase - years_retired).clip(0)

    return members.select(
        status=status,
        male=pl.col("male"),
        retirement_age=if_unretired(own_retirement_age),
        married=if_pensioner(married),
        spouse_male=if_pensioner(spouse_sex == "M"),
        spouse_older_by=if_pensioner(spouse_age - age),
        spouse_fraction=if_pensioner(optional_column(members, "spouse_fraction")),
        guarantee_left=if_pensioner(guarantee_left),
        increase_missed=if_pensioner(increase_missed),
        increase_before_birthday=if_unretired(increase_before_birthday),
    ).cast(pl.Float64)


def _shared_between_whole_numbers(described: pl.DataFrame) -> pl.DataFrame:
    """Splits each row with a fractional number in two, adding the columns `member` and `share`.

    A member with two fractional numbers ends with four rows. With a spouse's fraction of 0.6 and 2.25 years of
    guarantee, the row for a fraction of 1 and a guarantee of 2 years has the share 0.6 * 0.75 = 0.45.
    """
    rows = described.fill_null(NOT_STATED).with_row_index("member").with_columns(share=1.0)
    share = pl.col("share")
    for name in _FRACTIONAL:
        whole = pl.col(name).floor()
        fraction = pl.col(name) - whole
        rounded_down = rows.with_columns(whole, share * (1 - fraction))
        rounded_up = rows.filter(fraction > 0).with_columns(whole + 1, share * fraction)
        rows = pl.concat([rounded_down, rounded_up])
    return rows


def stated_or(stated: Ints, otherwise: Number) -> Floats:
    """The value from the extract where it states one, and `otherwise` elsewhere."""
    return np.where(stated == NOT_STATED, otherwise, stated)
