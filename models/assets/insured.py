"""Insured annuities (a buy-in): policies that the fund holds as an asset, and that pay some members' pensions.

They have no market price. Their market value is taken from the asset statement, and then moves in proportion to the
value of the insured members' benefits. The pensions that they pay go into the fund, which pays them on to the members.

Returns are for the period, and not yearly. A `Number` is a float, an array of scenarios, or a `Term` (a
number that carries its formula and inputs).
"""

from collections.abc import Mapping

from fundline.models.arrays import Number
from fundline.models.asset_classes import ANNUITIES, LDI
from fundline.models.assets.returns import allocation_with_share
from fundline.models.lineage.terms import Term, total


def annuity_return(value_change: Number, pensions_share: Number) -> Number:
    """A period's return r on the annuities, counting the pensions that they pay.

    `value_change` is the relative change in their value, and `pensions_share` is the pensions over their opening value.
    Like all the fund's cash flows, the pensions fall in the middle of the period. So r solves

        1 + value change = (1 + r) - pensions share * (1 + r) ^ 0.5

    which is a quadratic in (1 + r) ^ 0.5. Annuities of 100 that pay 10 and close at 110 have earned 21%, since
    110 = 100 * 1.21 - 10 * 1.1.
    """
    half_periods_growth = (pensions_share + (pensions_share**2 + 4 * (1 + value_change)) ** 0.5) / 2
    return half_periods_growth**2 - 1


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

    LDI is never dropped, since it must first call for collateral. If it or the other assets have run out, each class
    keeps its share, and cash takes up the difference.
    """
    has_other_assets = Term.of(insured_share).value < 1  # `Term.of` accepts either a term or a float
    if LDI in allocation and (Term.of(allocation[LDI]).value < 0 or not has_other_assets):
        shares = {name: share for name, share in allocation.items() if name != "cash"} | {ANNUITIES: insured_share}
        return {"cash": 1 - total(shares.values())} | shares
    if has_other_assets:
        return allocation_with_share(allocation, ANNUITIES, insured_share)
    return {"cash": 1 - insured_share, ANNUITIES: insured_share}
