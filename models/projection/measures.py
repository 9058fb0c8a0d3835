"""What can be measured of an actual scheme at each yearly valuation along a path."""

from typing import Literal, NamedTuple

MeasureKind = Literal[
    "liability",  # the value of the benefits for past service
    "pensions",  # the liability without lump-sum sections
    "accrual_cost",  # the value of the next year's service
    "salary_value",  # the value of the next year's salaries
    "resignation",  # the lump sums that would be paid if every active member resigned
    "retrenchment",  # the lump sums that would be paid if every active member were made redundant
    "accrued",  # the lump sums that have accrued to date
    "benefits",  # the benefits paid in the next year
    "salaries",  # the salaries paid in the next year
]
LUMP_SUMS = ("resignation", "retrenchment", "accrued")  # the lump sums that would be paid on the day of the valuation
PAID = ("benefits", "salaries")  # the amounts that are paid in the year after the valuation, with no discounting


class ProjectedMeasure(NamedTuple):
    """A quantity to be measured, such as the liability."""

    kind: MeasureKind
    leaving: bool = False  # whether the actives are taken to leave
