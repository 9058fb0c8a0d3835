"""Outlines one tranche: sums its pensions by the periods over which they grow, and by the years in which they are paid.

A tranche is a slice of pension with its own rules. Those periods and years are all that an economic path needs to know
(see `pension_streams.py`). The sums form an outline: a dictionary of arrays whose keys are streams.

The pensions of one stream that start in the same year share one mean growth. So pensions that grow very differently get
streams of their own. They are told apart by the members' status, by the point in a year at which the members leave, by
whether the pension starts late, and by whether it is a GMP that starts before GMP age.

The amounts come from the monthly valuation, as a `TrancheWithoutGrowth`, which lists them by commencement. That is one
way in which the pension of a group of similar members can come into payment, such as early retirement in a given year.
The PPF is the UK's Pension Protection Fund.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.benefits import ACTIVE, DEFERRED, STATUSES
from fundline.models.liabilities.exits import ServiceCounted
from fundline.models.liabilities.growth_periods import Period
from fundline.models.liabilities.pension_pieces import Dates, Pieces
from fundline.models.liabilities.step_ups_without_growth import StepUpTerms
from fundline.models.liabilities.without_growth import (
    NO_GROWTH,
    YEARS_AROUND_START,
    PensionsInPieces,
    TrancheWithoutGrowth,
)
from fundline.models.projection import career_average
from fundline.models.projection.compressed_benefits import Listed, Outline
from fundline.models.projection.path_growth import PathGrowth
from fundline.models.projection.path_step_ups import listed_step_ups
from fundline.models.projection.pension_streams import TranchePensions

_USUAL, _LATE, _STEPPING_UP = range(3)  # the ways of starting that get streams of their own


class PpfTime(NamedTuple):
    """When the scheme is taken to enter the PPF."""

    time: float  # on the members' own clock
    years_after_valuation: float


class TrancheOutliner:
    """Draws the outlines of one tranche, for members whose years count from the study's time `origin`."""

    def __init__(self, amounts: TrancheWithoutGrowth, origin: float) -> None:
        self.amounts = amounts
        self._origin = origin
        self._is_career_average = amounts.tranche.career_average is not None
        self._salaries = career_average.USUAL_SALARIES if self._is_career_average else Outlook(NO_GROWTH)
        way_of_starting = np.select([amounts.steps_up, amounts.is_late], [_STEPPING_UP, _LATE], _USUAL)
        self._kind: Ints = way_of_starting * len(STATUSES) + amounts.status  # of each commencement
        # Outlines are added up stream by stream, so each stream must be made only once.
        self._stream = cache(self._new_stream)
        self._of_actives = cache(self._new_of_actives)
        self.of_inactive_members = cache(self._new_of_inactive_members)

    def _new_of_inactive_members(self, ppf: PpfTime | None) -> Outline:
        """The outline of the pensions of deferred members, pensioners and dependants."""
        return self._outline(self.amounts.inactive_pensions(ppf.time if ppf else None), ServiceCounted(0.0), ppf)

    def of_actives(self, until: float, leaving: bool, ppf: PpfTime | None) -> Outline:
        """The outline of the actives' pensions, for service up to `until`. With `leaving`, they all leave then."""
        amounts = self.amounts
        service = amounts.service_counted(until, leaving)
        if not (service.leaving or amounts.rules.latest_accrual_in(amounts.tranche)):
            service = ServiceCounted(0.0)  # no further service adds to the tranche, so one outline serves every year
        return self._of_actives(service, ppf)

    def _new_of_actives(self, service: ServiceCounted, ppf: PpfTime | None) -> Outline:
        pensions = self.amounts.active_pensions(self._salaries, service, ppf.time if ppf else None)
        return self._outline(pensions, service, ppf)

    def _outline(self, pensions: PensionsInPieces, service: ServiceCounted, ppf: PpfTime | None) -> Outline:
        outline = Outline()
        if not pensions.pieces:
            return outline
        for kind, offset, pieces in self._by_stream(Pieces.joined(pensions.pieces)):
            stream = self._stream(kind, offset, ppf.years_after_valuation if ppf else 0.0)
            totals = sums_by(pieces.commencement, pieces.pension, len(self._kind))
            grown = sums_by(pieces.row, pieces.pension * pieces.fixed_growth, len(pieces.dates))
            arrays = {"pieces": Listed.of(pieces.dates, grown)} | self._summed_by_year(totals)
            if self._is_career_average and stream.status == STATUSES[ACTIVE]:
                leaving_year = np.rint(Dates(*pieces.dates.T).left - offset).astype(np.int64)[pieces.row]
                # Exits in ill health and deaths are on whole years, so only those streams have prospective service.
                is_in_stream = (self._kind == kind) & (offset == 0)
                granted = self.amounts.granted_pensions(self._salaries, service) * is_in_stream
                arrays |= career_average.earned_by_year(
                    self.amounts, pieces, leaving_year, granted, until=service.until, offset=offset
                )
            if stream.steps_up:
                assert pensions.step_ups
                arrays |= self._step_ups(pensions.step_ups, totals)
            outline[stream] = arrays
        return outline

    def _by_stream(self, pieces: Pieces) -> Iterator[tuple[int, float, Pieces]]:
        """Generates each stream's kind of commencement, how far into a year its members leave, and its pieces.

        Ordinary exits are placed on whole years. Members who are made to leave may do so part way through one.
        """
        offsets, offset_of_row = np.unique(np.round(Dates(*pieces.dates.T).left % 1, 6), return_inverse=True)
        pieces = pieces.only(pieces.pension != 0)
        stream_numbers = self._kind[pieces.commencement] * len(offsets) + offset_of_row[pieces.row]
        for number in np.flatnonzero(np.bincount(stream_numbers)).tolist():
            kind, position = divmod(number, len(offsets))
            yield kind, float(offsets[position]), pieces.only(stream_numbers == number)

    def _summed_by_year(self, pensions: Floats) -> dict[str, Any]:
        """The arrays of a `TranchePensions` stream that need only the total pension at each commencement."""
        amounts = self.amounts
        rows = np.flatnonzero(pensions)
        pensions, start_year = pensions[rows], amounts.start_year[rows]
        arrays: dict[str, Any] = {
            "starting": sums_by(start_year, pensions),
            "payments": self._payments(rows, pensions),
            "cash": sums_by(start_year, pensions * amounts.cash[rows] * ~amounts.is_overdue[rows]),
            "overdue_cash": sums_by(start_year, pensions * amounts.cash[rows] * amounts.is_overdue[rows]),
        }
        if amounts.rules.increase_date:
            years = np.arange(start_year.max() + 1)
            gained = np.zeros((len(years), len(years) + YEARS_AROUND_START[-1]))
            for years_later, shares in zip(YEARS_AROUND_START, amounts.increases_gained[rows].T, strict=True):
                gained[years, np.maximum(years + years_later, 0)] += sums_by(start_year, pensions * shares)
            arrays["increases_gained"] = gained

        last_year, by_month = amounts.last_part_years
        last_year, by_month = last_year[rows], by_month[rows]
        position, month = np.nonzero(by_month)
        if len(position):
            payments = pensions[position] * by_month[position, month]
            np.subtract.at(arrays["payments"], (start_year[position], last_year[position]), payments)
            times = np.column_stack([start_year[position], last_year[position] + month / 12])
            arrays["last_payments"] = Listed.of(times, payments)
        return arrays

    def _payments(self, commencements: Ints, pensions: Floats) -> Floats:
        """The payments on a pension at each of some commencements. Shape (years of starting, years of payment)."""
        amounts = self.amounts
        start_year = amounts.start_year[commencements]
        shape = (start_year.max() + 1, len(amounts.annuity_payments))
        by_annuity = csr_array((pensions, (start_year, amounts.annuity[commencements])), shape=shape)
        payments: Floats = by_annuity @ amounts.annuity_payments
        return payments

    def _step_ups(self, terms: StepUpTerms, pensions: Floats) -> dict[str, Any]:
        """The arrays for the step-ups of a pension at each commencement."""
        amounts = self.amounts
        total_payments = amounts.annuity_payments.sum(axis=1)[amounts.annuity[terms.step_up]]
        weights = pensions[terms.source] * total_payments
        kept = np.flatnonzero(weights * terms.paid > 0)
        if not len(kept):
            return {}
        increased, revalued = (Period(first[kept], last[kept]) for first, last in (terms.increased, terms.revalued))
        terms = StepUpTerms(
            terms.step_up[kept], terms.source[kept], terms.paid[kept], terms.gmp[kept], increased, revalued
        )
        return {
            "step_ups": listed_step_ups(terms, amounts.start_year, weights[kept]),
            "step_up_payments": self._payments(terms.step_up, pensions[terms.source] * terms.paid),
        }

    def _new_stream(self, kind: int, offset: float, years_to_ppf: float) -> TranchePensions:
        amounts = self.amounts
        way_of_starting, status = divmod(kind, len(STATUSES))
        return TranchePensions(
            growth=PathGrowth(amounts.tranche, amounts.rules, amounts.at, self._origin, amounts.ppf, years_to_ppf),
            offset=offset,
            status=STATUSES[status],
            payment_year=amounts.payment_year,
            steps_up=way_of_starting == _STEPPING_UP,
            since_leaving=amounts.since_leaving() if status == DEFERRED else None,
        )
