"""Follows an invented UK scheme along paths that are far from its anchor, both in outline and in full."""

import random
from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from fundline.models.economy.basis import Basis
from fundline.models.economy.index import HORIZON, Index
from fundline.models.economy.methods import Rates
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.membership import Membership
from fundline.models.projection.actual_scheme import ActualScheme, KnownAtStart
from fundline.models.projection.basis_resetting import anchor_at_rates
from fundline.models.projection.expectations import Forwards, ProjectedBasis
from fundline.models.projection.measures import PAID, ProjectedMeasure
from fundline.models.projection.outlined_scheme import OutlinedScheme
from fundline.models.projection.workforce import Workforce
from fundline.pipelines import api
from support.paths import steady_paths
from support.uk_cases.comparison import market_to, write
from support.uk_cases.extract import STATUSES, one_member

YEARS = 12
CPI_GAP = 0.008
MEASURES = {
    "liability": ProjectedMeasure("liability"),
    "vested": ProjectedMeasure("liability", leaving=True),
    "accrual": ProjectedMeasure("accrual_cost"),
    "paid": ProjectedMeasure("benefits"),
}
# The three paths are high, low and volatile. The anchor has inflation of 3%, salary growth of 4% and interest of 5%.
_VOLATILE = [0.11, -0.01, 0.02, 0.09, 0.0, 0.14, 0.01, -0.02, 0.07, 0.03, 0.12, 0.0, 0.05]
INFLATION = np.array([[0.08] * (YEARS + 1), [0.005] * (YEARS + 1), _VOLATILE])
SALARY_GROWTH = np.array([[0.1] * (YEARS + 1), [0.01] * (YEARS + 1), np.roll(_VOLATILE, 1) + 0.01])
# The interest, inflation and salary growth that each valuation assumes on each path.
EXPECTED = ([0.09, 0.015, 0.04], [0.065, 0.012, 0.04], [0.08, 0.02, 0.045])


def members_for(scheme, count, statuses=STATUSES):
    chance = random.Random(0)
    return [one_member(number, chance.choice(statuses), scheme, 0) for number in range(count)]


class Followed:
    """A scheme of `uk_cases`, whose study starts `months` after its extract."""

    def __init__(self, folder, scheme, members, *, months=0, turnover=0.0, entrants=False, ppf=None, volatility=0.0):
        frame = pl.DataFrame(members, infer_schema_length=None)
        valuation = api.Valuation(api.Scheme(write(folder, scheme)), frame, scheme.at, market=market_to(scheme.at))
        membership = valuation._extract.membership
        if scheme.more.get("from"):  # the benefits as they stand when the study starts, which may have changed
            benefits = valuation._scheme._folder.assumptions_at(scheme.at + timedelta(31 * months)).benefits
            membership = Membership(valuation.members, benefits, scheme.at, membership.history)
        demography = valuation._scheme._demographic_basis.demography
        joining = DemographicProjection(membership.entrants(30), demography, ppf) if entrants else None
        outlined = OutlinedScheme(
            DemographicProjection(membership, demography, ppf), Workforce(turnover, joining), months / 12, YEARS
        )

        indices = ("rpi", "cpi", "statutory", "section_148")
        history = {name: membership.history.get(name, Index(np.zeros(1), np.zeros(1))) for name in indices}
        until_start = Outlook(Basis.stated(0.0, 0.06, 0.05))
        for _ in range(months):
            until_start = Outlook(until_start.basis, until_start.expected_up_to(until_start.now + 1 / 12, indices))
        known = KnownAtStart(until_start.experience, history, np.full(HORIZON, CPI_GAP))

        opening = replace(Basis.stated(0.05, 0.03, 0.04), cpi_gap=CPI_GAP, inflation_volatility=volatility)
        self.scheme = ActualScheme(outlined, known, anchor_at_rates(Rates(0.05, 0.03, 0.04), opening, YEARS + 1))
        paths = steady_paths(YEARS + 1, 0.05, 0.03, 0.04, count=len(INFLATION))
        self.along = self.scheme.along(replace(paths, inflation=INFLATION, salary_growth=SALARY_GROWTH))
        by_valuation = Rates(*(np.tile(rate, (YEARS + 2, 1)) for rate in EXPECTED))
        self.basis = ProjectedBasis.at_rates(by_valuation).with_other_assumptions_of(opening)
        if "pre_retirement_discount" in scheme.basis:
            self.basis = replace(self.basis, pre_retirement=Forwards(by_path=by_valuation.discount + 0.015))

    def values(self, name, year):
        """A measure on each path: as a study gives it, and in full."""
        measure, along = MEASURES[name], self.along
        outlooks = along.path_experience.in_year(year) if measure.kind in PAID else along.outlooks(self.basis, year)
        in_full = [along.in_full(measure, self.basis, year, path) for path in range(len(INFLATION))]
        return along.measured_at(measure, year, outlooks), np.array(in_full)

    def gap(self, name, years=(1, YEARS)):
        """The largest difference from the value in full, as a share of that value."""
        pairs = [self.values(name, year) for year in years]
        return max(np.abs((found - right) / np.maximum(np.abs(right), 1)).max() for found, right in pairs)

    def error_of_level(self, name, years=(1, YEARS)):
        """The largest correction that the anchor makes to the outline."""
        return max(abs((self.scheme.scale(MEASURES[name], year) or 1.0) - 1) for year in years)
