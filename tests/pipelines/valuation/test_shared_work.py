"""Work that months and schemes have in common is done once, and sharing it changes no figure. The data is invented."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from fundline.models.dates import month_ends
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import HORIZON
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.monthly.value_batch import value_months
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store.paths import Store
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.hedging import _with_shocked_discount_rates
from fundline.pipelines.workspace.paths import Workspace
from support.plain_scheme import INFLATION, START
from support.workspaces import HEADINGS, SCHEME

JUNE, SEPTEMBER, DECEMBER = date(2022, 6, 30), date(2022, 9, 30), date(2022, 12, 31)


def opened(firm):
    workspace = Workspace.at(firm.root)
    return FirmData(workspace, Store.of(workspace))


def lineage_hashes(data, scheme, *months):
    outcomes = list(value_months(data.scheme_data(scheme), data.observations, months))
    assert not any(outcome.held_back for outcome in outcomes)
    return [outcome.lineage_hash for outcome in outcomes]


@pytest.fixture
def calls_of(monkeypatch):
    """Call it with a class and a method's name, for a list that gains the object and the arguments of each call."""

    def watch(owner, name):
        calls = []
        method = getattr(owner, name)

        def watched(self, *arguments, **named):
            calls.append((self, *arguments))
            return method(self, *arguments, **named)

        monkeypatch.setattr(owner, name, watched)
        return calls

    return watch


def test_each_market_level_is_read_once_for_all_months_and_schemes(firm, calls_of):
    firm.copy_scheme("two", SCHEME)
    data = opened(firm)
    reads = calls_of(Observations, "value")
    lineage_hashes(data, "one", DECEMBER)
    after_another = lineage_hashes(data, "two", DECEMBER)
    assert len(reads) == len(set(reads)) >= 13
    assert after_another == lineage_hashes(opened(firm), "two", DECEMBER)


def test_a_range_of_months_values_each_step_once_and_as_it_would_be_alone(firm, calls_of):
    valuations = calls_of(BasisValuation, "__init__")
    months = month_ends(SEPTEMBER, DECEMBER)
    together = lineage_hashes(opened(firm), "one", *months)
    steps = [(valuation.record.date, valuation.record.scenario) for valuation, *_ in valuations]
    assert len(steps) == len(set(steps)) > len(months)
    assert together[-1:] == lineage_hashes(opened(firm), "one", DECEMBER)


def test_a_scheme_with_no_salaries_is_not_valued_at_its_statement(firm, calls_of):
    firm.extract.write_text(f"{HEADINGS}\n1,pensioner,M,1950-06-30,,,300000,0\n")
    valuations = calls_of(BasisValuation, "__init__")
    lineage_hashes(opened(firm), "one", DECEMBER)
    assert {valuation.record.date for valuation, *_ in valuations} == {date(2022, 11, 30), DECEMBER}


def test_the_shared_prices_follow_the_index_the_dates_and_the_market(firm):
    (firm.market / "cpi.csv").write_text("date,series,value\n2022-05-31,cpi,100\n2022-06-30,cpi,101\n")
    market = opened(firm).market("GBP")
    assert market.prices_since_extract("rpi", START, DECEMBER).rise.value == approx(INFLATION)
    assert market.prices_since_extract("rpi", START, JUNE).rise.value == approx((1 + INFLATION) ** 0.5 - 1)
    assert market.prices_since_extract("rpi", SEPTEMBER, DECEMBER).rise.value == approx((1 + INFLATION) ** 0.25 - 1)
    may = date(2022, 5, 31)
    assert market.prices_since_extract("rpi", may, JUNE).rise.value == approx((1 + INFLATION) ** (1 / 12) - 1)
    assert market.prices_since_extract("cpi", may, JUNE).rise.value == approx(0.01)

    firm.rpi(revised={DECEMBER: 1.001})
    revised = Market(opened(firm).observations, "GBP")
    assert revised.prices_since_extract("rpi", START, DECEMBER).rise.value == approx((1 + INFLATION) * 1.001 - 1)


def test_the_shared_earnings_follow_the_dates(firm):
    rows = ["2022-04-30,earnings_index,100", "2022-05-31,earnings_index,100.2", "2022-06-30,earnings_index,100.5"]
    (firm.market / "earnings.csv").write_text("\n".join(["date,series,value", *rows, ""]))
    market = opened(firm).market("GBP")
    april, may = date(2022, 4, 30), date(2022, 5, 31)
    assert market.earnings_since_extract(april, JUNE).monthly_levels == (100, 100.2, 100.5)
    assert market.earnings_since_extract(may, JUNE).monthly_levels == (100.2, 100.5)
    assert market.earnings_since_extract(may, date(2022, 7, 31)).has_growth == (True, False)


def test_a_stress_knows_unchanged_rates_even_if_no_cache_has_made_them_one_object():
    def valuation(discount, inflation):
        basis = Basis.stated(np.full(HORIZON * 12, discount), np.full(HORIZON * 12, inflation), 0.03)
        return SimpleNamespace(resolved_basis=SimpleNamespace(basis=basis))

    before, dearer_prices, lower_yields = valuation(0.04, 0.02), valuation(0.04, 0.025), valuation(0.03, 0.02)
    assert before.resolved_basis.basis.interest is not dearer_prices.resolved_basis.basis.interest
    assert _with_shocked_discount_rates(before, dearer_prices) is before
    assert _with_shocked_discount_rates(before, lower_yields) is lower_yields
