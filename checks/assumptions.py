"""The contracts for tables of assumptions, and for cash flows that were projected elsewhere."""

import polars as pl

from fundline.checks.columns import InputColumn, Rule, Table, amount
from fundline.models.liabilities.benefits import STATUSES

AGE = InputColumn("age", "whole number", "Exact age", "years", minimum=0, maximum=150, aliases=("x",))
EVERY_AGE = Rule("age", pl.col("age").diff() == 1, "does not follow the age above", "List every age once, in order.")

MORTALITY = Table(
    "mortality",
    (AGE, InputColumn("qx", "rate", "Chance of dying within a year", minimum=0, aliases=("q", "q(x)"))),
    rules=(EVERY_AGE, Rule("qx", pl.col("qx") <= 1, "is above 1", "Give a probability, not a rate per thousand.")),
)

IMPROVEMENT = InputColumn("improvement", "rate", "Fall in mortality from the year before", minimum=-0.2, maximum=0.2)
IMPROVEMENTS = Table(
    "improvements",
    (AGE, IMPROVEMENT, InputColumn("year", "whole number", "Calendar year", optional=True, minimum=1800, maximum=2300)),
    key=("year", "age"),
)


def _exit(name: str, meaning: str) -> InputColumn:
    return InputColumn(name, "rate", meaning, optional=True, minimum=0, maximum=1)


SERVICE = Table(
    "service_table",
    (
        AGE,
        _exit("withdrawal", "Chance of leaving within the year of age, were there no other cause"),
        _exit("ill_health", "Likewise, of retiring in ill health"),
        _exit("retirement", "Likewise, of retiring early"),
        _exit("retirement_on_birthday", "Share who retire on reaching that age"),
    ),
    rules=(EVERY_AGE,),
)

SALARY_SCALE = Table(
    "salary_scale",
    (AGE, InputColumn("scale", "number", "Relative salary from promotion alone; linear between the ages given")),
    rules=(
        Rule("age", pl.col("age").diff() > 0, "is not above the age before", "List the ages in order."),
        Rule(
            "scale",
            (pl.col("scale") > 0) & (pl.col("scale") / pl.col("scale").shift()).fill_null(1).is_between(0.8, 5),
            "is not a level in line with the one before",
            "Give relative salaries, such as 100 and 102, and not yearly rises.",
        ),
    ),
)


def _code(name: str, meaning: str, choices: tuple[str, ...]) -> InputColumn:
    return InputColumn(name, "code", meaning, blank=True, optional=True, choices=choices)


_YEAR, _STATUS = pl.col("year"), pl.col("status")
PROJECTIONS = Table(
    "projections",
    (
        InputColumn("year", "whole number", "Counted from the file's date, the first being 1", minimum=1, maximum=150),
        InputColumn("payments", "number", "Benefits for past service in that year", "currency", minimum=0),
        _code("status", "Whose they are", STATUSES),
        _code("index", "The index that they follow; blank if they are fixed", ("rpi", "cpi")),
        amount("accrual", "Benefits in that year for the first year's further service"),
        amount("payroll", "The actives' salaries, in year 1", "currency a year"),
    ),
    key=("status", "index", "year"),
    rules=(
        Rule("year", _YEAR.rank("dense") == _YEAR, "follows a missing year", "List every year from 1, with 0 if nil."),
        Rule("status", _STATUS.is_not_null() | _STATUS.is_null().all(), "is blank", "Give it on every row or none."),
        Rule(
            "accrual", (pl.col("accrual") == 0) | (_STATUS == "active"), "is not an active's", "Move it to their rows."
        ),
        Rule("payroll", pl.col("payroll").is_null() | (_YEAR == 1), "is given after year 1", "Leave it blank."),
        Rule(
            "accrual",
            (pl.col("accrual") == 0) | (pl.col("payroll").sum() > 0),
            "is given with no payroll",
            "Give the actives' salaries in year 1, in a payroll column.",
        ),
    ),
)
