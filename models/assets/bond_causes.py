"""A bond's value a month after it was bought, in steps that separate the causes of its return.

The steps follow the order in which the analysis of change revalues a liability. A bond that matches a liability
therefore gains from each cause what the liability gains. Times are in years from the start of the month.
"""

from typing import NamedTuple

from fundline.models.assets.returns import _bond_payments
from fundline.models.economy.curves import SpotCurve

_MONTH = 1 / 12


class MonthsCurves(NamedTuple):
    """One yield curve, at the start and at the end of a month."""

    opening: SpotCurve
    closing: SpotCurve


class BondValues(NamedTuple):
    """What 1 invested in a bond is worth a month later. For an index-linked bond, the values are in real terms."""

    as_expected: float  # on the forward rates of the bond's own opening curve
    with_closing_yields: float  # after the move in nominal gilt yields alone
    in_closing_market: float  # on the bond's own closing curve


def bond_values(own: MonthsCurves, gilts: MonthsCurves, duration: float | None) -> BondValues:
    """Values a bond that is priced on the curves `own`, given the nominal curves `gilts`.

    With v the bond's own discount factors, g those of gilts, and m a month, a payment due at time t is discounted by:

        as expected           opening v(t) / opening v(m)
        with closing yields   the factor above * closing g(t - m) / (opening g(t) / opening g(m))
        in closing market     closing v(t - m)

    The second step keeps the gap between the two curves. That gap is a credit spread for a corporate bond, and
    expected inflation for an index-linked bond. The third step therefore measures the move in the gap.

    For example, take a payment with ten years left at the month's end. Gilt yields rise by 0.5% and its own yield by
    0.7%. The second step takes off about 5%, and the third about 2% more.
    """
    times, amounts = _bond_payments(own.opening, duration)  # each has shape (payments,)
    own_forward = own.opening.discount(times) / own.opening.discount(_MONTH)
    gilt_forward = gilts.opening.discount(times) / gilts.opening.discount(_MONTH)
    move_in_gilts = gilts.closing.discount(times - _MONTH) / gilt_forward
    return BondValues(
        as_expected=float(amounts @ own_forward),
        with_closing_yields=float(amounts @ (own_forward * move_in_gilts)),
        in_closing_market=float(amounts @ own.closing.discount(times - _MONTH)),
    )


def expected_price_growth(nominal: SpotCurve, real: SpotCurve) -> float:
    """What a price of 1 is expected to be a month later: the real discount factor for a month over the nominal one."""
    return float(real.discount(_MONTH) / nominal.discount(_MONTH))
