"""Sorts members into groups that agree in everything that decides the value of a pension of 1, apart from age.

A group is described by whole numbers. Where a member's own number is not whole, such as a guarantee with 2.25 years to
run, the member is shared between two groups: 75% goes to the group with 2 years, and 25% to the group with 3. A
fraction is treated in the same way, so a spouse's fraction of 0.6 puts 60% in a group with 1 and 40% in a group with 0.

The extract is the file of members. A section is one set of the scheme's rules, and a tranche is a part of its pension.
"""

from dataclasses import dataclass, fields
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fundline.models.arrays import Floats, Ints, Number, sums_by
from fundline.models.columns import Column
from fundline.models.dates import INSTANT, months_between, years_since
from fundline.models.liabilities import gmp
from fundline.models.liabilities.benefits import DEFERRED, STATUSES, Section
from fundline.models.liabilities.birthdays import season_starts
from fundline.models.liabilities.entitlements import Entitlements
from fundline.models.liabilities.indexation import IncreaseDate
from fundline.models.liabilities.optional_columns import has_values, optional_column

NOT_STATED = -999  # the extract does not say, so the scheme's rule or assumption holds
BASIS_POINTS = 10_000  # in 1
# The columns of an extract that set a member apart from others of their status and sex.
_PARTICULARS = (
    "retirement_age",
    "married",
    "spouse_sex",
    "spouse_date_of_birth",
    "spouse_fraction",
    "spouse_pension",
    "pension_ends",
    "ill_health",
)
# The fields of `MemberGroups` in which a member's own number may not be whole.
_FRACTIONAL = (
    "spouse_older_by",
    "spouse_fraction",
    "guarantee_left",
    "increase_missed",
    "retired_at",
    "months_left",
    "months_to_birthday",
)

_IS_UNRETIRED = pl.col("status").to_physical() <= DEFERRED  # active or deferred
_IS_PENSIONER = pl.col("status") == "pensioner"


class Grouping(NamedTuple):
    """The further distinctions between members that some assumptions need. By default there are none."""

    pension_bands: tuple[float, ...] = ()  # the least total pension of each band that has its own mortality
    pensioners_own_ages: bool = False  # whether a pensioner's own retirement age matters
    ages_at_retirement: bool = False  # whether the age at which a pensioner retired matters
    pension_cap: float | None = None  # the most that a member under retirement age can have


@dataclass(frozen=True, eq=False)
class MemberGroups:
    """What describes each group. Every array has shape (groups,), and any but the first two may hold `NOT_STATED`."""

    status: Ints  # its position in STATUSES
    male: Ints  # 1 or 0, as for every field that is a yes or a no
    retirement_age: Ints  # the member's own retirement age, if the extract gives one
    season: Ints  # the part of the year in which the next birthday falls (see `birthdays.py`)
    pension_band: Ints  # the position of the band that sets mortality in retirement

    gmp_rate: Ints  # a deferred member's fixed rate of revaluation for GMP, in basis points
    months_to_vest: Ints  # until an active has served for the vesting period

    married: Ints  # this and the next seven are for pensioners
    spouse_male: Ints
    spouse_older_by: Ints  # years
    spouse_fraction: Ints  # the spouse's share of the pension: 0 or 1, once members are shared between groups
    guarantee_left: Ints  # years
    increase_missed: Ints  # the share of the next increase that a new pensioner does not get: likewise 0 or 1
    ill_health: Ints
    retired_at: Ints  # the age

    months_left: Ints  # until all the member's pensions stop
    ends_at_age: Ints  # the member's own age in months, for the end of a bridging pension
    months_to_birthday: Ints  # given only if a bridging pension is being paid, or is overdue

    def take(self, positions: Ints | slice) -> "MemberGroups":
        """The groups at those positions, in that order."""
        return MemberGroups(**{field.name: getattr(self, field.name)[positions] for field in fields(self)})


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


def group_members(
    entitlements: Entitlements, section: Section, at: date, grouping: Grouping, pensions: list[Column]
) -> GroupedRows:
    """Puts each member of a section in a group, or shares them between groups, as at the extract's date `at`.

    `pensions` are the members' pensions in each tranche.
    """
    has_particulars = any(has_values(entitlements.members, column) for column in _PARTICULARS)
    has_rules_by_member = (
        section.guarantee_years
        or section.children_until
        or section.vesting_years
        or season_starts(section, at)
        or any(tranche.ends_at_age for tranche in section.tranches)
    )
    if not (has_particulars or has_rules_by_member or grouping.pension_bands or grouping.ages_at_retirement):
        return _by_status_and_sex(entitlements)

    members = entitlements.frame
    own_age_matters = _IS_UNRETIRED | grouping.pensioners_own_ages
    descriptions = {
        "status": pl.col("status").to_physical(),
        "male": pl.col("male"),
        "retirement_age": pl.when(own_age_matters).then(optional_column(members, "retirement_age")),
        "season": _season(section, at),
        "pension_band": _pension_band(entitlements, pensions, grouping.pension_bands),
        "gmp_rate": _gmp_rate(members, section),
        "months_to_vest": _months_to_vest(section),
        **_describe_pensioners(members, section, at, grouping),
        **_describe_endings(members, section, at),
    }
    described = members.select(**{name: described for name, described in descriptions.items() if described is not None})
    described = described.select(column.cast(pl.Float64) for column in described if column.null_count() < len(column))
    names = described.columns
    rows = _shared_between_whole_numbers(described)
    distinct = rows.select(names).unique().sort(names)
    numbered = rows.join(distinct.with_row_index("group"), on=names, how="left", maintain_order="left")
    description = _nothing_stated(len(distinct)) | {name: distinct[name].cast(pl.Int64).to_numpy() for name in names}
    return GroupedRows(
        groups=MemberGroups(**description),
        group=numbered["group"].cast(pl.Int64).to_numpy(),
        member=rows["member"].cast(pl.Int64).to_numpy(),
        share=rows["share"].to_numpy(),
    )


def _by_status_and_sex(entitlements: Entitlements) -> GroupedRows:
    """The eight groups that are enough when nothing else sets members apart. This needs no pass over the members."""
    codes = np.arange(2 * len(STATUSES))  # 2 * the position of the status in STATUSES, plus 1 for a man
    description = _nothing_stated(len(codes))
    description["status"] = codes // 2
    description["male"] = codes % 2
    return GroupedRows(MemberGroups(**description), entitlements.status_and_sex)


def _nothing_stated(count: int) -> dict[str, Ints]:
    return {field.name: np.full(count, NOT_STATED) for field in fields(MemberGroups)}


# The functions from here to `_describe_endings` give expressions on the table `Entitlements.frame` for the fields of
# `MemberGroups`. The numbers are not yet whole. A blank, or None in place of the expression, means not stated.


def _for_sex(ages: tuple[int, int]) -> pl.Expr:
    women, men = ages
    return pl.when(pl.col("male")).then(men).otherwise(women)


def _season(section: Section, at: date) -> pl.Expr | None:
    """The number of seasons that have started by the next birthday, for members who have an age still to reach."""
    starts = season_starts(section, at)
    if not starts:
        return None
    age_last_birthday = pl.col("age").floor()
    started = [years_since(pl.col("date_of_birth"), day - timedelta(days=1)) < age_last_birthday + 1 for day in starts]
    matters = _IS_UNRETIRED
    for tranche in section.tranches:
        if tranche.gmp_age:
            matters |= _IS_PENSIONER & (pl.col("age") < _for_sex(tranche.gmp_age))
    return pl.when(matters).then(pl.sum_horizontal(started))


def _pension_band(entitlements: Entitlements, pensions: list[Column], bands: tuple[float, ...]) -> pl.Expr | None:
    if not bands:
        return None
    pension_each = np.sum([pension.filled() for pension in pensions], axis=0) / entitlements.head_count
    band = pl.lit(pl.Series(np.searchsorted(bands, pension_each + INSTANT, side="right") - 1))
    return pl.when((band >= 0) & (pl.col("status") != "dependant")).then(band)


def _gmp_rate(members: pl.DataFrame, section: Section) -> pl.Expr | None:
    at_fixed_rate = [tranche.column for tranche in section.tranches if tranche.revaluation is None]
    if not at_fixed_rate or not has_values(members, "date_left"):
        return None
    rate = pl.Series(gmp.fixed_rate(members["date_left"].fill_null(date.max)) * BASIS_POINTS).round()
    has_gmp = pl.sum_horizontal(at_fixed_rate) > 0
    return pl.when((pl.col("status") == "deferred") & has_gmp & pl.col("date_left").is_not_null()).then(rate)


def _months_to_vest(section: Section) -> pl.Expr | None:
    if not section.vesting_years:
        return None
    months = ((section.vesting_years - pl.col("years_of_membership")) * 12 - INSTANT).ceil()
    return pl.when((pl.col("status") == "active") & (months > 0)).then(months)


def _describe_pensioners(members: pl.DataFrame, section: Section, at: date, grouping: Grouping) -> dict[str, pl.Expr]:
    age = pl.col("age")
    spouse_age = years_since(optional_column(members, "spouse_date_of_birth", pl.Date), at)
    spouse_sex = optional_column(members, "spouse_sex", pl.String)
    spouse_is_described = pl.when(spouse_age.is_not_null() | spouse_sex.is_not_null()).then(True)
    # If the column `married` is blank, a member whose spouse's age or sex is given counts as married.
    married = (optional_column(members, "married", pl.String) == "yes").fill_null(spouse_is_described)

    # A pensioner with no date of retirement is taken to have retired at retirement age.
    retirement_age = optional_column(members, "retirement_age").fill_null(_for_sex(section.retirement_age))
    years_retired = years_since(optional_column(members, "date_retired", pl.Date), at)
    years_retired = years_retired.fill_null((age - retirement_age).clip(0))

    descriptions = {
        "married": married,
        "spouse_male": spouse_sex == "M",
        "spouse_older_by": spouse_age - age,
        "spouse_fraction": _own_spouse_fraction(members, section),
        "guarantee_left": (section.guarantee_years - years_retired).clip(0),
        "ill_health": pl.when(optional_column(members, "ill_health", pl.String) == "yes").then(True),
    }
    if section.increase_date:
        descriptions["increase_missed"] = share_of_increase_missed(members, section.increase_date, at)
    if grouping.ages_at_retirement:  # it matters only where the spouse is assumed
        descriptions["retired_at"] = pl.when(married.is_null()).then((age - years_retired).round(9))
    return {name: pl.when(_IS_PENSIONER).then(described) for name, described in descriptions.items()}


def _own_spouse_fraction(members: pl.DataFrame, section: Section) -> pl.Expr:
    """The spouse's share as the extract gives it, or as the spouse's pension / the tranches that have one."""
    stated = optional_column(members, "spouse_fraction")
    if not has_values(members, "spouse_pension"):
        return stated
    pension = pl.sum_horizontal(pl.col(each.column) * _for_sex(each.has_spouses_pension) for each in section.tranches)
    return stated.fill_null(pl.when(pension > 0).then(pl.col("spouse_pension") / pension))


def share_of_increase_missed(members: pl.DataFrame, increase_date: IncreaseDate, at: date) -> pl.Expr:
    """The share of the next increase that each pensioner misses. It is blank unless first increases are proportionate.

    A member who will have been retired for 0.4 of a year on the day of the increase misses 0.6 of it.
    """
    if not increase_date.proportionate:
        return pl.lit(None, pl.Float64)
    years_retired = years_since(optional_column(members, "date_retired", pl.Date), at)
    return (1 - increase_date.years_after(at) - years_retired).clip(0)


def _describe_endings(members: pl.DataFrame, section: Section, at: date) -> dict[str, pl.Expr]:
    age = pl.col("age")
    ends = optional_column(members, "pension_ends", pl.Date)
    month_of_extract = at.year * 12 + months_between(date(at.year - 1, 12, 31), at)
    months_left = ends.dt.year() * 12 + ends.dt.month() - 1 + ends.dt.day() / ends.dt.days_in_month() - month_of_extract
    if section.children_until:
        is_child = (pl.col("status") == "dependant") & (age < section.children_until)
        months_left = months_left.fill_null(pl.when(is_child).then((section.children_until - age) * 12))
    descriptions = {"months_left": months_left.round(9).clip(0)}

    bridging = [tranche for tranche in section.tranches if tranche.ends_at_age]
    if bridging:
        has_bridge = pl.sum_horizontal(tranche.column for tranche in bridging) > 0
        due_ages = [_for_sex(tranche.retirement_age or section.retirement_age) for tranche in bridging]
        due_age = pl.min_horizontal(optional_column(members, "retirement_age"), *due_ages)
        is_paid_now = has_bridge & (~_IS_UNRETIRED | (age >= due_age))
        descriptions["ends_at_age"] = (optional_column(members, "ends_at_age") * 12).round()
        descriptions["months_to_birthday"] = pl.when(is_paid_now).then((1 - age % 1) * 12)
    return descriptions


def _shared_between_whole_numbers(described: pl.DataFrame) -> pl.DataFrame:
    """Splits each row with a fractional number in two, adding the columns `member` and `share`.

    A member with two fractional numbers ends with four rows. With a spouse's fraction of 0.6 and 2.25 years of
    guarantee, the row for a fraction of 1 and a guarantee of 2 years has the share 0.6 * 0.75 = 0.45.
    """
    rows = described.fill_null(NOT_STATED).with_row_index("member").with_columns(share=1.0)
    share = pl.col("share")
    for name in (name for name in _FRACTIONAL if name in described):
        whole = pl.col(name).floor()
        fraction = pl.col(name) - whole
        rounded_down = rows.with_columns(whole, share * (1 - fraction))
        rounded_up = rows.filter(fraction > 0).with_columns(whole + 1, share * fraction)
        rows = pl.concat([rounded_down, rounded_up])
    return rows


def stated_or(stated: Ints, otherwise: Number) -> Floats:
    """The value from the extract where it states one, and `otherwise` elsewhere."""
    return np.where(stated == NOT_STATED, otherwise, stated)
