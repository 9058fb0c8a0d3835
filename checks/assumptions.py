"""The contracts for tables of assumptions by age, and for cash flows that were projected outside Fundline.

A *contract* is a table's columns and the rules that each row obeys; declarations.py defines its parts.
"""

import polars as pl

from fundline.checks.declarations import YEARLY_AMOUNT, InputColumn, Rule, Table, amount_column
from fundline.models.liabilities.benefits import STATUSES

AGE = InputColumn("age", "whole number", "Exact age", unit="years", minimum=0, maximum=150, aliases=("x",))
_AGE_STEP = pl.col("age").diff()  # a row's age minus the age in the row above
EVERY_AGE = Rule(
    "age", holds=_AGE_STEP == 1, problem="does not follow the age above", remedy="List every age once, in order."
)

MORTALITY = Table(
    "mortality",
    columns=(AGE, InputColumn("qx", "rate", "Chance of dying within a year", minimum=0, aliases=("q", "q(x)"))),
    rules=(
        EVERY_AGE,
        Rule(
            "qx", holds=pl.col("qx") <= 1, problem="is above 1", remedy="Give a probability, not a rate per thousand."
        ),
    ),
)

IMPROVEMENT = InputColumn("improvement", "rate", "Fall in mortality from the year before", minimum=-0.2, maximum=0.2)
YEAR = InputColumn("year", "whole number", "Calendar year", optional=True, minimum=1700, maximum=2300)
IMPROVEMENTS = Table("improvements", columns=(AGE, IMPROVEMENT, YEAR), key=("year", "age"))


def _decrement_column(name: str, meaning: str) -> InputColumn:
    return InputColumn(name, "rate", meaning, optional=True, minimum=0, maximum=1)


SERVICE_TABLE = Table(
    "service_table",
    columns=(
        AGE,
        _decrement_column("withdrawal", "Chance of leaving within the year of age, were there no other cause"),
        _decrement_column(
            "ill_health", "Chance of retiring in ill health within the year of age, were there no other cause"
        ),
        _decrement_column("retirement", "Chance of retiring early within the year of age, were there no other cause"),
        _decrement_column("retirement_on_birthday", "Share who retire on reaching that age"),
    ),
    rules=(EVERY_AGE,),
)

_SCALE = pl.col("scale")
_SCALE_OVER_ROW_ABOVE = (_SCALE / _SCALE.shift()).fill_null(1)

SALARY_SCALE = Table(
    "salary_scale",
    columns=(
        AGE,
        InputColumn("scale", "number", "Relative salary from promotion alone; linear between the ages given"),
    ),
    rules=(
        Rule("age", holds=_AGE_STEP > 0, problem="is not above the age before", remedy="List the ages in order."),
        Rule(
            "scale",
            holds=(_SCALE > 0) & _SCALE_OVER_ROW_ABOVE.is_between(0.8, 5),
            problem="is not a level in line with the one before",
            remedy="Give relative salaries, such as 100 and 102, and not yearly rises.",
        ),
    ),
)


def _projection_rules() -> tuple[Rule, ...]:
    """The rules for supplied cash flows, in which a row gives one year's payments for one status and price index."""
    year = pl.col("year")
    status = pl.col("status")
    payroll = pl.col("payroll")
    # If every year from 1 is listed, then year 7 is the seventh smallest of the distinct years, and so on.
    no_earlier_year_is_missing = year.rank("dense") == year
    no_row_has_a_status = status.is_null().all()
    has_no_accrual = pl.col("accrual") == 0
    return (
        Rule(
            "year",
            holds=no_earlier_year_is_missing,
            problem="follows a missing year",
            remedy="List every year from 1, with 0 if nil.",
        ),
        Rule(
            "status",
            holds=status.is_not_null() | no_row_has_a_status,
            problem="is blank",
            remedy="Give it on every row or none.",
        ),
        Rule(
            "accrual",
            holds=has_no_accrual | (status == "active"),
            problem="is not an active's",
            remedy="Move it to their rows.",
        ),
        Rule(
            "payroll", holds=payroll.is_null() | (year == 1), problem="is given after year 1", remedy="Leave it blank."
        ),
        Rule(
            "accrual",
            holds=has_no_accrual | (payroll.sum() > 0),
            problem="is given with no payroll",
            remedy="Give the actives' salaries in year 1, in a payroll column.",
        ),
    )


# A scheme may supply its projected benefit payments in place of a membership extract.
PROJECTIONS = Table(
    "projections",
    columns=(
        InputColumn(
            "year",
            "whole number",
            "Year of payment, counted from the file's date; the first is 1",
            minimum=1,
            maximum=150,
        ),
        InputColumn("payments", "number", "Benefits paid in the year for past service", unit="currency", minimum=0),
        InputColumn(
            "status",
            "code",
            "Status of the members whose benefits these are",
            blank=True,
            optional=True,
            choices=STATUSES,
        ),
        InputColumn(
            "index",
            "code",
            "The price index that the payments follow; blank if they are fixed",
            blank=True,
            optional=True,
            choices=("rpi", "cpi"),
        ),
        amount_column("accrual", "Benefits paid in the year for the actives' next year of service"),
        amount_column("payroll", "The actives' total salaries, given in year 1 only", unit=YEARLY_AMOUNT),
    ),
    key=("status", "index", "year"),
    rules=_projection_rules(),
)
