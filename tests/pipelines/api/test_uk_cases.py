"""The cases in ../shared/cases/rules, on the publishers' market data. Their values are from separate calculations."""

import shutil
from datetime import date

import polars as pl
import pytest
from pytest import approx

from fundline.pipelines import api
from support.workspaces import SHARED, edit, needs_shared

pytestmark = needs_shared

DECEMBER, MARCH = date(2022, 12, 31), date(2023, 3, 31)
BY_THE_ORDERS = ('{ index = "cpi", cap = 0.05, rpi_until = 2009-09-30 }', '{ index = "statutory", cap = 0.05 }')


@pytest.fixture(scope="module")
def market():
    """The market's files. The first valuation reads them for all the others, which saves seconds a test."""
    read_market, markets = api.Valuation._read_market, []

    def read_once(valuation):
        if not markets:
            markets.append(read_market(valuation))
        return markets[0]

    prices = [SHARED / "data/ons" / name for name in ("rpi-series.csv", "ons_cpi_index_series.csv", "cpi-uk.csv")]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(api.Valuation, "_read_market", read_once)
        yield [*SHARED.glob("data/boe/*2016 to present.xlsx"), *prices]


@pytest.fixture
def values(tmp_path, market):
    def of_members(case, *edits, at=DECEMBER, **columns):
        folder = shutil.copytree(SHARED / "cases/rules" / case, tmp_path / case, copy_function=shutil.copyfile)
        for old, new in edits:
            edit(folder / "scheme.toml", old, new)
        members = pl.read_csv(folder / "members.csv", infer_schema=False)
        members = members.with_columns(pl.Series(name, cells) for name, cells in columns.items())
        valuation = api.Valuation(api.Scheme(folder / "scheme.toml"), members, at, market=market)
        return valuation.on("tp").members()["liability"].to_list()

    return of_members


def right(value):
    return approx(value, rel=0.001)


@pytest.mark.parametrize("case", ["statutory-revaluation", "revalued-extract-lag"])
def test_statutory_revaluation_is_the_same_from_amounts_at_leaving_and_revalued(values, case):
    assert sum(values(case, BY_THE_ORDERS)) == right(321_817)


def test_a_career_average_has_the_rise_that_is_due_the_next_day(values):
    assert values("care-known-revaluation", at=MARCH) == right([206_025])


def test_gmp_past_gmp_age_has_increments_and_increases(values):
    assert values("gmp-past-gmp-age") == right([67_578])


def test_a_tranche_that_is_taken_late_has_its_uplift(values):
    uplift = ("[benefits]", "[benefits]\nlate_retirement = 0.08")
    assert values("barber-late-retirement", BY_THE_ORDERS, uplift)[0] == right(52_844)


def test_a_childs_pension_stops(values):
    assert values("child-pension", pension_ends=["2032-12-31"]) == right([29_934])


def test_the_proportion_married_has_fallen_since_retirement(values):
    at_retirement = ("[demographics]", '[demographics]\nmarried_at = "retirement"')
    assert sum(values("proportion-married", at_retirement)) == right(333_782)


def test_with_a_full_first_increase_a_man_with_gmp_is_worth_the_same_on_either_side_of_retiring(values):
    in_full = ('first_increase = "proportionate"\n', "")
    assert values("gmp-before-gmp-age", in_full) == right([319_359, 319_359])


def test_with_a_proportionate_first_increase_the_pensioner_needs_his_date_of_retiring_and_his_gmp(values):
    # His GMP is revalued in the Aprils of 2023 to 2026. That beats a pension whose first increase is a quarter.
    at_gmp_age = 3000 * 1.0325**4
    active, pensioner = values("gmp-before-gmp-age", date_retired=[None, DECEMBER], at_gmp_age_g=[None, at_gmp_age])
    assert active == right(pensioner)
    # He loses three quarters of April's increases, which are 3% on GMP and 5% on the rest.
    assert 319_359 / 1.05**0.75 < pensioner < 319_359 / 1.03**0.75
