"""What a projection along paths takes from the valuation, worked by hand on the defaults of support/core.py."""

from datetime import date

import numpy as np
from pytest import approx

from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.benefits import DEFERRED
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from support.core import GMP, SIXTIETHS, basis, fixed, lives, past_prices, pensions, tranche, valued
from support.members import aged


def without_growth(section, members, demography=None, history=None):
    (only,) = valued(section, members, demography, history=history).projection.tranches_without_growth()
    return only


def by_start_year(plain, amounts):
    return np.bincount(plain.start_year, amounts).tolist()


def test_pensions_start_with_survival_but_no_revaluation():
    members = [
        aged(65, pension_main=10.0),
        aged(64, "deferred", pension_main=100.0),
        aged(63, "active", salary=60_000.0, pension_main=1000.0),
    ]
    plain = without_growth(pensions(tranche(revaluation=fixed(0.05)), **SIXTIETHS), members, lives(0.1))
    with_a_years_service = plain.active_pensions(Outlook(basis(salary_growth=0.1)), until=1, leaving=False)
    assert by_start_year(plain, plain.inactive_pensions()) == approx([10, 90, 0])
    assert by_start_year(plain, with_a_years_service) == approx([0, 0, 2000 * 1.1**2 * 0.81])
    assert plain.fixed_revaluation()[:3] == approx([1, 1.05, 1.05**2])


def test_an_active_who_retires_at_once_is_counted_only_among_the_actives():
    plain = without_growth(pensions(), aged(65, "active", pension_main=1000.0))
    assert plain.active_pensions(Outlook(basis()), until=0, leaving=False).sum() == approx(1000)
    assert plain.inactive_pensions().sum() == 0


def test_a_gmp_keeps_the_rate_for_its_own_date_of_leaving():
    plain = without_growth(pensions(GMP), aged(61, "deferred", date_left=date(1995, 6, 30), pension_gmp=100.0))
    assert plain.inactive_pensions() @ plain.fixed_revaluation()[plain.start_year] == approx(100 * 1.07**3)


def test_the_past_of_leavers_is_averaged_by_pension():
    members = [
        aged(60.2, "deferred", date_left=date(2017, 12, 31), pension_main=100.0),
        aged(60.2, "deferred", pension_main=300.0),  # with no date, he counts as leaving today
    ]
    section = pensions(tranche(revaluation=Indexation("rpi", cap=0.05)))
    past = without_growth(section, members, history={"rpi": past_prices({-4: 1, 0: 1.1**4})}).since_leaving()
    assert past.years[4:6] == approx([1, 1])
    assert past.inflation[4:6] == approx([1.1, 1.1])


def test_the_mean_increase_missed_leaves_out_pensions_that_start_at_once():
    # The cell aged 65 starts at once, and the cell aged 64 gains an increase, since the birthday is in March.
    section = pensions(payments_per_year=12, increase_date=IncreaseDate(4, 1, 9))
    assert without_growth(section, aged(64.8, "deferred", pension_main=1.0)).mean_increase_missed(DEFERRED) == -1
