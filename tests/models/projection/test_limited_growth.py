"""The compiled loop for caps and floors along paths, against the monthly valuation's formula and SciPy's."""

import numpy as np
import pytest

from fundline.models.liabilities.growth_periods import Period
from fundline.models.liabilities.indexation import Indexation
from fundline.models.projection.growth_tables import GrowthTables, Readings
from fundline.models.projection.limited_growth import compound_growth
from fundline.models.projection.outlooks import Levels, Outlooks

TIMES = np.arange(41.0)
NOW = 5.0
# Each path has steady inflation, from -10% to 20% a year, so that growth is on every side of the limits.
LOGS = TIMES[:, None] * np.linspace(-0.1, 0.2, 301)
PERIODS = Readings(TIMES, *np.triu_indices(len(TIMES)))


def outlooks_with(volatility, logs=LOGS):
    return Outlooks({}, Levels(TIMES, logs), since=NOW, volatility=volatility)


@pytest.mark.parametrize("volatility", [0.0, 1e-6, 0.015, 0.3])
@pytest.mark.parametrize(
    "limits", [{}, {"cap": 0.025}, {"floor": 0.0}, {"floor": 0.0, "cap": 0.05}, {"cap": 0.05, "margin": 0.015}]
)
def test_growth_within_limits_is_as_in_the_monthly_valuation(limits, volatility):
    rule = Indexation("cpi", **limits)
    start, end = TIMES[PERIODS.first, None], TIMES[PERIODS.last, None]
    price_growth = np.exp(LOGS[PERIODS.last] - LOGS[PERIODS.first])
    variance = volatility**2 * np.maximum(end - np.maximum(start, NOW), 0) if volatility else None
    expected = rule.compound(price_growth, end - start, variance)

    found = compound_growth(rule, LOGS, PERIODS, outlooks_with(volatility))
    assert (np.abs(found - expected) < 1e-14 * np.maximum(price_growth, expected)).all()


@pytest.mark.parametrize("volatility", [0.0, 0.015])
def test_prices_that_are_not_numbers_give_growth_that_is_not_a_number(volatility):
    logs = np.full((len(TIMES), 20), np.nan)
    found = compound_growth(Indexation("cpi", floor=0.0, cap=0.05), logs, PERIODS, outlooks_with(volatility, logs))
    assert np.isnan(found).all()


def test_a_table_works_out_each_distinct_period_once_for_each_valuation():
    periods_worked_out = []

    def years_by_volatility(readings, outlooks):
        periods_worked_out.append(len(readings.first))
        return outlooks.volatility * (readings.times[readings.last] - readings.times[readings.first])[:, None]

    tables = GrowthTables()
    one = tables.factors("rule", years_by_volatility, Period(np.array([0.0, 1, 0]), np.array([2.0, 4, 2])))
    other = tables.factors("rule", years_by_volatility, Period(np.array([1.0, 2]), np.array([4.0, 7])))
    for volatility in (1.0, 2.0):
        outlooks = outlooks_with(volatility)
        assert (one.table(outlooks)[one.rows, 0] / volatility).tolist() == [2, 3, 2]
        assert (other.table(outlooks)[other.rows, 0] / volatility).tolist() == [3, 5]
    assert periods_worked_out == [3, 3]
