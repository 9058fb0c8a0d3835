"""Jackson and Hamilton's tests: of smoothness, of fit with market value, and of how often to take that value."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from fundline.models.arrays import Number
from fundline.models.assets.history import Values, Working, Year
from fundline.models.lineage.terms import Term, call, greater, total

BOND_YIELD = 0.05  # earned on the contributions that a method adds, or lost on those that it saves
_LOWER_BOUNDS, _ABOVE_MARKET, _ROUNDING = (0.9, 0.85, 0.8), 3, 1e-9


@dataclass(frozen=True)
class MethodOutcome:
    """A history as it would have been under one method."""

    years: list[Year]
    values: list[Term]


def fed_back(
    work: Working, method: Callable[[Working], Values], standard: Sequence[Term], amortisation: Term, bond_yield: Term
) -> MethodOutcome:
    """The contributions that were paid are taken to have been set on the `standard` values.

    Each year's changes by `amortisation` times the difference at its start, and cannot fall below nil.
    """
    history = list(work.years)
    work = replace(work, years=history[:1], as_given=history, offsets={})
    stream, extra = method(work), Term.of(0)
    values = [work.figure("tested_value", history[0], next(stream))]
    for year, usual in zip(history[1:], standard, strict=False):
        counted, paid = values[-1] - usual.named("standard_value"), year["contributions"]
        if offset := work.offsets.get(work.years[-1].date):
            due = paid - amortisation * (counted - offset) - offset
        else:
            due = paid - amortisation * counted
        contributions = work.figure("tested_contributions", year, greater(due, 0))
        interest = work.figure("extra_income", year, bond_yield * (extra + (contributions - paid) / 2))
        extra = work.figure("extra_bonds", year, extra + contributions - paid + interest)
        added = {"market_value": extra, "book_value": extra, "income": interest}
        changed = {
            name: work.figure(f"tested_{name}", year, year[name] + each)
            for name, each in added.items()
            if name in year.items
        }
        work.years.append(replace(year, items={**year.items, **changed, "contributions": contributions}))
        values.append(work.figure("tested_value", year, next(stream)))
    return MethodOutcome(work.years, values)


def mean_absolute(deviations: Sequence[Number]) -> Number:
    return total(call("abs", abs, each) for each in deviations) / len(deviations)


def root_mean_square(deviations: Sequence[Number]) -> Number:
    return (total(each**2 for each in deviations) / len(deviations)) ** 0.5


def penalty(share_of_market: float) -> int:
    """For one year end."""
    if share_of_market > 1 + _ROUNDING:
        return _ABOVE_MARKET
    return sum(share_of_market < bound - _ROUNDING for bound in _LOWER_BOUNDS)


def ranks(scores: Mapping[str, float]) -> dict[str, int]:
    """From the lowest. Those that tie share the better rank."""
    return {name: 1 + sum(other < score - _ROUNDING for other in scores.values()) for name, score in scores.items()}


def unbeaten(scores: Mapping[str, tuple[float, float]]) -> set[str]:
    """Those for which no other is as good on both counts, and better on one."""

    def beats(one: tuple[float, float], other: tuple[float, float]) -> bool:
        gains = [theirs - ours for ours, theirs in zip(one, other, strict=True)]
        return min(gains) >= -_ROUNDING and max(gains) > _ROUNDING

    return {name for name, score in scores.items() if not any(beats(each, score) for each in scores.values())}


def sampled_values(month_ends: Sequence[Number]) -> dict[str, Number]:
    """A plan year's asset value, by how often it is taken. There are thirteen values, from the one that opens it."""
    return {"annual": month_ends[0], "quarterly": total(month_ends[:12:3]) / 4, "monthly": total(month_ends[1:]) / 12}
