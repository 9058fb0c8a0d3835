"""Follows a member and a spouse through the years of each annuity. `annuities.py` gives the formula and an example.

Numba compiles the loop, since in NumPy each of its steps would be another pass through a large table.
"""

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.liabilities.member_kernels import compiled


@compiled
def annuity_coefficients(terms: Floats, members_rates: Floats, spouses_rates: Floats, married: Floats) -> Floats:
    """The coefficients of 1, u and u^2 in each year, where u is the time into the year. Shape (annuities, 3, years).

    `terms` has a row for each annuity, with the six fields of `Annuity` that are unpacked below. The other tables have
    shape (annuities, years): the two lives' rates of mortality, and the proportion married at a death in each year.
    `married` is empty unless some annuity applies that proportion at the member's death.
    """
    count, years = members_rates.shape
    coefficients = np.zeros((count, 3, years))
    for annuity in range(count):
        start, years_retired, guarantee, member_share, reversion, married_at_death = terms[annuity]
        retired = start - years_retired
        # Deaths before retiring are already allowed for in the amount that starts.
        alive = spouse_alive = alive_at_start = 1.0
        widowed = 0.0
        for year in range(max(int(min(start, retired)), 0), years):
            rate = members_rates[annuity, year] if year >= retired else 0.0
            spouses_rate = spouses_rates[annuity, year] if year >= retired else 0.0
            if year == start:
                alive_at_start = alive  # nothing is paid, even to a spouse, unless the member is alive at the start
            if year >= start:
                dead = alive_at_start - alive
                dying = widowing = rate * alive
                spouse_dying = spouses_rate * spouse_alive
                if not len(married):
                    widowed = dead
                elif married_at_death:
                    # A spouse who is known to be alive at the death is alive at t with a chance of s(t) / s(the death).
                    alive_at_death = spouse_alive - spouse_dying / 2
                    widowing *= married[annuity, year] / alive_at_death if alive_at_death > 0 else 0.0

                # A death stops the member's pension only in the years after any guarantee.
                lost_on_death = member_share if year - retired >= guarantee else 0.0
                to_member = member_share * alive_at_start - dead * lost_on_death
                # A spouse is paid at the rate (widowed + widowing * u) * (to_spouse - spouses_fall * u).
                to_spouse = spouse_alive * reversion
                spouses_fall = spouse_dying * reversion
                coefficients[annuity, 0, year] = to_member + widowed * to_spouse
                coefficients[annuity, 1, year] = widowing * to_spouse - widowed * spouses_fall - dying * lost_on_death
                coefficients[annuity, 2, year] = -widowing * spouses_fall
                widowed += widowing
            alive *= 1 - rate
            spouse_alive *= 1 - spouses_rate
    return coefficients
