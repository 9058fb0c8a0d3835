"""What can be measured of an actual scheme at each yearly valuation along a path."""

from typing import Literal, NamedTuple

MeasureKind = Literal[
    "liability",
    "pensions",  # the liability without lump-sum sections
    "accrual_cost",  # the value of the next year's service
    "salary_value",  # the value of the next year's salaries
    "resignation",
    "retrenchment",
    "accrued",
    "benefits",
    "salaries",
]
LUMP_SUMS = ("resignation", "retrenchment", "accrued")  # the lump sums that would be paid on the day of the valuation
PAID = ("benefits", "salaries")  # the amounts that are paid in the year after the valuation, with no discounting


class ProjectedMeasure(NamedTuple):
    """A quantity to be measured, such as the liability for the pensioners."""

    kind: MeasureKind
    leaving: bool = False  # whether the actives are taken to leave
    # For the liability or benefits of only some members: their statuses at the extract's date.
    statuses: tuple[str, ...] | None = None

    def covers(self, status: str | None) -> bool:
        """Whether members of that status count. Supplied cash flows that have no status always do."""
        return self.statuses is None or status is None or status in self.statuses
