"""The headings that administrators use for extracts and statements, beyond those that the columns declare.

These count only where a sheet has none of a column's declared headings, so a file with both "Member No" and "Payroll
No" is not in doubt about its ids. A heading is listed only if it has one meaning: "Retirement date" is not, because for
a deferred member it is the date on which the pension will be due.
"""

import re
from dataclasses import replace
from itertools import product

from fundline.checks.declarations import YEARLY_AMOUNT, InputColumn, Table

TRANCHE = "tranche"
PENSION = "pension"


def _pairs(firsts: tuple[str, ...], seconds: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{first} {second}" for first, second in product(firsts, seconds))


_BIRTH = ("dob", "date of birth", "birth date", "birthday")
_SEX = ("sex", "gender")
_MEMBER = ("member", "member's")
_SPOUSE = ("spouse", "spouse's", "partner", "partner's", "reversionary")
_NUMBER = ("no", "num", "number", "ref", "reference", "id")

_FURTHER_HEADINGS = {
    "member_id": (
        *_pairs(("member", "mem", "mbr", "scheme member", "pensioner", "unique", "record", "client"), _NUMBER),
        *("ref no", "reference no", "reference number", "id no", "id number", "member code", "member identifier"),
    ),
    "status": ("current status", "scheme status", "status code", "member type", "membership type"),
    "sex": (*_pairs(_MEMBER, _SEX), "sex code", "gender code", "m/f"),
    "date_of_birth": (*_pairs(_MEMBER, _BIRTH), "date born", "birth dt"),
    "date_joined": (
        *_pairs(("date joined", "date of joining", "joined"), ("scheme", "fund", "plan")),
        *_pairs(("scheme", "fund", "plan"), ("join date", "joining date", "entry date")),
        *("djf", "pensionable service start date", "date pensionable service commenced", "dpsc"),
        *("join dt", "joined dt", "entry dt"),
    ),
    # An exit may be a later event than leaving service, but for a deferred member there has been no other.
    "date_left": (
        *_pairs(("date left", "date of leaving"), ("scheme", "service", "fund", "plan", "pensionable service")),
        *_pairs(("exit", "leave", "left", "leaving"), ("date", "dt")),
        *("date of exit", "date exited", "date of deferment", "date deferred", "date pensionable service ended"),
    ),
    "salary": (
        *_pairs(("current", "annual"), ("salary", "pensionable salary", "pensionable pay")),
        *("pensionable earnings", "superannuation salary", "super salary", "superable salary"),
        *_pairs(("pen", "pens", "pensionable"), ("sal", "salary")),
    ),
    "spouse_sex": (*_pairs(_SPOUSE, _SEX), "sex of spouse"),
    "spouse_date_of_birth": (*_pairs(_SPOUSE, _BIRTH), "date of birth of spouse", "dob spouse"),
    "spouse_pension": ("contingent pension", "reversionary pension"),
}

# A custodian's "base" value is in the fund's own currency. Its "local" value is in each holding's, so cannot be added.
_FURTHER_FOR_STATEMENTS = {
    "date": ("as of date", "as at date", "position date", "holdings date"),
    "market_value": (
        *_pairs(("market value", "mkt value", "mv", "value"), ("base", "base ccy", "base currency")),
        *_pairs(("base", "base ccy", "base currency"), ("market value", "mkt value", "mv")),
    ),
}

# Words that suggest what an unused column is, without being enough to read it as that.
LIKELY_WORDS = {
    "member_id": r"^(mem|mbr|emp|pers|staff|payroll|policy)\w* ?(no|nr|num|number|ref|id)$|^(urn|key)$",
    "status": r"\b(stat|sts)\b|^(?!.*marital).*status",
    "sex": r"sex|gender|\b(sx|gndr)\b",
    "date_of_birth": r"birth|\b(dob|born|bth)\b",
    "date_joined": r"^(?!.*(company|employ)).*(join|entry|\b(doj|djs|jnd)\b)",
    "date_left": r"^(?!.*\b(at|pension|salary)\b).*(leav|exit|terminat|\b(left|dol|lvg)\b)",
    "date_retired": r"^(?!.*\b(at|normal|age)\b).*(retire|\b(ret|dor)\b)",
    "salary": r"^(?!.*\b(at|prev\w*|last|date|net)\b).*(salar|earnings|wage|\b(sal|pay)\b)",
    "section": r"\b(sect\w*|category|tier)\b",
}
_TIME = r"\b(years?|yrs?|months|mths|days|service|serv|svc)\b"
EXTRA_YEARS = re.compile(
    rf"^(?!.*\b(out|total|incl\w*|excl\w*)\b)(?=.*{_TIME})"
    r".*\b(tv|tvin|tvi|transfer\w*|tfr|trf|xfer|added|additional|extra|augment\w*|bought|purchased|credits?|bonus)\b"
)
PART_TIME = re.compile(
    r"^(?!.*\b(salary|sal|pay|service|pension|date|overtime)\b)"
    r".*\b(part ?timer?|full ?time|pt|p t|fte|wte|hours|hrs)\b"
)

_ONLY_TRANCHE = ("current pension", "total pension", "pension amount", "gross pension", "scheme pension")

# In a scheme of one tranche, these give the pensions of members of some statuses only.
PENSIONS_BY_STATUS = {
    "active pension": ("active",),
    "actives pension": ("active",),
    "accrued pension": ("active", "deferred"),
    "deferred pension": ("deferred",),
    "deferreds pension": ("deferred",),
    "preserved pension": ("deferred",),
    "revalued deferred pension": ("deferred",),
    "current deferred pension": ("deferred",),
    "pension in payment": ("pensioner", "dependant"),
    "current pension in payment": ("pensioner", "dependant"),
    "pensioner pension": ("pensioner", "dependant"),
    "pensioners pension": ("pensioner", "dependant"),
    "dependant pension": ("dependant",),
    "dependant's pension": ("dependant",),
}


def tranche_columns(table: Table) -> list[InputColumn]:
    """An extract's column of pensions for each tranche. Any other table has none."""
    if table.name != "members":
        return []
    return [column for column in table.columns if _is_for_a_tranche(column)]


def _is_for_a_tranche(column: InputColumn) -> bool:
    return column.name.startswith("pension_") and column.unit == YEARLY_AMOUNT


def tranche_of(column: InputColumn) -> str:
    return column.name.removeprefix("pension_")


def further_headings(table: Table, column: InputColumn) -> tuple[str, ...]:
    """The headings that stand for a column if the sheet has none of its declared ones."""
    if table.name != "members":
        return _FURTHER_FOR_STATEMENTS.get(column.name, ()) if table.name == "assets" else ()
    if not _is_for_a_tranche(column):
        return _FURTHER_HEADINGS.get(column.name, ())
    named = _pairs(("current pension", "pension amount", "pension tranche", "pensions"), (tranche_of(column),))
    return (*named, *_ONLY_TRANCHE) if len(tranche_columns(table)) == 1 else named


def with_a_row_for_each_tranche(table: Table) -> Table:
    """An extract's contract with the columns `tranche` and `pension` in place of a column for each tranche."""
    pensions = tranche_columns(table)
    tranche = InputColumn(
        TRANCHE,
        "code",
        "The tranche whose pension the row gives",
        blank=True,
        choices=tuple(map(tranche_of, pensions)),
        aliases=(
            *_pairs(("tranche", "element", "component"), ("", "name", "code", "type")),
            *_pairs(("pension", "benefit"), ("tranche", "element", "component")),
        ),
    )
    amounts = ("annual pension", "pension amount", "current pension", "tranche amount", "element amount", "amount")
    pension = replace(pensions[0], name=PENSION, aliases=amounts)
    others = [column for column in table.columns if column not in pensions]
    return replace(table, columns=(*others, tranche, pension))
