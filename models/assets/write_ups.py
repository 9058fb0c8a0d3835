"""Jackson and Hamilton's classes I to III, for the fund as a whole: book value, and an account added to it.

Realised gains are in book value already, so each method takes them out of its account.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from fundline.models.assets.history import Values, Working, Year, moving_weights, reached
from fundline.models.assets.holdings import Lacks
from fundline.models.lineage.terms import Term, greater, lesser, total

Step = Callable[[Term, Year | None, Year], Term | float]  # from the last account and the period, to the next


def _with_account(work: Working, step: Step) -> Values:
    account = work.figure("adjustment_account", first := work.years[0], step(Term.of(0), None, first))
    yield first["book_value"] + account
    for before, year in work.periods():
        account = work.figure("adjustment_account", year, step(account, before, year))
        yield year["book_value"] + account


def _unreleased(account: Term, before: Year | None, year: Year) -> Term:
    """What is recognised and has not reached book value. Gains use up a write-up, and losses a write-down."""
    if before is None:
        return account
    if account.value < 0:
        return lesser(account - lesser(year["realised_gains"], 0), 0)
    return greater(account - greater(year["realised_gains"], 0), 0)


def resting_on(value: Term, *settings: Term) -> Term:
    """For settings that shape a formula without appearing in it."""
    return replace(
        value, inputs={**value.inputs, **{name: node for each in settings for name, node in each.inputs.items()}}
    )


def book_value(work: Working) -> Values:
    return (year["book_value"] for year in work.years)


def book_with_higher_interest(work: Working) -> Values:
    return (resting_on(each, work.given("interest_change")) for each in book_value(work))


def judged_adjustments(work: Working) -> Values:
    if not work.setting("adjustments"):
        raise Lacks("the setting adjustments")
    return _with_account(
        work, lambda account, *period: total([_unreleased(account, *period), *work.dated("adjustments", *period)])
    )


def wash_sales(work: Working) -> Values:
    def step(account: Term, before: Year | None, year: Year) -> Term:
        wanted = (1 - work.given("margin")) * year["market_value"] - year["book_value"]
        return greater(_unreleased(account, before, year), wanted)

    return _with_account(work, step)


def judged_levels(work: Working) -> Values:
    def step(account: Term, before: Year | None, year: Year) -> Term:
        levels = work.dated("levels", before, year)
        if levels and (year.length != 1 or levels[-1].formula != f"levels[{year.date}]"):
            raise Lacks(f"a year end of the history at the date of {levels[-1].formula}")
        return levels[-1] * year.unrealised if levels else _unreleased(account, before, year)

    if not work.setting("levels"):
        raise Lacks("the setting levels")
    return _with_account(work, step)


def assumed_growth(work: Working, with_income: bool) -> Values:
    """II.a writes up by a rate of growth, and II.b by a total yield, from which the income is then taken."""
    of_equities = work.setting("scope") == "equities"
    if work.setting("scope") is None and not (of_equities := "equity_book_value" in work.years[0].items):
        work.note("Applied to the whole fund, since the history does not show the equities apart.")

    def item(year: Year, name: str) -> Term:
        return year[f"equity_{name}" if of_equities else name]

    def step(account: Term, before: Year | None, year: Year) -> Term | float:
        judged = work.dated("adjustments", before, year)
        if before is None:
            at_market = work.setting("start") == "market"
            return total([item(year, "market_value") - item(year, "book_value") if at_market else 0.0, *judged])  # type: ignore[no-any-return]
        opening, closing = item(before, "book_value"), item(year, "book_value")
        if work.setting("release") == "disposals":
            kept = account * (1 - lesser(item(year, "disposals") / ((opening + closing) / 2), 1))
        else:
            kept = account - item(year, "realised_gains")
        grown: Term = total([kept + year.share_of(work.given("rate")) * (opening + account), *judged])
        if with_income:
            grown -= item(year, "income")
        return lesser(grown, cap * item(year, "market_value") - closing) if (cap := work.setting("cap")) else grown

    return _with_account(work, step)


def share_of_excess(work: Working) -> Values:
    """The margin is for write-ups. The value is written down once it is above market value."""

    def step(account: Term, before: Year | None, year: Year) -> Term:
        if before is None:
            return account
        kept = work.figure("unreleased", year, _unreleased(account, before, year))
        market, carried = year["market_value"], year["book_value"] + kept
        excess = greater(market - (1 + work.given("margin")) * carried, 0) + lesser(market - carried, 0)
        return kept + year.share_of(work.given("share")) * excess

    return _with_account(work, step)


def offset(work: Working) -> Values:
    def step(account: Term, before: Year | None, year: Year) -> Term:
        if before is None:
            return account
        with_interest = account * (1 + year.share_of(work.interest(before)))
        kept = work.figure("unreleased", year, _unreleased(with_interest, before, year))
        write_up = year.share_of(work.given("share")) * (year.unrealised - kept)
        work.offsets[year.date] = work.figure("write_up", year, write_up)
        return kept + work.offsets[year.date]

    return _with_account(work, step)


def yearly_shares(work: Working) -> tuple[list[float], list[Term]]:
    """With the settings that they come from."""
    if weights := work.setting("weights"):
        return [each.value / sum(each.value for each in weights.values()) for each in weights.values()], [
            *weights.values()
        ]
    years = work.given("years")
    return [1 / years.value] * int(years.value), [years]


def deferred(work: Working, gains: Sequence[Term]) -> Term:
    """The part of each period's gain that is not yet recognised."""
    shares, settings = yearly_shares(work)
    due = reached([year.length for year in work.years[1 : len(gains) + 1]], shares)
    waiting = (round(1 - share, 12) * gain for share, gain in zip(due, gains, strict=True) if share < 1)
    return resting_on(Term.of(total(waiting)), *settings)


def spread_appreciation(work: Working, as_offset: bool) -> Values:
    """A gain is spread from the year in which it arises, realised or not. The first year's has all before it."""
    gains: list[Term] = []

    def step(account: Term, before: Year | None, year: Year) -> Term:
        if before is None:
            return account
        arising = year.unrealised + year["realised_gains"]
        gains.append(work.figure("appreciation", year, arising - before.unrealised if gains else arising))
        closing = year.unrealised - deferred(work, gains)
        if as_offset:
            work.offsets[year.date] = work.figure("write_up", year, closing - account + year["realised_gains"])
        return closing

    return _with_account(work, step)


def average_appreciation(work: Working, less_realised: bool) -> Values:
    """Blankley takes from each earlier year's appreciation the gains realised since."""
    shares, settings = yearly_shares(work)
    for count, year in enumerate(work.years, 1):
        past, parts = work.years[:count], []
        for at, weight in enumerate(moving_weights([each.length for each in past], shares)):
            if weight:
                later = past[at + 1 :] if less_realised else []
                amount = (
                    past[at].unrealised - total(each["realised_gains"] for each in later)
                    if later
                    else past[at].unrealised
                )
                if later and work.setting("scale_by_book"):
                    amount = amount * year["book_value"] / past[at]["book_value"]
                parts.append(weight * amount)
        yield resting_on(year["book_value"] + work.given("share") * total(parts), *settings)


def lower_of_book_and_market(work: Working) -> Values:
    return (lesser(year["book_value"], year["market_value"]) for year in work.years)


def credibility(work: Working) -> Values:
    if work.setting("reason") is None:
        work.note("The share is the paper's example, and no judgement on this fund.")
    return (year["book_value"] + work.given("share") * year.unrealised for year in work.years)


def book_or_share_of_market(work: Working) -> Values:
    return (greater(year["book_value"], work.given("share") * year["market_value"]) for year in work.years)
