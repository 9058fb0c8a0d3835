"""Liability-driven investment (LDI): collateral that earns cash, plus hedges that gain when the liability rises.

An asset statement describes the hedges in one of two ways:

- By hedge ratios. With an interest hedge ratio of 60%, the LDI gains 60% of any rise in the scheme's liability that
  comes from yields. The inflation hedge ratio works in the same way.
- By durations. The LDI is taken to borrow at the cash rate, to hold enough fixed and index-linked gilts to give
  those durations. Each gilt is a single payment due in `LDI_TERM` years, and its value is the "exposure".

Returns are for the period, and not yearly. A `Number` is a float, an array of scenarios, or a `Term` (a number that
carries its formula and inputs).
"""

from collections.abc import Mapping

from fundline.models.arrays import Number
from fundline.models.asset_classes import ANNUITIES, LDI, LDI_TERM
from fundline.models.assets.returns import allocation_with_share
from fundline.models.lineage.terms import Term, total


def ldi_return(cash_return: Number, hedging_gain: Number, opening_value: Number) -> Number:
    """The return on an LDI holding: the return on cash + the hedges' gain / the holding's opening value."""
    return cash_return + hedging_gain / opening_value


def hedge_ratio_gain(
    interest_hedge: Number, change_from_yields: Number, inflation_hedge: Number, change_from_inflation: Number
) -> Number:
    """The gain on hedges that are stated as hedge ratios.

    It is interest hedge ratio * the liability's change from yields + inflation hedge ratio * its change from inflation.
    """
    return interest_hedge * change_from_yields + inflation_hedge * change_from_inflation


def gilt_durations(duration: Number, inflation_duration: Number) -> dict[str, Number]:
    """Splits an LDI holding's duration, in years, between fixed and index-linked gilts.

    Index-linked gilts supply all of the inflation duration, and in doing so supply an equal interest duration. Fixed
    gilts supply the rest of the interest duration.
    """
    return {"fixed_gilts": duration - inflation_duration, "index_linked_gilts": inflation_duration}


def gilt_exposure(ldi_value: Number, duration: Number) -> Number:
    """The value of the gilts that give an LDI holding a duration: the LDI's value * duration / the gilts' term."""
    return ldi_value * duration / LDI_TERM


def closing_exposure(opening_exposure: Number, gilt_return: Number) -> Number:
    """An exposure at the end of a period: opening exposure * (1 + gilt return).

    The gilts are kept whatever happens to the LDI's own value, so its leverage moves.
    """
    return opening_exposure * (1 + gilt_return)


def gain_over_cash(exposures: Mapping[str, Number], gilt_returns: Mapping[str, Number], cash_return: Number) -> Number:
    """A period's gain on gilts bought with borrowed cash: the sum of exposure * (gilt return - cash return)."""
    return total(exposure * (gilt_returns[name] - cash_return) for name, exposure in exposures.items())


def gain_in_shock(exposures: Mapping[str, Number], price_changes: Mapping[str, Number]) -> Number:
    """The gain on the gilts in a sudden shock: the sum of exposure * the relative change in price.

    `price_changes` leaves out any class of gilts that the shock does not move.
    """
    return total(exposures[name] * change for name, change in price_changes.items())


def restore_collateral(allocation: Mapping[str, Number], stated_values: Mapping[str, Number]) -> dict[str, Number]:
    """Each asset class's share of the fund, after LDI that has run out of collateral is topped up from other assets.

    Insured annuities cannot be sold, so they keep their share. Of the rest of the fund, the LDI gets the share that
    it had in `stated_values`, the market values in the asset statement. The other classes pay in proportion.
    """
    saleable = {name: share for name, share in allocation.items() if name != ANNUITIES}
    stated_saleable_value = total(value for name, value in stated_values.items() if name != ANNUITIES)
    restored = allocation_with_share(saleable, LDI, stated_values[LDI] / stated_saleable_value)
    if ANNUITIES not in allocation:
        return restored
    insured_share = allocation[ANNUITIES]
    rescaled = {name: share * (1 - insured_share) for name, share in restored.items()}
    return rescaled | {ANNUITIES: insured_share}


def allocation_after_payment(allocation: Mapping[str, Number], before_over_after: Number) -> dict[str, Number]:
    """Each class's share of the fund after a payment that the LDI meets only once the other assets have run out.

    `before_over_after` is the fund's value before the payment over its value after. Annuities cannot be sold. If a fund
    of 100 has 30 of LDI and pays out 20, the LDI's share becomes 30% * 100 / 80 = 37.5%.
    """
    unsold = {name: share * before_over_after for name, share in allocation.items() if name in (LDI, ANNUITIES)}
    left_for_others = 1 - total(unsold.values())
    if Term.of(left_for_others).value <= 0:
        return unsold | {LDI: unsold[LDI] + left_for_others}
    others = {name: share for name, share in allocation.items() if name not in unsold}
    return {name: share * left_for_others / total(others.values()) for name, share in others.items()} | unsold
