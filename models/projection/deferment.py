"""Revaluation along many paths, for deferred members whose cap or floor compounds from a date before the extract.

`Outlooks` holds each path's prices: as they have been up to one valuation, and as the basis then expects them. Times
are in years from the extract, which is the membership data.
"""

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.without_growth import SinceLeaving
from fundline.models.projection.growth_tables import Readings
from fundline.models.projection.limited_growth import compound_growth
from fundline.models.projection.outlooks import Outlooks


def past_leavers_revaluation(
    rule: Indexation, past: SinceLeaving, start_years: Ints, ends: Floats, outlooks: Outlooks
) -> Floats:
    """The revaluation from the extract to each of the times `ends`, for members who left before. Shape (ends, paths).

    It is the revaluation from leaving to the end / the revaluation from leaving to the extract, each within the rule's
    cap and floor. `past` gives the inflation and the years from leaving to the extract, by year of starting.

    For example, the cap is 2.5% a year, and prices have risen by 5% in the four years since leaving. They rise by 12%
    more in the two years until the pension starts, which makes 1.176 in all. Six years' cap is 1.025 ^ 6 = 1.160,
    so the result is 1.160 / 1.05 = 1.104. That is more than two years' cap, because the past left some cap unused.
    """
    past_inflation = past.inflation[start_years]
    years_since_leaving = past.years[start_years]
    logs_on_leaving = np.repeat(-np.log(past_inflation)[:, None], outlooks.path_count, axis=1)
    logs = np.concatenate([logs_on_leaving, outlooks.prices[str(rule.index)].logs_at(ends)])
    rows = np.arange(len(ends))
    periods = Readings(np.append(-years_since_leaving, ends), first=rows, last=len(ends) + rows)
    since_leaving = compound_growth(rule, logs, periods, outlooks)
    return since_leaving / rule.compound(past_inflation, years_since_leaving)[:, None]
