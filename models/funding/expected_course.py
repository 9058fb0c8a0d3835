"""How a scheme's liability, benefits and fund are expected to run, if the basis of one valuation is borne out.

`Liabilities` is that valuation. `times`, of shape (periods + 1,), are in years from its date: 0, and then each later
month end. Period k runs from times[k] to times[k + 1]. A value has an entry for each time, and an amount that is paid
has one for each period. The present actives go on earning benefits, and nobody joins.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fundline.models.arrays import Floats, sums_by
from fundline.models.dates import INSTANT
from fundline.models.economy.index import Index
from fundline.models.economy.outlook import Outlook
from fundline.models.funding.recovery import blended_interest
from fundline.models.liabilities.flows import Flows
from fundline.models.liabilities.values import WORKING_LIFE, Liabilities

PLAN_HORIZON = 100  # years: by then the present members' benefits have all but ended
_YEARS_TO_LAST_RETIREMENT = 50
# The years at which the liability is valued in full. Each valuation is slow, and plans seldom run past 15 years.
_VALUATION_YEARS = (*range(15), *range(15, 40, 3), 45, 55, 70, PLAN_HORIZON)


def liability_after(liabilities: Liabilities, years: float) -> float:
    """The liability that is expected `years` on, with its reserves.

    It is the value of the payments due from then, for service up to then, with no discount for the years in between.
    """
    basis = liabilities.basis
    pre_retirement = _starting_after(basis.pre_retirement, years) if basis.pre_retirement else None
    later_basis = replace(basis, interest=_starting_after(basis.interest, years), pre_retirement=pre_retirement)
    then = liabilities.outlook.now + years
    outlook = Outlook(later_basis, liabilities.experience, since=then)
    flows = liabilities.projection.flows(outlook, then, liabilities.actives_leave)
    return flows.value + liabilities.reserves.total(flows)


def _starting_after(interest: Index, years: float) -> Index:
    """The growth of 1 at interest, changed to earn nothing for the first `years`."""
    log_growth_by_then = np.interp(years, interest.times, interest.logs)
    return Index(interest.times, np.where(interest.times > years, interest.logs - log_growth_by_then, 0.0))


def all_benefits(liabilities: Liabilities) -> Flows:
    """The payments expected for all service, past and future. Actives stay in service, whatever the basis values."""
    return liabilities.projection.flows(liabilities.outlook, liabilities.outlook.now + WORKING_LIFE)


def paid_in_each_period(benefits: Flows, times: Floats) -> Floats:
    """The benefits due from the start of each period up to, but not including, its end."""
    return _sums_by_period(benefits, benefits.amounts, times)[:-1]


def _sums_by_period(benefits: Flows, numbers: Floats, times: Floats) -> Floats:
    """Sums a number for each payment by period. Shape (periods + 1,): the last entry is for all later payments."""
    period = np.searchsorted(times[1:], benefits.terms + INSTANT, side="right")
    return sums_by(period, numbers, len(times))


def liability_path(liabilities: Liabilities, benefits: Flows, times: Floats, exact_at: Sequence[float] = ()) -> Floats:
    """The liability that is expected at each time. `benefits` are the valuation's `all_benefits`.

    Valuing 1,200 month ends in full would be slow, so the liability is split in two:

        liability(t) = run-off(t) + remainder(t)
        run-off(t)   = the sum over the benefits due from t on of amount * growth to t / growth to the payment

    The run-off has every step in the liability, such as a lump sum being paid. The remainder takes off service that is
    yet to be worked, and allows for reserves and any separate rate before retirement. It changes smoothly, so it is
    worked out at the `_VALUATION_YEARS` and the times `exact_at`, and is taken to be linear in between.
    """
    basis = liabilities.basis
    values = benefits.amounts * (1 + basis.expense_loading) / basis.interest.at(benefits.terms)
    values_still_due = np.cumsum(_sums_by_period(benefits, values, times)[::-1])[::-1]
    run_off: Floats = values_still_due * basis.interest.at(times)

    has_remainder = not np.isclose(run_off[0], liabilities.value_with_reserves, rtol=1e-12)
    if not has_remainder:
        return run_off
    valued = np.unique(
        np.searchsorted(times, np.array([*_VALUATION_YEARS, *exact_at]) - INSTANT).clip(0, len(times) - 1)
    )
    remainders = [liability_after(liabilities, times[position]) - run_off[position] for position in valued]
    liability: Floats = run_off + np.interp(times, times[valued], remainders)
    return liability


def fund_growth(liabilities: Liabilities, times: Floats, uninsured_share: Floats) -> Floats:
    """What 1 that is invested at the discount rate grows to in each period.

    With a separate rate before retirement, the fund earns the blend at which the uninsured liability unwinds. A buy-in
    is taken to cover pensions in payment, so all of that rate's extra interest falls on the `uninsured_share` of the
    liability. If the blend adds 0.3% on the whole and 60% is uninsured, the fund earns 0.3% / 60% = 0.5% more.
    """
    after_retirement = np.diff(np.log(liabilities.basis.interest.at(times)))
    blended = np.diff(np.log(blended_interest(liabilities, _YEARS_TO_LAST_RETIREMENT).at(times)))
    extra = np.divide(
        blended - after_retirement, uninsured_share, out=np.zeros_like(blended), where=uninsured_share > 0
    )
    growth: Floats = np.exp(after_retirement + extra)
    return growth


def with_outperformance(growth: Floats, times: Floats, outperformance: float, years: float) -> Floats:
    """Each period's growth, with `outperformance` added to its yearly rate for the first `years`."""
    lengths = np.diff(times)
    years_outperforming = np.diff(np.minimum(times, max(years, 0.0)))
    yearly_growth = growth ** np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
    raised: Floats = growth * (1 + outperformance / yearly_growth) ** years_outperforming
    return raised


def fund_path(opening: float, growth: Floats, net_cash_flows: Floats) -> Floats:
    """The fund at each time. As in the roll-forward, a period's cash flow falls half way through it:

    closing fund = opening fund * growth + net cash flow * growth ^ 0.5
    """
    growth_to_date = np.cumprod(np.append(1.0, growth))
    present_values = net_cash_flows * np.sqrt(growth) / growth_to_date[1:]
    fund: Floats = growth_to_date * np.cumsum(np.append(opening, present_values))
    return fund


def first_reaching(assets: Floats, liability: Floats, level: float) -> int | None:
    """The position of the first time at which the funding level is at least `level`, or None if there is none.

    The search stops when the assets run out, since the benefits could not then be paid, and when no liability is left.
    """
    rounding_error = 1e-9 * liability[0]
    has_reached = assets >= level * liability - rounding_error
    has_stopped = (assets < -rounding_error) | (liability <= 0)
    first = int(np.argmax(has_reached | has_stopped))
    return first if has_reached[first] else None
