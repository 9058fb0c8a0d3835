"""Outlines one tranche: sums its pensions by the year in which members leave service and the year in which they start.

A tranche is a slice of pension with its own rules. The two years are all that an economic path needs to know to make a
pension grow (see `pension_streams.py`). The sums form an outline: a dictionary of arrays whose keys are streams. Each
stream is the tranche's pensions for members of one status who leave at the same point in a year.

The amounts come from the monthly valuation, as a `TrancheWithoutGrowth`, which lists them by commencement. That is one
way in which the pension of a group of similar members can come into payment, such as early retirement in a given year.
"""

from functools import cache

import numpy as np
from scipy.sparse import csr_array

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.benefits import ACTIVE, DEFERRED, DEPENDANT, PENSIONER, STATUSES
from fundline.models.liabilities.without_growth import NO_GROWTH, TrancheWithoutGrowth
from fundline.models.projection import career_average
from fundline.models.projection.compressed_benefits import Outline
from fundline.models.projection.pension_streams import TranchePensions

_ROUNDING_ERROR = 1e-12  # as a share of a pension


class TrancheOutliner:
    """Draws the outlines of one tranche, for members whose years count from the study's time `origin`."""

    def __init__(self, amounts: TrancheWithoutGrowth, origin: float) -> None:
        self._amounts = amounts
        self._origin = origin
        self._is_career_average = amounts.tranche.career_average is not None
        self._salaries = career_average.USUAL_SALARIES if self._is_career_average else Outlook(NO_GROWTH)
        # Outlines are added up stream by stream, so each stream must be made only once.
        self._stream = cache(self._new_stream)

    def of_inactive_members(self) -> Outline:
        """The outline of the pensions of deferred members, pensioners and dependants."""
        pensions = self._amounts.inactive_pensions()
        outline = Outline()
        for status in (DEFERRED, PENSIONER, DEPENDANT):
            of_status = np.where(self._amounts.status == status, pensions, 0.0)
            if of_status.any():
                arrays = self._summed_by_year(of_status[:, None])
                if self._is_career_average:
                    arrays["earned"] = np.zeros((1, 1))
                outline[self._stream(status, 0.0)] = arrays  # these members count as leaving at the start of year 0
        return outline

    def of_actives(self, until: float, leaving: bool) -> Outline:
        """The outline of the actives' pensions, for service up to `until`. With `leaving`, they all leave then."""
        outline = Outline()
        for offset, pensions in self._by_time_of_leaving(until, leaving).items():
            if pensions.any():
                arrays = self._summed_by_year(pensions)
                if self._is_career_average:
                    arrays["earned"] = career_average.earned_by_year(self._amounts, pensions, until, offset)
                outline[self._stream(ACTIVE, round(offset, 6))] = arrays
        return outline

    def _by_time_of_leaving(self, until: float, leaving: bool) -> dict[float, Floats]:
        """The actives' expected pensions, with shape (commencements, years of leaving).

        They are keyed by how far into the year the members leave. Ordinary exits are placed on whole years, under 0.0.
        With `leaving`, the members still in service at `until` are made to leave then. If that is part way through a
        year they get their own key, since their salaries and revaluation differ.

        Take `until` = 2.25 with `leaving`. Key 0.0 has the ordinary exits of years 0 and 1. Those of year 2
        stand for times 1.5 to 2.5, which run past `until`, so they are dropped. The members who are left leave at 2.25,
        which is column 2 of key 0.25. Any whose pensions start by year 2 stay under key 0.0, in the year they start.
        """
        amounts = self._amounts
        if not (amounts.status == ACTIVE).any():
            return {}
        pensions = amounts.active_pensions(self._salaries, until, leaving)
        if not pensions.any():
            return {}

        years = amounts.leaving_years
        by_year = amounts.share_starting * amounts.accrued_on_leaving(self._salaries, until, years)
        if leaving:
            # The exits placed on a whole year stand for the twelve months around it. Keep those that end by `until`.
            by_year[:, years > until - 0.5] = 0

        # The remainder is the pension that those ordinary exits do not account for. Either its members are made to
        # leave, or it is placed in the year in which it starts, as is the pension for any service that is granted then.
        remainder = pensions - by_year.sum(axis=1)
        remainder[np.abs(remainder) < _ROUNDING_ERROR * pensions] = 0
        is_made_to_leave = (amounts.start_year >= until) & leaving
        by_year[np.arange(len(pensions)), amounts.start_year] += np.where(is_made_to_leave, 0.0, remainder)
        last_year, offset = divmod(round(min(until, years[-1]), 9), 1)
        made_to_leave = np.zeros(by_year.shape)
        made_to_leave[:, int(last_year)] = np.where(is_made_to_leave, remainder, 0.0)
        if offset:
            return {0.0: by_year, offset: made_to_leave}
        return {0.0: by_year + made_to_leave}

    def _summed_by_year(self, pensions: Floats) -> dict[str, Floats]:
        """Turns pensions of shape (commencements, years of leaving) into the arrays of a `TranchePensions` stream."""
        amounts = self._amounts
        totals = pensions.sum(axis=1)
        rows = np.flatnonzero(totals)
        start_year = amounts.start_year[rows]

        def by_start_year(weights: Floats, table: Floats, table_rows: Ints) -> Floats:
            """For each year, the sum over the commencements in that year of weight * a row of the table."""
            selection = csr_array((weights, (start_year, table_rows)), shape=(start_year.max() + 1, len(table)))
            sums: Floats = selection @ table
            return sums

        return {
            "pensions": by_start_year(np.ones(len(rows)), pensions, rows).T,
            "payments": by_start_year(totals[rows], amounts.annuity_payments, amounts.annuity[rows]),
            "cash": sums_by(start_year, (totals * amounts.cash)[rows]),
        }

    def _new_stream(self, status: int, offset: float) -> TranchePensions:
        amounts = self._amounts
        return TranchePensions(
            origin=self._origin,
            offset=offset,
            status=STATUSES[status],
            tranche=amounts.tranche,
            pensionable_salary=amounts.pensionable_salary,
            payment_year=amounts.payment_year,
            fixed_revaluation=amounts.fixed_revaluation(),
            increase_missed=amounts.mean_increase_missed(status),
            since_leaving=amounts.since_leaving() if status == DEFERRED else None,
        )
