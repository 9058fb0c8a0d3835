"""Identities that must hold for any life, table and basis."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from fundline.models.arrays import Scale
from fundline.models.economy.basis import Basis
from fundline.models.economy.curves import SpotCurve
from fundline.models.economy.index import Index
from fundline.models.economy.outlook import AT_EXTRACT, Experience, Outlook
from fundline.models.liabilities.annuities import Annuities, Annuity, payment_days
from fundline.models.liabilities.benefits import (
    Benefits,
    DeathBeforeRetirement,
    LeavingBenefit,
    LumpSum,
    Section,
    Tranche,
)
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from fundline.models.liabilities.membership import Membership
from fundline.models.liabilities.mortality import Improvements, LifeTable
from fundline.models.liabilities.service import ServiceTable
from fundline.models.liabilities.values import Liabilities, benefits_paid
from support import reference
from support.members import AT, SERVICE, aged, frame, invented

seeded = settings(derandomize=True, deadline=None, max_examples=40)
rates, ages, seeds = st.floats(-0.02, 0.12), st.integers(20, 119), st.integers(0, 10**6)


@st.composite
def lives(draw):
    improvements = Improvements(0, 0, np.full((1, 1), draw(st.floats(0, 0.03))), 2013)
    tables = (
        LifeTable(20, np.array(list(qx.values())), draw(st.integers(-5, 5)), draw(st.floats(0.5, 2)), improvements)
        for qx in (reference.WOMEN, reference.MEN)
    )
    return Demography(tuple(tables))


def payments(annuity, demography):
    """In each month of 130 years."""
    annuities = Annuities([annuity], demography, 2022.0)
    paid = annuities.payments(np.ones(1), payment_days(12)).ravel() * 12
    return np.pad(paid, (0, 130 * 12 - len(paid)))


def present(paid, rate):
    return paid @ (1 + rate) ** -(np.arange(len(paid)) / 12) / 12


LEVEL = Section((65, 65), (Tranche("main", Indexation(), Indexation()),))
EXITS = ServiceTable(20, np.array(list(SERVICE.values())).T[:3], np.array(list(SERVICE.values())).T[3])
RICH = Section(
    (60, 65),
    (
        Tranche("main", Indexation("rpi", cap=0.025), Indexation("rpi", 0, 0.05)),
        Tranche("care", Indexation("cpi"), Indexation("cpi", 0, 0.025), (62, 62), Indexation("cpi", margin=0.01)),
    ),
    1 / 60,
    "main",
    spouse_fraction=0.5,
    average_years=3,
    past_salary_growth=0.03,
    increase_date=IncreaseDate(4, 1, 9),
    guarantee_years=5,
    commutation_factor=Scale.level(15),
    early_retirement_reduction=0.04,
    ill_health_service=0.5,
    death=DeathBeforeRetirement(4, 0.5, 1),
)
FUND = Section((65, 65), lump_sum=LumpSum(0.15, 6, 55, LeavingBenefit(vesting=Scale((5,), (1,)), discount=0.02)))
HISTORY = dict.fromkeys(("rpi", "cpi"), Index(np.array([-40.0, 0]), np.array([-1.2, 0])))


def project(members, section, demography):
    people = replace(demography, proportion_married=0.8, husband_older_by=3, proportion_commuted=0.2)
    members = members if isinstance(members, pl.DataFrame) else frame(members)
    return DemographicProjection(Membership(members, Benefits((section,)), AT, HISTORY), people)


def anyone(section, seed):
    if section.lump_sum:
        return frame(invented(6, (), seed, ["active"]))

    def more(member, age, chance):
        left = AT.replace(year=AT.year - chance.randrange(4)) if member["status"] == "deferred" else None
        return {"date_left": left, "spouse_date_of_birth": aged(chance.uniform(50, 105))["date_of_birth"]}

    return frame(invented(3, ("main", "care"), seed, more=more))


def as_assumed(months):
    times = np.arange(months + 1) / 12
    prices = Index.through(times, 1.03**times)
    return Experience({"rpi": prices, "cpi": prices}, Index.through(times, 1.04**times)) if months else AT_EXTRACT


@seeded
@given(lives(), st.integers(20, 64), rates)
def test_temporary_plus_deferred_is_whole_life(demography, age, rate):
    whole_life, deferred = (
        Liabilities(project([aged(age, status, pension_main=1.0)], LEVEL, demography), Basis.stated(rate, 0, 0))
        for status in ("pensioner", "deferred")
    )
    temporary = present(payments(Annuity(0, 1, age), demography)[: (65 - age) * 12], rate)
    assert temporary + deferred.past_service.value == approx(whole_life.past_service.value, rel=1e-12)


@seeded
@given(lives(), st.one_of(ages, st.integers(101, 119)), st.one_of(ages, st.integers(101, 119)), rates)
def test_last_survivor_is_both_single_lives_less_joint(demography, age, spouse_age, rate):
    his, hers = payments(Annuity(0, 1, age), demography), payments(Annuity(0, 0, spouse_age), demography)
    either = payments(Annuity(0, 1, age, reversion=1, spouse_older_by=spouse_age - age), demography)
    assert present(either, rate) == approx(present(his + hers - his * hers, rate), rel=1e-12)


@seeded
@given(lives(), ages)
def test_deaths_sum_to_one(demography, age):
    alive = payments(Annuity(0, 1, age), demography)
    deaths = -np.diff(alive)
    assert deaths.min() >= -1e-15 and deaths.sum() == approx(1, abs=1e-12)


@seeded
@given(lives(), st.floats(20, 64.9))
def test_every_active_leaves_exactly_once(demography, age):
    # With a maximum that everyone has reached, every exit pays the same.
    fund = Section((65, 65), lump_sum=LumpSum(1e6, 1))
    member = aged(age, "active", salary=1.0, date_joined=AT.replace(year=2019))
    projection = project([member], fund, replace(demography, service=(EXITS, EXITS)))
    assert projection.flows(Outlook(Basis.stated(0, 0, 0)), 100).amounts.sum() == approx(1, abs=1e-4)


@seeded
@given(lives(), st.floats(60, 105), st.integers(1, 60), st.integers(1, 60))
def test_survival_chains_across_fractional_ages(demography, age, first, second):
    projection, nil = project([aged(age, "dependant", pension_main=12.0)], LEVEL, demography), Basis.stated(0, 0, 0)
    from_extract, from_later = (
        np.pad(Liabilities(projection, nil, as_assumed(months)).past_service.amounts, (0, 200)) for months in (0, first)
    )
    assert from_later[second] == approx(from_extract[first + second], abs=1e-12)


@seeded
@given(lives(), st.integers(60, 105), st.integers(1, 8), st.integers(0, 60))
def test_survival_chains_from_one_extract_to_the_next(demography, age, years, months):
    now = payments(Annuity(0, 1, age), demography)
    later = Annuities([Annuity(0, 1, age + years)], demography, 2022.0 + years).payments(np.ones(1), payment_days(12))
    assert now[12 * years] * np.pad(later.ravel() * 12, (0, 61))[months] == approx(now[12 * years + months], abs=1e-12)


sections = st.sampled_from([RICH, FUND])
BASIS = replace(Basis.stated(0.05, 0.03, 0.04), pre_retirement=Index.growing(0.06), inflation_volatility=0.015)


@seeded
@given(lives(), sections, seeds, st.floats(0.01, 0.99))
def test_row_order_and_splitting_a_member_change_nothing(demography, section, seed, share):
    members, demography = anyone(section, seed), replace(demography, service=(EXITS, EXITS))
    amounts = pl.col("^(salary|pension_.*)$")
    split = pl.concat(members.with_columns(amounts * each) for each in (share, 1 - share))
    whole, other = (
        Liabilities(project(each, section, demography), BASIS)
        for each in (members, split.sample(fraction=1, shuffle=True, seed=seed))
    )
    assert other.past_service.amounts == approx(whole.past_service.amounts, rel=1e-9, abs=1e-6)
    assert (other.past_service.value, other.accrual_cost) == approx((whole.past_service.value, whole.accrual_cost))


@seeded
@given(lives(), sections, seeds, st.integers(0, 40), st.booleans())
def test_members_values_sum_to_the_total_in_any_month(demography, section, seed, months, leaving):
    projection = project(anyone(section, seed), section, replace(demography, service=(EXITS, EXITS)))
    liabilities = Liabilities(projection, replace(BASIS, expense_loading=0.02), as_assumed(months), leaving)
    total = liabilities.past_service.value
    assert projection.member_values(liabilities.outlook, leaving).sum() == approx(total, rel=1e-10)
    assert sum(liabilities.past_service.parts.values()) == approx(total, rel=1e-10)


@seeded
@given(lives(), sections, seeds, rates, rates)
def test_a_flat_curve_equals_a_flat_rate(demography, section, seed, discount, inflation):
    nominal, real = (
        SpotCurve(np.array([1.0, 25]), np.full(2, force))
        for force in (np.log1p(discount), np.log1p(discount) - np.log1p(inflation))
    )
    projection = project(anyone(section, seed), section, demography)
    on_curves, on_rates = (
        Liabilities(projection, basis).past_service.value
        for basis in (
            Basis.on_curves(nominal, real, 0.01, 0.02),
            Basis.stated(discount + 0.01, inflation, inflation + 0.02),
        )
    )
    assert on_curves == approx(on_rates, rel=1e-10)


@pytest.mark.slow
@seeded
@given(lives(), sections)
def test_a_year_as_assumed_adds_interest_and_accrual_and_takes_off_benefits(demography, section):
    members = pl.concat(anyone(section, seed) for seed in range(20))
    projection = project(members, section, replace(demography, service=(EXITS, EXITS)))
    basis = Basis.stated(0.05, 0.03, 0.04)
    opening, closing = (Liabilities(projection, basis, as_assumed(months)) for months in (0, 12))
    paid = sum(
        benefits_paid(projection, as_assumed(month + 1), month / 12, (month + 1) / 12) * 1.05 ** (-month / 12)
        for month in range(12)
    )
    rolled = (opening.past_service.value + opening.accrual_cost - paid) * 1.05
    assert closing.past_service.value == approx(rolled, rel=0.0005)


@settings(seeded, max_examples=10)
@given(lives(), sections, seeds, st.integers(0, 30), st.lists(st.floats(0.1, 1), min_size=4, max_size=4))
def test_settling_a_share_of_a_status_is_like_scaling_its_members_amounts(demography, section, seed, months, shares):
    members, demography = anyone(section, seed), replace(demography, service=(EXITS, EXITS))
    remaining = dict(zip(("active", "deferred", "pensioner", "dependant"), shares, strict=True))
    share = pl.col("status").cast(pl.String).replace_strict(remaining)
    smaller = project(members.with_columns(pl.col("^(salary|pension_.*)$") * share), section, demography)
    settled = project(members, section, demography).after_settlements(remaining)
    one, other = (Liabilities(each, BASIS, as_assumed(months)) for each in (settled, smaller))
    assert one.past_service.value_by("status") == approx(other.past_service.value_by("status"))
    assert one.past_service.amounts == approx(other.past_service.amounts)
    assert (one.accrual_cost, one.salary_value()) == approx((other.accrual_cost, other.salary_value()))
