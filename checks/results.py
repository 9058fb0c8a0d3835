"""Finds results that cannot be true of any funded scheme, such as a funding level of 0.1% or a liability of 5.

Such a result means that a file was in other units than it seemed, or held only part of the fund or of the membership.
The limits are far wider than those of the warning in schemes.py, since a breach holds the month back. Amounts go in a
finding's `values`, which reports do not print.
"""

from dataclasses import dataclass
from datetime import date

import polars as pl

from fundline.checks.findings import Finding
from fundline.models.liabilities.optional_columns import has_values, optional_column

# The names by which these errors are waived. They arise only when a month is valued.
RESULT_CHECKS = ("small_liability", "large_liability", "low_funding_level", "high_funding_level", "sudden_change")

# A scheme near the end of its life can truly have assets of many times its liability, and must still be published.
_LOWEST_FUNDING_LEVEL = 0.02
_HIGHEST_FUNDING_LEVEL = 100
_USUAL_FUNDING_LEVELS = (0.25, 4)
_SUDDEN_MULTIPLE = 5
_SMALLEST_LIABILITY = 100
_SMALLEST_LIABILITY_FOR_A_MEMBER = 250  # on average, which is a pension of about 15 a year
_LARGEST_LIABILITY = 1e14
_NEW_SCHEMES_SHARE_OF_PAYROLL = 0.5  # a liability below this is no more than the first two or three years' accrual
_BEYOND_A_PERIOD = 100  # weekly amounts taken as yearly are out by 52, so a larger multiple points to a scale
_SCALES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
_TIMES_A_THOUSAND = {"thousand": "million", "million": "billion"}
_NEARLY_FUNDED = (0.4, 2)  # a scale is suggested only if it would give a funding level in this range

_FOR_STATEMENTS = "under [files.assets] in scheme.toml"
_FOR_EXTRACTS = "under [files.members] in scheme.toml"
_CHECK_FILES = "Compare the totals that `fundline map` gives for the extract and the statement with the accounts."


@dataclass(frozen=True)
class Liability:
    """A scheme's liability on one basis, with what is known of the size of its membership."""

    value: float
    members: float | None = None  # None for cash flows that were projected elsewhere
    payroll: float = 0.0

    @classmethod
    def of(cls, value: float, extract: pl.DataFrame) -> "Liability":
        """The liability of an extract, which lists members or else projected cash flows."""
        if "payments" in extract:
            return cls(value, payroll=extract.select(optional_column(extract, "payroll").max()).item() or 0.0)
        heads = extract["head_count"].fill_null(1.0) if has_values(extract, "head_count") else None
        members = float(len(extract) if heads is None else heads.sum())
        if not has_values(extract, "salary"):
            return cls(value, members)
        salaries = extract["salary"] if heads is None else extract["salary"] * heads
        return cls(value, members, float(salaries.filter(extract["status"] == "active").sum()))

    @property
    def is_of_new_scheme(self) -> bool:
        """Whether little has been earned yet. Opening payments and timing can then give any funding level."""
        return self.value < _NEW_SCHEMES_SHARE_OF_PAYROLL * self.payroll


@dataclass(frozen=True)
class Position:
    """A scheme's assets and liability on one basis, on one day."""

    day: date
    basis: str
    assets: float
    liability: Liability

    @property
    def funding_level(self) -> float:
        return self.assets / self.liability.value

    @property
    def is_usual(self) -> bool:
        low, high = _USUAL_FUNDING_LEVELS
        return low <= self.funding_level <= high

    def __str__(self) -> str:
        return f"assets of {self.assets:,.0f} and a liability of {self.liability.value:,.0f} at {self.day}"


def impossible_liability(liability: Liability) -> Finding | None:
    """An error if the liability is too small or too large for any scheme, whatever its assets."""
    found = f"a liability of {liability.value:,.2f}"
    if liability.value > _LARGEST_LIABILITY:
        problem = "the liability is larger than any scheme's, so the amounts may have been scaled up twice"
        return _error(
            "large_liability", problem, "Check the file's units, any scale that is set, and the basis.", found
        )
    smallest = max(_SMALLEST_LIABILITY, _SMALLEST_LIABILITY_FOR_A_MEMBER * (liability.members or 0))
    if liability.value < smallest and not liability.is_of_new_scheme:
        amounts = "the pensions and salaries" if liability.members else "the projected payments"
        problem = f"the liability is too small to be true, so {amounts} may be in thousands, millions or billions"
        remedy = "Ask what units the file is in, and give them as its scale under [files] in scheme.toml."
        return _error("small_liability", problem, remedy, found)
    return None


def impossible_funding_level(position: Position) -> Finding | None:
    """An error if the assets are under a fiftieth of the liability, or over a hundred times it.

    A new scheme may have next to no assets yet, or an opening payment that is many times its liability. So it has no
    lower limit, and its upper limit is set by its payroll.
    """
    liability = position.liability
    level = position.funding_level
    if level < _LOWEST_FUNDING_LEVEL and not liability.is_of_new_scheme:
        if level < 1 / _BEYOND_A_PERIOD:
            cause = (
                "The statement may be in thousands or millions, or list only a part of the fund, "
                "or the pensions may be in pence"
            )
        else:
            cause = (
                "The statement may list only a part of the fund, as when it leaves out a manager or a buy-in, "
                "or yearly pensions may have been taken as monthly, or be in pence"
            )
        problem = f"the assets are under a fiftieth of the liability on basis {position.basis}. {cause}"
        remedy = _CHECK_FILES
        for word, scale in _SCALES.items():
            if _NEARLY_FUNDED[0] < level * scale < _NEARLY_FUNDED[1]:
                remedy += f' If the statement is in {word}s, add `scale = "{word}"` {_FOR_STATEMENTS}.'
                if word in _TIMES_A_THOUSAND:
                    remedy += f' If the scale is "thousand" already, change it to "{_TIMES_A_THOUSAND[word]}".'
        if liability.members and _NEARLY_FUNDED[0] < level * 100 < _NEARLY_FUNDED[1]:
            remedy += f" If the pensions and salaries are all in pence, add `scale = 0.01` {_FOR_EXTRACTS}."
        return _error("low_funding_level", problem, remedy, str(position))
    if position.assets > _HIGHEST_FUNDING_LEVEL * max(
        liability.value, _NEW_SCHEMES_SHARE_OF_PAYROLL * liability.payroll
    ):
        problem = (
            f"the assets are over a hundred times the liability on basis {position.basis}. "
            "The pensions or payments may be in thousands or millions, the statement may be in pence or be "
            "scaled twice, or the extract may hold only a part of the membership"
        )
        remedy = _CHECK_FILES
        if any(_NEARLY_FUNDED[0] < level / scale < _NEARLY_FUNDED[1] for scale in _SCALES.values()):
            remedy += f" If the statement names a scale but is in whole units, add `scale = 1` {_FOR_STATEMENTS}."
        return _error("high_funding_level", problem, remedy, str(position))
    return None


def sudden_change(position: Position, earlier: Position) -> Finding | None:
    """An error if a usual funding level has become an unusual one, by rising or falling fivefold."""
    change = position.funding_level / earlier.funding_level
    if position.is_usual or not earlier.is_usual or 1 / _SUDDEN_MULTIPLE <= change <= _SUDDEN_MULTIPLE:
        return None
    if position.liability.is_of_new_scheme or earlier.liability.is_of_new_scheme:
        return None
    asset_growth = position.assets / earlier.assets
    liability_growth = position.liability.value / earlier.liability.value
    if max(asset_growth, 1 / asset_growth) > max(liability_growth, 1 / liability_growth):
        cause = "The assets have moved most: a statement may list only a part of the fund, or a cash flow be too large"
    else:
        cause = (
            "The liability has moved most: an extract may hold only a part of the membership, "
            "or give amounts for another period"
        )
    direction = "risen" if change > 1 else "fallen"
    problem = f"the funding level on basis {position.basis} has {direction} over fivefold since {earlier.day}. {cause}"
    return _error("sudden_change", problem, _CHECK_FILES, str(position), str(earlier))


def _error(check: str, problem: str, remedy: str, *found: str) -> Finding:
    return Finding(problem, remedy, values=found, kind="plausibility", check=check)
