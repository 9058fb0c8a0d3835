"""Finds rates of mortality, and of improvement, that no population has.

The limits are wide enough for every table of mortality in the Society of Actuaries' collection, from India's in 1901
to those of today's annuitants. A table outside them gets a warning. It is an error, which can be waived, only if it is
far outside them and has the many different rates of a real table. A few level rates are plainly a deliberate test.

Each `problem` here lacks its subject, since only the caller knows which setting names the table.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fundline.checks.findings import Finding, Severity
from fundline.models.arrays import Floats, Ints

MORTALITY_CHECK = "mortality_rates"
IMPROVEMENTS_CHECK = "improvement_rates"

# For each range of ages, the least and the most that the average rate of mortality can be.
_LIMITS = {
    range(20, 50): (0.00005, 0.08),
    range(50, 60): (0.0005, 0.1),
    range(60, 70): (0.001, 0.15),
    range(70, 80): (0.002, 0.25),
    range(80, 90): (0.01, 0.5),
    range(90, 100): (0.05, 1.0),
}
_FAR = 2  # a rate is far outside a limit if it is beyond it by this factor
_MOST_RATES_IN_A_TEST = 4  # a table with no more different rates than this is plainly invented
_OLD = 50  # from this age, somebody dies in every year of age
_ZEROS_IN_PADDING = 3  # an ungraduated table may have a zero or two, where there were few lives
_LAST_AGE_THAT_MATTERS = 105
_JUMP = 5  # a rate that is this many times both of its neighbours, or as far below them, is likely to be mistyped

# For the average improvement at these ages, in a table's last year.
_PENSION_AGES = range(55, 86)
_LEAST_IMPROVEMENT, _HIGH_IMPROVEMENT, _MOST_IMPROVEMENT = 0.003, 0.04, 0.08
_UNUSUAL_YEAR = 0.06  # how far a year's mortality may be from the average of the years on either side


def is_too_low(age: int, rate: float) -> bool:
    """Whether a rate of mortality is below what any population has at that age."""
    return rate < max((least for ages, (least, _) in _LIMITS.items() if ages.start <= age), default=0)


def implausible_mortality(ages: Ints, qx: Floats) -> list[Finding]:
    """The first thing that is wrong with a table's rates, as a list of one finding, or of none."""
    is_reached = np.cumsum(qx >= 1) == 0  # nobody lives to the ages after a rate of 1
    ages, qx = ages[is_reached], qx[is_reached]
    is_a_test = len(np.unique(qx)) <= _MOST_RATES_IN_A_TEST
    findings = [*_outside_limits(ages, qx, is_a_test), *_zeros(ages, qx, is_a_test), *_jumps(ages, qx)]
    return sorted(findings, key=lambda finding: finding.severity != "error")[:1]


def _outside_limits(ages: Ints, qx: Floats, is_a_test: bool) -> Iterator[Finding]:
    for band, (least, most) in _LIMITS.items():
        is_in_band = _is_among(ages, band) & (qx > 0)
        if not is_in_band.any():
            continue
        average = float(qx[is_in_band].mean())
        if least <= average <= most:
            continue
        is_far = not least / _FAR <= average <= most * _FAR
        bound = f"less than {least:g}" if average < least else f"more than {most:g}"
        where = f"ages {ages[is_in_band][0]} to {ages[is_in_band][-1]}"
        problem = f"has an average rate of {average:.2g} at {where}, where no population has {bound}"
        remedy = (
            "Use a real table, unless this one is a test." if is_a_test else _likely_slip(ages, qx, average < least)
        )
        yield _finding(problem, remedy, "error" if is_far and not is_a_test else "warning", MORTALITY_CHECK)


def _likely_slip(ages: Ints, qx: Floats, is_low: bool) -> str:
    adult_rates = qx[ages >= min(_OLD, ages[0] + len(ages) // 2)]
    rises_with_age = adult_rates[-1] > _FAR * adult_rates[0]
    if is_low and rises_with_age:
        return "The rates may have been divided by 100 or 1,000 once too often. Give a chance of 1.2% as 0.012."
    if is_low:
        return "They do not rise with age, so they may be improvements. Give the chance of dying within a year."
    if adult_rates[0] > 0.5:
        return "They may be chances of survival, or factors. Give the chance of dying within a year, which is 1 - px."
    return "They may be in per cent, or beside the wrong ages. Give a chance of 1.2% as 0.012."


def _zeros(ages: Ints, qx: Floats, is_a_test: bool) -> Iterator[Finding]:
    is_zero = (qx == 0) & (ages >= _OLD)
    if not is_zero.any():
        return
    follows_deaths = np.cumsum(qx) > 0
    padding = is_zero & follows_deaths & (ages <= _LAST_AGE_THAT_MATTERS)
    is_padded = np.convolve(padding, np.ones(_ZEROS_IN_PADDING)).max() >= _ZEROS_IN_PADDING
    first, last = ages[is_zero][[0, -1]]
    where = f"age {first}" if first == last else f"{is_zero.sum()} ages from {first} to {last}"
    remedy = "Give the true rates, or end the table at its last true rate."
    severity: Severity = "error" if is_padded and not is_a_test else "warning"
    yield _finding(f"has a rate of 0 at {where}, so nobody would die then", remedy, severity, MORTALITY_CHECK)


def _jumps(ages: Ints, qx: Floats) -> Iterator[Finding]:
    before, rate, after = qx[:-2], qx[1:-1], qx[2:]
    is_out_of_line = (rate > _JUMP * np.maximum(before, after)) | (rate * _JUMP < np.minimum(before, after))
    for age in ages[1:-1][is_out_of_line & (ages[1:-1] >= _OLD)]:
        problem = f"has a rate at age {age} that is far out of line with the ages on either side"
        yield _finding(problem, "Check its decimal point.", "warning", MORTALITY_CHECK)


def implausible_improvements(ages: Ints, rates: Floats, is_level: bool = False) -> list[Finding]:
    """What is wrong with the improvements for a table's last year, which continue for ever.

    One level rate that the user has typed may be as low as they like.
    """
    at_pension_ages = rates[_is_among(ages, _PENSION_AGES)]
    average = float((at_pension_ages if len(at_pension_ages) else rates).mean())
    remedy = "Give each year's own fall in mortality, and not the total since the base year. Write 1.25% as 0.0125."
    problem = f"has mortality falling by {average:.2%} a year for ever"
    if average > _HIGH_IMPROVEMENT:
        severity: Severity = "error" if average > _MOST_IMPROVEMENT else "warning"
        return [
            _finding(
                f"{problem}, which is faster than any population has kept up", remedy, severity, IMPROVEMENTS_CHECK
            )
        ]
    if is_level:
        return []
    if len(ages) > 1 and ages[-1] < _PENSION_AGES[-1]:
        problem = f"stops at age {ages[-1]}, so the improvements for that age are used at every older age"
        return [_finding(problem, "Check that the file is complete.", "warning", IMPROVEMENTS_CHECK)]
    if 0 < average < _LEAST_IMPROVEMENT:
        remedy = "Check that the rates are not 10 or 100 times too small. Write 1.25% as 0.0125."
        return [_finding(f"has mortality falling by only {average:.3%} a year", remedy, "warning", IMPROVEMENTS_CHECK)]
    if average < -_LEAST_IMPROVEMENT:
        remedy = "Give a fall in mortality as a positive rate."
        return [
            _finding(f"has mortality rising by {-average:.2%} a year for ever", remedy, "warning", IMPROVEMENTS_CHECK)
        ]
    return []


def unusual_base_year(ages: Ints, into_year: Floats, out_of_year: Floats) -> list[Finding]:
    """A warning if improvements are measured from a year such as 2020, whose own mortality was unusual.

    The arguments are the improvements at each age into the base year, and into the year after it.
    """
    over_neighbours = np.sqrt((1 - into_year) / (1 - out_of_year))[_is_among(ages, _PENSION_AGES)]
    excess = float(over_neighbours.mean()) - 1 if len(over_neighbours) else 0
    if abs(excess) <= _UNUSUAL_YEAR:
        return []
    problem = f"is measured from a base_year whose mortality was {excess:+.0%} against the years on either side"
    remedy = "Unless the base table has that year's own deaths, use a table and base_year from an ordinary year."
    return [_finding(problem, remedy, "warning", IMPROVEMENTS_CHECK)]


def _is_among(ages: Ints, band: range) -> NDArray[np.bool_]:
    return (ages >= band.start) & (ages < band.stop)


def _finding(problem: str, remedy: str, severity: Severity, check: str) -> Finding:
    return Finding(problem, remedy, severity=severity, kind="plausibility", check=check)
