"""The tests by which Jackson and Hamilton (1968) compare asset valuation methods, as `fundline study assets` runs them.

They ask three things: how smooth the contributions would have been under a method, how well its values fit market
value, and how much it matters whether market value is taken yearly, quarterly or monthly.

A fund's history is its past accounts, with a `FundYear` for each date. Amounts are `Term`s: numbers that carry their
formula and inputs, for the audit trail. `record_figure` keeps a step of the working under a name, and returns its value
unchanged. `greater` and `total` are max and sum for terms, and `call` applies any other function to a term.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from fundline.models.arrays import Number
from fundline.models.assets.history import FundYear, MethodContext, Values
from fundline.models.lineage.terms import Term, call, greater, total

BOND_YIELD = 0.05  # the default interest on any difference that a method makes to the contributions
_POINTS_ABOVE_MARKET = 3
_PENALTY_THRESHOLDS = (0.9, 0.85, 0.8)  # shares of market value; a value scores a point for each that it is below
_TOLERANCE = 1e-9  # smaller differences are rounding


@dataclass(frozen=True)
class MethodOutcome:
    """A fund's history as it would have been under one method, and the method's value at each of its dates."""

    years: list[FundYear]
    values: list[Term]


def replay_with_method(
    context: MethodContext,
    method: Callable[[MethodContext], Values],
    standard: Sequence[Term],
    amortisation: Term,
    bond_yield: Term,
) -> MethodOutcome:
    """Replay a fund's history with each year's contributions set on a method's value of the assets.

    The contributions that were really paid are taken to have been set on the `standard` values, of which there is
    one for each date. `amortisation` is the cut in a year's contributions for each extra 1 of asset value.
    Any difference in contributions is paid in mid-year into extra bonds, which stay at par:

        contributions = max(paid - amortisation * (method's opening value - standard opening value), 0)
        extra income = bond_yield * (opening extra bonds + (contributions - paid) / 2)
        extra bonds = opening extra bonds + contributions - paid + extra income

    The method then values the fund with those bonds in it.
    """
    actual_years = list(context.years)
    replay = replace(context, years=actual_years[:1], actual_years=actual_years, offsets={})
    # The replay starts with the first year alone. The method is a generator that reads one more year at each `next`,
    # so it sees each year that is appended below.
    method_values = method(replay)
    values = [replay.record_figure("tested_value", actual_years[0], next(method_values))]
    extra_bonds = Term.of(0)
    # Each year is paired with the standard value at its start, so the last standard value is left over.
    for year, opening_standard in zip(actual_years[1:], standard, strict=False):
        paid = year["contributions"]
        excess_value = values[-1] - opening_standard.named("standard_value")
        offset = replay.offsets.get(replay.years[-1].date)  # last year's write-up, if it comes off contributions
        due = _contributions_due(paid, excess_value, offset, amortisation)
        contributions = replay.record_figure("tested_contributions", year, due)
        extra_income = replay.record_figure(
            "extra_income", year, bond_yield * (extra_bonds + (contributions - paid) / 2)
        )
        extra_bonds = replay.record_figure("extra_bonds", year, extra_bonds + contributions - paid + extra_income)

        items = {**year.items, "contributions": contributions}
        additions = {"market_value": extra_bonds, "book_value": extra_bonds, "income": extra_income}
        for name, addition in additions.items():
            if name in year.items:
                items[name] = replay.record_figure(f"tested_{name}", year, year[name] + addition)
        replay.years.append(replace(year, items=items))
        values.append(replay.record_figure("tested_value", year, next(method_values)))
    return MethodOutcome(replay.years, values)


def _contributions_due(paid: Term, excess_value: Term, offset: Term | None, amortisation: Term) -> Term:
    """Return a year's contributions under a method whose opening value exceeds the standard by `excess_value`.

    An `offset` is a write-up that the method takes off the contributions in full, so it is not amortised as well.
    """
    if offset is None:
        return greater(paid - amortisation * excess_value, 0)
    return greater(paid - amortisation * (excess_value - offset) - offset, 0)


def mean_absolute(deviations: Sequence[Number]) -> Number:
    return total(call("abs", abs, deviation) for deviation in deviations) / len(deviations)


def root_mean_square(deviations: Sequence[Number]) -> Number:
    return (total(deviation**2 for deviation in deviations) / len(deviations)) ** 0.5


def penalty_points(share_of_market: float) -> int:
    """Return the penalty points for one year end, given the method's value as a share of market value.

    A value above market value scores three. A lower one scores a point for each of 90%, 85% and 80% that it is below.
    """
    if share_of_market > 1 + _TOLERANCE:
        return _POINTS_ABOVE_MARKET
    return sum(1 for threshold in _PENALTY_THRESHOLDS if share_of_market < threshold - _TOLERANCE)


def ranks(scores: Mapping[str, float]) -> dict[str, int]:
    """Return each method's rank, with 1 for the lowest score. Methods that tie share the better rank."""
    rank_by_method = {}
    for method, score in scores.items():
        lower_scores = [other for other in scores.values() if other < score - _TOLERANCE]
        rank_by_method[method] = 1 + len(lower_scores)
    return rank_by_method


def unbeaten(scores: Mapping[str, tuple[float, float]]) -> set[str]:
    """Return the methods that no other method beats, given each one's scores for smoothness and for fit to market.

    Low scores are good. One method beats another if it is no worse on either score, and is better on at least one.
    """
    methods = set()
    for method, own_scores in scores.items():
        if not any(_beats(rival_scores, own_scores) for rival_scores in scores.values()):
            methods.add(method)
    return methods


def _beats(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """Return whether the first pair of scores is as low as the second on both counts, and lower on one."""
    leads = [second_score - first_score for first_score, second_score in zip(first, second, strict=True)]
    return min(leads) >= -_TOLERANCE and max(leads) > _TOLERANCE


def sampled_values(month_ends: Sequence[Number]) -> dict[str, Number]:
    """Return a plan year's asset value when market value is taken once, four times and twelve times in the year.

    `month_ends` holds thirteen market values: the one that opens the year, and then one at the end of each month.
    """
    quarter_starts = month_ends[:12:3]
    return {
        "annual": month_ends[0],
        "quarterly": total(quarter_starts) / 4,
        "monthly": total(month_ends[1:]) / 12,
    }
