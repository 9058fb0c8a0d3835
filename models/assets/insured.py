"""Insured annuities (a buy-in): policies that the fund holds as an asset, and that pay some members' pensions.

They have no market price. Their value is taken from the asset statement, and then moves in proportion to the insured
liability, which is the liability for the members whom they cover. Every liability here is the insured liability:

    opening    at the start of the month
    expected   at the end of the month, had it gone as the opening basis expected
    closing    at the end of the month, in the actual market and on any new assumptions

Rates and returns are for the month, and not yearly. A `Number` is a float, an array of scenarios, or a `Term` (a
number that carries its formula and inputs).
"""

from collections.abc import Mapping

from fundline.models.arrays import Number
from fundline.models.asset_classes import ANNUITIES
from fundline.models.assets.returns import allocation_with_share
from fundline.models.lineage.terms import Term


def annuity_return(interest: Number, expected_liability: Number, closing_liability: Number) -> Number:
    """The month's return on the annuities, counting the pensions that they pay.

    It is (1 + interest) * closing liability / expected liability - 1, so a month that goes as expected earns interest.
    """
    return (1 + interest) * closing_liability / expected_liability - 1


def return_from_new_assumptions(
    opening_share: Number, interest: Number, expected_liability: Number, liability_change: Number
) -> Number:
    """The part of the whole fund's return for the month that comes from valuing the annuities on new assumptions.

    It is the annuities' opening share of the fund * (1 + interest) * liability change / expected liability, where
    `liability_change` is the closing liability on the new assumptions less the closing liability on the old ones.
    """
    return opening_share * (1 + interest) * liability_change / expected_liability


def change_in_value(liability_before: Number, liability_after: Number) -> Number:
    """The relative change in the annuities' value, over a month or in a shock: liability after / before - 1.

    Over a month this is less than the annuities' return, because their value runs off as the pensions are paid.
    """
    return liability_after / liability_before - 1


def closing_share(opening_share: Number, opening_fund: Number, value_change: Number, closing_fund: Number) -> Number:
    """The annuities' share of the closing fund: opening share * opening fund * (1 + value change) / closing fund.

    Unlike other assets, annuities can be neither bought nor sold to meet the fund's cash flows.
    """
    return opening_share * opening_fund * (1 + value_change) / closing_fund


def allocation_with_annuities(allocation: Mapping[str, Number], insured_share: Term | float) -> dict[str, Number]:
    """Each asset class's share of the fund, once the annuities' share is set to `insured_share`.

    The other classes make up the rest in proportion. An insured share of 1 or more means that the other assets have run
    out. Nothing can be sold short, so those classes are dropped, and any debt is shown as negative cash.
    """
    if Term.of(insured_share).value < 1:  # `Term.of` accepts either a term or a float
        return allocation_with_share(allocation, ANNUITIES, insured_share)
    return {"cash": 1 - insured_share, ANNUITIES: insured_share}
