"""Solvency indices, after Stevenson, "Some Aspects of Superannuation Funding Standards in Australia".

An index is the assets over one measure of the benefits. The measures differ only in what they count for actives:

    measure        actives' pensions, valued on the basis   actives' lump sums, at the amount payable today
    vested         as if they left service now              the resignation benefit
    retrenchment   as if they left service now              the retrenchment benefit
    accrued        as if they stayed, on projected salary   the retirement benefit * service so far / to retirement

All other members count at their liability. Amounts are at the valuation date. A `Number` is a float, an array of
scenarios, or a `Term` (a number that carries its formula and inputs).
"""

from collections.abc import Iterable, Mapping

from fundline.models.arrays import Number
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.flows import Flows
from fundline.models.liabilities.lump_sums import LumpSums
from fundline.models.lineage.terms import total


def actives_pensions(flows: Flows) -> float:
    """The present value of the actives' pensions among `flows`: the sum over every tranche but the lump sum."""
    return sum(value for part, value in flows.parts.items() if part.status == "active" and part.tranche != "lump_sum")


def lump_sums_payable_now(sections: Iterable[LumpSums], outlook: Outlook, benefit: str) -> float:
    """The sum over all actives of the `resignation`, `retrenchment` or `accrued` benefit, with no discounting."""
    return float(sum(section.on_leaving(outlook, outlook.now, benefit).sum() for section in sections))


def benefits_of_all_members(actives_benefits: Number, liability_by_status: Mapping[str, Number]) -> Number:
    """One measure of the scheme's benefits: that measure for the actives + the liability for every other status."""
    others = [liability for status, liability in liability_by_status.items() if status != "active"]
    return total([actives_benefits, *others])


def solvency_index(assets: Number, benefits: Number) -> Number:
    """The share of a measure of the benefits that the assets cover: assets / benefits."""
    return assets / benefits
