"""What a study does with a basis at the PPF's level, and with entrants after a dated change of benefits."""

from datetime import date

import pytest
from pytest import approx

from fundline.checks.findings import Refusal
from fundline.models.projection.markets import central_path
from fundline.models.projection.measures import ProjectedMeasure
from fundline.pipelines.studies.funding_plan import FundingRequest, FundingStudyPlan
from fundline.pipelines.studies.scheme_assets import opening_market
from fundline.pipelines.studies.study import study_context
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from support.workspaces import START, edit

PPF_BASIS = """cpi_gap = 0.005
[bases.ppf]
method = "bond_yields"
curve = true
real_salary_growth = 0.01
cpi_gap = 0.005
benefits = "ppf"
[funding]
entry_age = 30
recovery = { years = 6 }
"""
LATER = date(2022, 12, 31)


def along_the_central_path(firm, month, **request):
    """A study's plan, with its scheme and its basis along the path that the curves imply."""
    with study_context(firm.root) as context:
        scheme = SchemeValuation(context.data.scheme_data("one"))
        market, _ = opening_market(scheme.market, month)
        plan = FundingStudyPlan(scheme, month, 3, market, FundingRequest(**request))
        path = central_path(market, 3, 0.01)
        return plan, plan.projection.funding.scheme.along(path), plan.projection.funding.reset_basis(path).expected


def test_on_a_ppf_basis_members_still_earn_and_are_paid_the_schemes_own_benefits(firm):
    edit(firm.settings, "[benefits]", 'solvency_basis = "gilts"\n[benefits]')
    firm.add(PPF_BASIS)
    own_plan, own, basis = along_the_central_path(firm, START, basis="gilts", entrants=True)
    ppf_plan, ppf, _ = along_the_central_path(firm, START, basis="ppf", entrants=True)
    liability, accrual = ProjectedMeasure("liability"), ProjectedMeasure("accrual_cost")
    of_own, of_ppf = (scheme.measured(basis, [liability, accrual]) for scheme in (own, ppf))

    assert ppf.payments.benefits == approx(own.payments.benefits)
    assert of_ppf[accrual] == approx(of_own[accrual])
    assert ppf_plan.rate.value == approx(own_plan.rate.value)
    assert of_ppf[liability][0, 0] == approx(ppf_plan.valuation.value)
    assert (of_ppf[liability] < 0.95 * of_own[liability]).all()
    assert firm("study", "funding", "--basis", "ppf", "--paths", 8, "--no-reports").status == 0


def test_entrants_earn_the_latest_rate_of_accrual_from_the_day_that_they_join(firm):
    def value_of_entrants():
        plan, along, basis = along_the_central_path(firm, LATER, entrants=True)
        outlined = plan.projection.funding.scheme.outlined
        return outlined.of_entrants(ProjectedMeasure("liability"), 3, along.outlooks(basis, 3))

    firm.add("[funding]\nentry_age = 30\nmembership_growth = 0.1\nspread_years = 10\n")
    at_sixtieths = value_of_entrants()
    firm.add('[from.2022-09-30.benefits]\naccrual = "1/120"\n')
    assert at_sixtieths > 0
    assert value_of_entrants() == approx(at_sixtieths / 2)


def test_a_scheme_whose_actives_have_all_left_can_have_no_entrants(firm):
    firm.add("[funding]\nentry_age = 30\n[from.2022-09-30.benefits]\naccrual = 0\nsalary_link = false\n")
    with pytest.raises(Refusal, match="no new entrants"):
        along_the_central_path(firm, LATER, entrants=True)


def test_a_study_warns_that_it_leaves_out_a_later_change_of_benefits(firm):
    firm.add("[funding]\nspread_years = 10\n[from.2022-09-30.benefits]\naccrual = 0\n")
    before, after = (along_the_central_path(firm, month)[0].warnings for month in (START, LATER))
    assert ["dated 2022-09-30" in warning.problem for warning in before] == [True]
    assert after == []


def test_entrants_join_at_an_age_that_was_set_after_the_extract(firm):
    firm.add("[funding]\nentry_age = 30\nspread_years = 10\n[from.2022-09-30.funding]\nentry_age = 45\n")
    plan, _, _ = along_the_central_path(firm, LATER, entrants=True)
    assert plan.members.entry_age == 45
