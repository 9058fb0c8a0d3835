"""What a projection along paths takes from the valuation, worked by hand on the defaults of support/core.py."""

from datetime import date

import numpy as np
from pytest import approx

from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.exits import ServiceCounted
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from fundline.models.liabilities.pension_pieces import Dates, Pieces
from fundline.models.liabilities.without_growth import YEARS_AROUND_START
from support.core import GMP, SIXTIETHS, basis, fixed, lives, past_prices, pensions, service_table, tranche, valued
from support.members import aged


def without_growth(section, members, demography=None, history=None):
    (only,) = valued(section, members, demography, history=history).projection.tranches_without_growth()
    return only


def totals(pensions, *names):
    """The pensions with any growth at fixed rates, summed by the `Dates` of those names."""
    pieces = Pieces.joined(pensions.pieces)
    dates = Dates(*pieces.dates[pieces.row].T)
    sums = {}
    for number in np.flatnonzero(pieces.pension):
        key = tuple(float(getattr(dates, name)[number]) for name in names)
        sums[key] = sums.get(key, 0.0) + pieces.pension[number] * pieces.fixed_growth[number]
    return sums


def test_pensions_start_with_survival_but_no_growth_in_prices():
    members = [
        aged(65, pension_main=10.0),
        aged(64, "deferred", pension_main=100.0),
        aged(63, "active", salary=60_000.0, pension_main=1000.0),
    ]
    plain = without_growth(pensions(tranche(revaluation=Indexation("rpi")), **SIXTIETHS), members, lives(0.1))
    with_a_years_service = plain.active_pensions(Outlook(basis(salary_growth=0.1)), ServiceCounted(1))
    assert totals(plain.inactive_pensions(), "start") == approx({(0,): 10, (1,): 90})
    assert totals(with_a_years_service, "start") == approx({(2,): 2000 * 1.1**2 * 0.81})


def test_an_active_who_retires_at_once_is_counted_only_among_the_actives():
    plain = without_growth(pensions(), aged(65, "active", pension_main=1000.0))
    assert totals(plain.active_pensions(Outlook(basis()), ServiceCounted(0)), "start") == approx({(0,): 1000})
    assert totals(plain.inactive_pensions(), "start") == {}


def test_an_actives_pension_is_split_by_the_year_of_leaving():
    # The 20% who withdraw at 63 are placed half on each of the birthdays in years 1 and 2.
    leaving = service_table(withdrawal={63: 0.2})
    section = pensions(tranche(revaluation=fixed(0.05)))
    plain = without_growth(section, aged(62, "active", pension_main=1000.0), lives(service=(leaving, leaving)))
    by_leaving = totals(plain.active_pensions(Outlook(basis()), ServiceCounted(0)), "start", "left")
    assert by_leaving == approx({(3, 1): 100 * 1.05**2, (3, 2): 100 * 1.05, (3, 3): 800})


def test_a_gmp_keeps_the_rate_for_its_own_date_of_leaving():
    plain = without_growth(pensions(GMP), aged(61, "deferred", date_left=date(1995, 6, 30), pension_gmp=100.0))
    assert totals(plain.inactive_pensions(), "start") == approx({(4,): 100 * 1.07**3})


def test_a_leavers_order_runs_between_the_septembers_of_their_complete_years():
    # He is 65 in March 2025, after nine complete years. They take the rises from September 2015 to September 2024.
    member = aged(61.8, "deferred", date_left=date(2015, 6, 30), pension_main=100.0)
    section = pensions(tranche(revaluation=Indexation("statutory", cap=0.05)), pensions_at_leaving=True)
    plain = without_growth(section, member, history={"statutory": past_prices({-40: 1, 0: 1.03**40})})
    assert totals(plain.inactive_pensions(), "revalued_from", "revalued_to") == approx({(-6.25, 2.75): 100})


def test_a_late_pension_has_its_uplift_and_is_revalued_only_until_it_is_due():
    section = pensions(tranche(revaluation=Indexation("rpi"), retirement_age=(60, 60)), late_retirement=0.08)
    plain = without_growth(section, aged(58, "deferred", pension_main=100.0), lives(retire_at=(65, 65)))
    by_period = totals(plain.inactive_pensions(), "start", "revalued_from", "revalued_to")
    assert by_period == approx({(7, 0, 2): 100 * 1.08**5})


def test_the_past_of_leavers_is_averaged_by_pension():
    members = [
        aged(60.2, "deferred", date_left=date(2017, 12, 31), pension_main=100.0),
        aged(60.2, "deferred", pension_main=300.0),  # with no date, he counts as leaving today
    ]
    section = pensions(tranche(revaluation=Indexation("rpi", cap=0.05)))
    past = without_growth(section, members, history={"rpi": past_prices({-4: 1, 0: 1.1**4})}).since_leaving()
    assert past.years[4:6] == approx([1, 1])
    assert past.inflation[4:6] == approx([1.1, 1.1])


def test_a_pension_gains_the_increase_that_follows_its_real_start():
    # The cell aged 65 starts at once, and the cell aged 64 gains an increase, since the birthday is in March.
    section = pensions(payments_per_year=12, increase_date=IncreaseDate(4, 1, 9))
    plain = without_growth(section, aged(64.8, "deferred", pension_main=1.0))
    assert plain.increases_gained[plain.start_year == 0] == approx(0)
    assert plain.increases_gained[plain.start_year == 1][0] == approx(1.0 * (YEARS_AROUND_START == -1))
