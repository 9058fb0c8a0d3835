"""The contract for a membership extract, which is the administrator's list of a scheme's members at one date.

A *contract* is a table's columns and the rules that each row must obey. `MEMBERS` declares the columns in general.
`members_table` fits them to one scheme, which has a pension column for each of its tranches, and adds the rules from
member_rules.py.
"""

from dataclasses import replace
from datetime import date
from itertools import product

import polars as pl

from fundline.checks.declarations import YEARLY_AMOUNT, DateRange, InputColumn, Table, amount_column, rare_column
from fundline.checks.member_rules import IS_DEPENDANT, IS_NOT_YET_RETIRED, SERVICE_DATES, member_rules
from fundline.models.liabilities.benefits import STATUSES, Benefits

EXTRA_SERVICE = "extra_service"
FRACTION = "part_time_fraction"
HOURS = "part_time_hours"
FULL_TIME_HOURS = "full_time_hours"

_SEXES = ("M", "F")
# Every pairing, from "member no" to "employee id".
_ID_HEADINGS = tuple(
    f"{person} {label}"
    for person, label in product(("member", "membership", "employee"), ("no", "number", "ref", "reference", "id"))
)
_JOINING_HEADINGS = (
    "doj",
    "djs",
    "date of joining",
    "date joined scheme",
    "join date",
    "joining date",
    "joined",
    "date of entry",
    "entry date",
)
# Every pairing, from "pensionable service" to "reckonable service (years)". A bare "service" may be with the employer.
_SERVICE_HEADINGS = tuple(
    f"{service} {unit}".strip()
    for service, unit in product(
        ("pensionable service", "total pensionable service", "reckonable service", "credited service"),
        ("", "years", "yrs", "(years)", "(yrs)"),
    )
)

# These three columns are placeholders, which `members_table` replaces to suit the scheme.
_PENSION = amount_column(
    "pension_TRANCHE", "Pension in the named tranche, with increases to date", unit=YEARLY_AMOUNT, optional=False
)
_SECTION = rare_column("section", "code", "The member's section; needed if the scheme has sections")
_AT_GMP_AGE = rare_column(
    "at_gmp_age_TRANCHE",
    "number",
    "The named GMP, revalued to GMP age, of a pensioner who is still under that age",
    unit=YEARLY_AMOUNT,
    minimum=0,
)

MEMBERS = Table(
    "members",
    columns=(
        InputColumn(
            "member_id",
            "text",
            "The administrator's identifier for the member",
            aliases=("id", "ref", "reference", "member", *_ID_HEADINGS),
        ),
        InputColumn(
            "status",
            "code",
            "Status at the extract's date",
            choices=STATUSES,
            aliases=("member status", "membership status"),
        ),
        InputColumn("sex", "code", "Sex, which chooses the mortality table", choices=_SEXES, aliases=("gender",)),
        InputColumn("date_of_birth", "date", "Date of birth", aliases=("dob", "birth date", "born")),
        InputColumn(
            "date_joined",
            "date",
            "Start of an active's pensionable service",
            blank=True,
            optional=True,
            aliases=_JOINING_HEADINGS,
        ),
        amount_column(
            "salary",
            "An active's pensionable salary",
            unit=YEARLY_AMOUNT,
            aliases=("pensionable salary", "annual salary", "pensionable pay"),
        ),
        _PENSION,
        _SECTION,
        rare_column(
            "final_average_salary",
            "number",
            "An active's final average salary, at the extract's date",
            unit=YEARLY_AMOUNT,
            minimum=0,
            aliases=("fas",),
        ),
        rare_column(
            "pensionable_service",
            "number",
            "An active's pensionable service at the extract's date, in place of the time since date_joined",
            unit="years",
            minimum=0,
            aliases=_SERVICE_HEADINGS,
        ),
        rare_column(
            EXTRA_SERVICE,
            "number",
            "An active's transferred-in or added service, on top of pensionable_service or the time since date_joined",
            unit="years",
            minimum=0,
        ),
        rare_column(FRACTION, "rate", "The share of full time that an active works; blank for full time", minimum=0),
        rare_column(HOURS, "number", "The hours that an active works, in place of part_time_fraction", minimum=0),
        rare_column(FULL_TIME_HOURS, "number", "The hours of full time, for comparing with part_time_hours", minimum=0),
        rare_column(
            "date_left",
            "date",
            "When a deferred member left service",
            aliases=("dol", "date of leaving", "leaving date"),
        ),
        rare_column(
            "date_retired",
            "date",
            "When a pensioner's guarantee period began",
            aliases=("dor", "date of retirement"),
        ),
        rare_column(
            "retirement_age",
            "whole number",
            "The member's own retirement age, in place of the scheme's",
            unit="years",
            minimum=40,
            maximum=80,
            aliases=("nra", "normal retirement age"),
        ),
        rare_column("married", "code", "Whether a pensioner has a spouse", choices=("yes", "no")),
        rare_column("spouse_sex", "code", "Sex of a pensioner's spouse", choices=_SEXES, aliases=("spouse gender",)),
        rare_column("spouse_date_of_birth", "date", "Date of birth of a pensioner's spouse", aliases=("spouse dob",)),
        rare_column(
            "spouse_fraction", "rate", "The spouse's pension as a share of the pensioner's", minimum=0, maximum=2
        ),
        rare_column(
            "spouse_pension",
            "number",
            "The pension that a pensioner's spouse would get, in place of spouse_fraction",
            unit=YEARLY_AMOUNT,
            minimum=0,
            aliases=("spouses pension", "contingent spouse pension", "contingent spouses pension"),
        ),
        rare_column(
            "ends_at_age",
            "number",
            "The age at which the member's bridging pension stops, in place of the tranche's. It need not be whole",
            unit="years",
            minimum=40,
            maximum=80,
            aliases=("bridging end age", "bridge ends at age"),
        ),
        rare_column(
            "ill_health",
            "code",
            "Whether a pensioner retired in ill health",
            choices=("yes", "no"),
            aliases=("ill health retirement", "retired in ill health"),
        ),
        _AT_GMP_AGE,
        rare_column(
            "pension_ends",
            "date",
            "The last day for which the member's pension is paid, such as a child's",
            aliases=("pension end date", "date pension ends", "pension ceases", "cessation date"),
        ),
        rare_column(
            "insured",
            "code",
            "Whether the scheme's insured annuities, such as a buy-in, cover the member",
            choices=("yes", "no"),
            aliases=("buy in", "in buy in", "bought in", "insured member"),
        ),
        rare_column(
            "insured_share",
            "rate",
            "The share of an insured member's benefits that the annuities cover, if it is not all",
            minimum=0,
            maximum=1,
        ),
        rare_column(
            "head_count",
            "number",
            "The number of members for whom the row stands, if it is not 1",
            aliases=("number of members", "no of members", "member count", "number of lives"),
        ),
    ),
    key=("member_id",),
)


def members_table(benefits: Benefits, extract_date: date) -> Table:
    """The contract for an extract of a scheme with these benefits."""
    return replace(
        MEMBERS,
        columns=member_columns(benefits),
        rules=tuple(member_rules(benefits, extract_date)),
        possible_dates=_possible_dates(extract_date),
    )


def member_columns(benefits: Benefits) -> tuple[InputColumn, ...]:
    """The columns of an extract of a scheme with these benefits."""
    section_names = tuple(section.name for section in benefits.sections if section.name)
    columns: list[InputColumn] = []
    for column in MEMBERS.columns:
        if column is _PENSION:
            columns += _tranche_columns(benefits)
        elif column is _AT_GMP_AGE:
            columns += _gmp_columns(benefits)
        elif column is _SECTION:
            if section_names:
                columns.append(replace(_SECTION, blank=False, optional=False, choices=section_names))
        else:
            columns.append(column)
    return tuple(columns)


def extract_date_of(table: Table) -> date:
    """The date for which `members_table` made a contract, which is the latest on which a member can have joined."""
    joining = table.possible_dates.get("date_joined")
    return pl.select(joining.latest).item() if joining else date.today()


def _tranche_columns(benefits: Benefits) -> list[InputColumn]:
    """A pension column for each tranche. If there is only one tranche, its column may be headed just "pension"."""
    plain_headings = ("pension", "annual pension") if len(benefits.tranche_names) == 1 else ()
    return [
        replace(_PENSION, name=f"pension_{name}", aliases=(f"{name} pension", *plain_headings))
        for name in benefits.tranche_names
    ]


def _gmp_columns(benefits: Benefits) -> list[InputColumn]:
    """A column for the amount at GMP age of each tranche that is GMP in any section."""
    gmps = {tranche.name: tranche for section in benefits.sections for tranche in section.tranches if tranche.gmp}
    return [
        replace(_AT_GMP_AGE, name=tranche.gmp_column, aliases=(f"{name} at gmp age",)) for name, tranche in gmps.items()
    ]


def _possible_dates(extract_date: date) -> dict[str, DateRange]:
    """The range in which each of a member's dates must lie, which settles whether 01/02/55 is in 1955 or 2055."""

    def years_ago(years: int) -> pl.Expr:
        return pl.lit(extract_date).dt.offset_by(f"-{years}y")

    birth = DateRange(
        earliest=pl.when(IS_NOT_YET_RETIRED).then(years_ago(100)).otherwise(years_ago(120)),
        latest=pl.when(IS_DEPENDANT).then(extract_date).otherwise(years_ago(14)),  # a dependant may be a child
    )
    fourteenth_birthday = pl.col("date_of_birth").dt.offset_by("14y")
    working_life = DateRange(earliest=fourteenth_birthday.fill_null(years_ago(100)), latest=pl.lit(extract_date))
    return {
        "date_of_birth": birth,
        "spouse_date_of_birth": DateRange(earliest=years_ago(120), latest=years_ago(14)),
        "pension_ends": DateRange(earliest=years_ago(10), latest=pl.lit(extract_date).dt.offset_by("80y")),
        **dict.fromkeys(SERVICE_DATES, working_life),
    }
