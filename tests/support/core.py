"""Small schemes built straight from the core's value objects, whose payments can be worked out by hand.

Unless a test says otherwise, the extract is dated 31 December 2021, and there is no interest, inflation or salary
growth. Pensions are level, and are paid yearly in advance from 65. Everyone lives to 67 and dies before 68, so a new
pension is paid exactly three times.
"""

from dataclasses import replace

import numpy as np

from fundline.models.economy.basis import Basis
from fundline.models.economy.index import Index
from fundline.models.economy.outlook import AT_EXTRACT, Experience
from fundline.models.liabilities.benefits import Benefits, Section, Tranche
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.gmp import GMP_AGES
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.membership import Membership
from fundline.models.liabilities.mortality import LifeTable
from fundline.models.liabilities.service import ServiceTable
from fundline.models.liabilities.values import Liabilities
from support.members import AT, frame

LEVEL = Indexation()
GMP = Tranche("gmp", revaluation=None, increase=LEVEL, gmp_age=GMP_AGES)
SIXTIETHS = {"accrual": 1 / 60, "accruing_tranche": "main"}


def fixed(rate):
    return Indexation(margin=rate)


def tranche(name="main", revaluation=LEVEL, increase=LEVEL, **rules):
    return Tranche(name, revaluation, increase, **rules)


def pensions(*tranches, retirement_age=(65, 65), payments_per_year=1, **rules):
    """A section that pays pensions. With no tranches given, it has one level tranche named main."""
    return Section(retirement_age, tranches or (tranche(),), payments_per_year=payments_per_year, **rules)


def life_table(q=0.0, last_age=67):
    """A table with one rate of mortality at every age but its last."""
    return LifeTable(20, np.full(last_age - 19, q))


def lives(q=0.0, last_age=67, women=None, **assumptions):
    """Demographic assumptions in which men have `life_table(q, last_age)`, as do women unless theirs is given."""
    men = life_table(q, last_age)
    return Demography((women or men, men), **assumptions)


def service_table(withdrawal=None, ill_health=None, retirement=None, on_birthday=None):
    """A service table from dicts of rates by age. Nobody leaves at any other age."""
    causes = (withdrawal, ill_health, retirement, on_birthday)
    rates = np.array([[(by_age or {}).get(age, 0.0) for age in range(20, 70)] for by_age in causes])
    return ServiceTable(20, rates[:3], rates[3])


def basis(discount=0.0, inflation=0.0, salary_growth=0.0, pre_retirement=None, **more):
    stated = replace(Basis.stated(discount, inflation, salary_growth), **more)
    if pre_retirement is None:
        return stated
    return replace(stated, pre_retirement=Index.growing(pre_retirement))


def past_prices(levels):
    """An index through a dict of levels by time, in years from the extract's date."""
    return Index.through(np.array(list(levels), dtype=float), np.array(list(levels.values()), dtype=float))


def months_later(months, inflation=0.0, salary_growth=0.0):
    """The experience of that many months since the extract, at steady yearly rates."""
    times = np.arange(months + 1) / 12
    prices = Index.through(times, (1 + inflation) ** times)
    return Experience({"rpi": prices, "cpi": prices}, Index.through(times, (1 + salary_growth) ** times))


def membership(sections, members, history=None):
    """The membership of a section or a list of them, from one member or a list of them."""
    sections = sections if isinstance(sections, list) else [sections]
    members = members if isinstance(members, list) else [members]
    return Membership(frame(members), Benefits(tuple(sections)), AT, history)


def valued(sections, members, demography=None, on=None, after=AT_EXTRACT, history=None):
    """The `Liabilities` on the basis `on`, at the extract's date or `after` some experience."""
    projection = DemographicProjection(membership(sections, members, history), demography or lives())
    return Liabilities(projection, on or basis(), after)


def _by_period(flows, periods_a_year):
    periods = np.floor(flows.terms * periods_a_year + 1e-6).astype(int)
    return np.trim_zeros(np.bincount(periods, flows.amounts).round(9), "b").tolist()


def yearly(flows):
    """The payments in each year from the valuation date, up to the last."""
    return _by_period(flows, 1)


def monthly(flows):
    """The payments in each month from the valuation date, up to the last."""
    return _by_period(flows, 12)
