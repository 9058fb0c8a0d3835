"""The asset valuation methods that start from the whole fund's book value, and write it up or down.

They are in classes I to III of Jackson and Hamilton (1968), appendix II, whose codes the docstrings give.
Each method generates one value for each date of the fund's history, which is its past accounts. The formulas use:

    M  market value                          B  book value
    U  unrealised appreciation, M - B        R  the period's realised gains
    A  the adjustment account, added to B    t  the period's length in years

A prime, as in A', marks the value at the start of the period. Words such as `share` are the method's settings.

A gain enters book value when it is realised, so it must then leave the account or be counted twice.
"Unreleased A'" is the opening account after that deduction, as `_unreleased` works it out.

A method's `context` contains the history and the settings. Amounts are `Term`s: numbers that carry their formula and
inputs, for the audit trail. `greater`, `lesser` and `total` are max, min and sum for terms. `context.record_figure`
keeps a step of the working under a name, and `citing` adds a setting to a term's inputs. Neither changes the value.
"""

from collections.abc import Callable, Sequence

from fundline.models.assets.history import FundYear, MethodContext, Values, citing
from fundline.models.assets.holdings import MissingInput
from fundline.models.assets.spreading import moving_average_weights, unrecognised_gains, yearly_schedule
from fundline.models.lineage.terms import Term, greater, lesser, total

# Gives the closing account from the opening account, the previous year and this year.
# At the history's first date, the opening account is nil and the previous year is None.
AccountRule = Callable[[Term, FundYear | None, FundYear], Term]


def _book_value_plus_account(context: MethodContext, closing_account: AccountRule) -> Values:
    """Generate B + A at each date, where `closing_account` carries A from one date to the next."""
    first = context.years[0]
    first_account = closing_account(Term.of(0), None, first)  # nothing is brought forward, and no year comes before
    account = context.record_figure("adjustment_account", first, first_account)
    yield first["book_value"] + account
    for previous, year in context.periods():
        account = context.record_figure("adjustment_account", year, closing_account(account, previous, year))
        yield year["book_value"] + account


def _unreleased(account: Term, previous: FundYear | None, year: FundYear) -> Term:
    """Return the part of the opening account that has not passed into book value during the period.

    Realised gains use up a write-up, and realised losses use up a write-down. Neither takes the account past nil.
    """
    if previous is None:
        return account
    if account.value < 0:
        return lesser(account - lesser(year["realised_gains"], 0), 0)
    return greater(account - greater(year["realised_gains"], 0), 0)


def book_value(context: MethodContext) -> Values:
    """Method I.a: the value is B."""
    for year in context.years:
        yield year["book_value"]


def judged_adjustments(context: MethodContext) -> Values:
    """Method I.b: the value is B + A, where A = unreleased A' + the `adjustments` dated within the period."""
    if not context.setting("adjustments"):
        raise MissingInput("the setting adjustments")

    def closing_account(account: Term, previous: FundYear | None, year: FundYear) -> Term:
        unreleased = _unreleased(account, previous, year)
        return Term.of(total([unreleased, *context.judgements_within("adjustments", previous, year)]))

    return _book_value_plus_account(context, closing_account)


def wash_sales(context: MethodContext) -> Values:
    """Method I.c: the value is B + A, where A = max(unreleased A', (1 - margin) * M - B).

    The account stands for the gains that would be realised by selling securities and buying them straight back,
    whenever the value falls more than `margin` below market value.
    """

    def closing_account(account: Term, previous: FundYear | None, year: FundYear) -> Term:
        least_account = (1 - context.required_setting("margin")) * year["market_value"] - year["book_value"]
        return greater(_unreleased(account, previous, year), least_account)

    return _book_value_plus_account(context, closing_account)


def book_with_higher_interest(context: MethodContext) -> Values:
    """Method I.d: the value is B. The basis separately raises its discount rate by `interest_change`."""
    for value in book_value(context):
        yield citing(value, context.required_setting("interest_change"))


def assumed_growth(context: MethodContext, rate_includes_income: bool) -> Values:
    """Methods II.a and II.b: the value is B + A, and is written up at an assumed `rate`.

        II.a  A = A' - R + t * rate * (B' + A') + adjustments
        II.b  A = A' - R + t * rate * (B' + A') + adjustments - income

    II.b's rate is a total yield, so the income, which is in book value already, comes off. Other settings vary this:

        scope    "equities" takes M, B, R and income from the equities alone, in working out A.
        start    "market" opens the account at M - B, in place of nil.
        release  "disposals" cuts A' by the fraction of the mean book value that was sold, in place of deducting R.
        cap      A is at most cap * M - B.
    """
    prefix = "equity_" if _applies_to_equities_only(context) else ""

    def item(year: FundYear, name: str) -> Term:
        return year[prefix + name]

    def first_account(year: FundYear) -> Term:
        adjustments = context.judgements_within("adjustments", previous=None, year=year)
        account = Term.of(0)
        if context.setting("start") == "market":
            account = item(year, "market_value") - item(year, "book_value")
        return Term.of(total([account, *adjustments]))

    def closing_account(account: Term, previous: FundYear | None, year: FundYear) -> Term:
        if previous is None:
            return first_account(year)
        adjustments = context.judgements_within("adjustments", previous, year)
        opening_book = item(previous, "book_value")
        closing_book = item(year, "book_value")
        if context.setting("release") == "disposals":
            mean_book = (opening_book + closing_book) / 2
            fraction_sold = lesser(item(year, "disposals") / mean_book, 1)
            carried_forward = account * (1 - fraction_sold)
        else:
            carried_forward = account - item(year, "realised_gains")
        write_up = year.pro_rata(context.required_setting("rate")) * (opening_book + account)
        closing: Term = total([carried_forward + write_up, *adjustments])
        if rate_includes_income:
            closing -= item(year, "income")
        cap = context.setting("cap")
        if cap is None:
            return closing
        return lesser(closing, cap * item(year, "market_value") - closing_book)

    return _book_value_plus_account(context, closing_account)


def _applies_to_equities_only(context: MethodContext) -> bool:
    """Return whether the write-up applies to the equities alone.

    The setting `scope` decides. If it is not set, the answer is yes when the history gives the equities' book value.
    """
    scope: str | None = context.setting("scope")
    if scope is not None:
        return scope == "equities"
    if "equity_book_value" in context.years[0].items:
        return True
    context.note("Applied to the whole fund, since the history does not show the equities apart.")
    return False


def share_of_excess(context: MethodContext) -> Values:
    """Method III.b: the value is B + A, and moves part of the way towards market value each year.

        V = B + unreleased A'
        A = unreleased A' + t * share * (max(M - (1 + margin) * V, 0) + min(M - V, 0))

    The margin applies only to write-ups. The value is written down as soon as it is above market value.
    """

    def closing_account(account: Term, previous: FundYear | None, year: FundYear) -> Term:
        if previous is None:
            return account
        unreleased = context.record_figure("unreleased", year, _unreleased(account, previous, year))
        market_value = year["market_value"]
        carried_value = year["book_value"] + unreleased
        excess = greater(market_value - (1 + context.required_setting("margin")) * carried_value, 0)
        shortfall = lesser(market_value - carried_value, 0)
        return unreleased + year.pro_rata(context.required_setting("share")) * (excess + shortfall)

    return _book_value_plus_account(context, closing_account)


def offset_to_contributions(context: MethodContext) -> Values:
    """Method III.c: the value is B + A, and each write-up is taken off the next year's contributions.

        write-up = t * share * (U - C)
        A = C + write-up

    C is the account carried forward: the unreleased part of A' * (1 + t * i), where i is the valuation rate.
    """

    def closing_account(account: Term, previous: FundYear | None, year: FundYear) -> Term:
        if previous is None:
            return account
        with_interest = account * (1 + year.pro_rata(context.interest_after(previous)))
        unreleased = context.record_figure("unreleased", year, _unreleased(with_interest, previous, year))
        share = year.pro_rata(context.required_setting("share"))
        write_up = context.record_figure("write_up", year, share * (year.unrealised_appreciation - unreleased))
        context.offsets[year.date] = write_up
        return unreleased + write_up

    return _book_value_plus_account(context, closing_account)


def spread_appreciation(context: MethodContext, offsets_contributions: bool) -> Values:
    """Methods III.d and III.i: the value is B + A, and each period's appreciation is recognised over several years.

        appreciation = U + R - U'
        A = U - the appreciation that is not yet recognised

    A gain is thus spread from the period in which it arises, whether or not it is realised. The first period's
    appreciation is U + R, so it takes in all that arose before the history began. III.d sets `offsets_contributions`,
    and the period's write-up of A - A' + R is then taken off the next year's contributions.
    """
    appreciation_by_period: list[Term] = []

    def closing_account(account: Term, previous: FundYear | None, year: FundYear) -> Term:
        if previous is None:
            return account
        appreciation = year.unrealised_appreciation + year["realised_gains"]
        is_first_period = not appreciation_by_period
        if not is_first_period:
            appreciation -= previous.unrealised_appreciation
        appreciation_by_period.append(context.record_figure("appreciation", year, appreciation))
        closing = year.unrealised_appreciation - unrecognised_gains(context, appreciation_by_period)
        if offsets_contributions:
            context.offsets[year.date] = context.record_figure(
                "write_up", year, closing - account + year["realised_gains"]
            )
        return closing

    return _book_value_plus_account(context, closing_account)


def average_appreciation(context: MethodContext, less_realised_gains: bool) -> Values:
    """Method III.e and Blankley's method: the value is B + share * (a moving average of U).

    Blankley's method sets `less_realised_gains`, which first deducts from each earlier U the gains realised since.
    """
    schedule = yearly_schedule(context)
    for count, year in enumerate(context.years, 1):
        years_so_far = context.years[:count]
        weights = moving_average_weights([past.length for past in years_so_far], schedule.shares)
        weighted_appreciation = []
        for position, weight in enumerate(weights):
            if not weight:
                continue
            if less_realised_gains:
                appreciation = _appreciation_not_since_realised(context, years_so_far[position:])
            else:
                appreciation = years_so_far[position].unrealised_appreciation
            weighted_appreciation.append(weight * appreciation)
        value = year["book_value"] + context.required_setting("share") * total(weighted_appreciation)
        yield citing(value, *schedule.settings)


def _appreciation_not_since_realised(context: MethodContext, years: Sequence[FundYear]) -> Term:
    """Return U at the first of `years`, less the gains realised in the rest of them.

    If `scale_by_book` is set, the result is scaled by the growth in book value from the first year to the last.
    """
    first, *later = years
    if not later:
        return first.unrealised_appreciation
    appreciation: Term = first.unrealised_appreciation - total(year["realised_gains"] for year in later)
    if context.setting("scale_by_book"):
        return appreciation * later[-1]["book_value"] / first["book_value"]
    return appreciation


def judged_levels(context: MethodContext) -> Values:
    """Method III.f: the value is B + A. At each date in `levels`, A = level * U; at other dates, A = unreleased A'."""
    if not context.setting("levels"):
        raise MissingInput("the setting levels")

    def closing_account(account: Term, previous: FundYear | None, year: FundYear) -> Term:
        levels = context.judgements_within("levels", previous, year)
        if not levels:
            return _unreleased(account, previous, year)
        level = levels[-1]
        # The level must be dated at this year end. Its date is read from its formula, such as "levels[2021-12-31]".
        is_at_year_end = year.length == 1 and level.formula == f"levels[{year.date}]"
        if not is_at_year_end:
            raise MissingInput(f"a year end of the history at the date of {level.formula}")
        return level * year.unrealised_appreciation

    return _book_value_plus_account(context, closing_account)


def lower_of_book_and_market(context: MethodContext) -> Values:
    """Method III.g: the value is min(B, M)."""
    for year in context.years:
        yield lesser(year["book_value"], year["market_value"])


def credibility(context: MethodContext) -> Values:
    """Method III.h: the value is B + share * U, where `share` is the part of U that is judged likely to be realised."""
    if context.setting("reason") is None:
        context.note("The share is the paper's example, and no judgement on this fund.")
    for year in context.years:
        yield year["book_value"] + context.required_setting("share") * year.unrealised_appreciation


def book_or_share_of_market(context: MethodContext) -> Values:
    """Method III.j: the value is max(B, share * M)."""
    for year in context.years:
        yield greater(year["book_value"], context.required_setting("share") * year["market_value"])
