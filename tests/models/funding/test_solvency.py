"""The measures of benefits behind the solvency indices, and the cover on winding up."""

from types import SimpleNamespace

import numpy as np
from pytest import approx

from fundline.models.funding import solvency
from fundline.models.funding.wind_up import cover
from fundline.models.liabilities.flows import Flows, Part


def test_actives_pensions_leave_out_lump_sums_and_other_statuses():
    values = {
        Part("staff", "active", "pre_97"): 100.0,
        Part("works", "active", "post_97"): 20.0,
        Part("staff", "active", "lump_sum"): 3.0,
        Part("staff", "deferred", "pre_97"): 4000.0,
    }
    no_payments = np.zeros(0)
    assert solvency.actives_pensions(Flows(no_payments, no_payments, no_payments, values)) == 120


def test_lump_sums_are_summed_over_members_and_sections_at_the_valuation_date():
    def section(resignation_benefits):
        amounts = {(0.25, "resignation"): np.array(resignation_benefits)}
        return SimpleNamespace(on_leaving=lambda outlook, time, benefit: amounts[time, benefit])

    three_months_after_the_extract = SimpleNamespace(now=0.25)
    sections = [section([100.0, 20.0]), section([3.0])]
    assert solvency.lump_sums_payable_now(sections, three_months_after_the_extract, "resignation") == 123


def test_an_index_counts_actives_by_its_own_measure_and_others_at_their_liability():
    benefits = solvency.benefits_of_all_members(300, {"active": 450, "deferred": 100, "pensioner": 400})
    assert benefits == 800
    assert solvency.solvency_index(1000, benefits) == 1.25


def test_each_rank_is_paid_in_full_before_the_next():
    ranks = [{"pensioner": 400}, {"deferred": 100, "active": 300}]
    assert dict(cover(500, ranks)) == approx({"pensioner": 1, "deferred": 0.25, "active": 0.25})
    assert dict(cover(300, ranks)) == approx({"pensioner": 0.75, "deferred": 0, "active": 0})
