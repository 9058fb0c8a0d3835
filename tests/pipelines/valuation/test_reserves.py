"""Named reserves, against the same basis without them."""

import pytest
from pytest import approx

from fundline.checks.findings import Refusal
from support.members import invented
from support.schemes import PENSIONS, RATES, figures, valuation
from support.workspaces import MEMBERS, START, extract_text

RESERVED = """
[bases.held]
method = "bond_yields"
curve = true
real_salary_growth = 0.01
expense_loading = 0.01
reserves.data = { amount = 50000 }
reserves.equalisation = { share = 0.1, tranches = ["old"] }
reserves.winding_up = { share = { 0 = 0.05, 1000000 = 0.02 }, for_expenses = true }
reserves.fees = { per_member = { active = 900, deferred = 700, pensioner = 500, dependant = 0 }, for_expenses = true }
"""
FEES = {"active": 900, "deferred": 700, "pensioner": 500, "dependant": 0}
STATUSES = tuple(FEES)


def test_reserves_are_in_the_liability_and_the_report(firm):
    firm.add(RESERVED + "[stresses]\nfall.yields = -0.01\n")
    assert firm.run("2021-12", reports=True).status == 0
    f = firm.month("2021-12")
    benefits = f("liability", "gilts")
    expected = {
        "data": 50000,
        "equalisation": 0.1 * f("tranche_liability", "gilts", "old"),
        "winding_up": 50000 + 0.02 * (benefits - 1e6),
        "fees": sum(FEES[member["status"]] for member in MEMBERS),
    }
    assert {name: f("reserve", "held", name) for name in expected} == approx(expected)
    assert f("liability", "held") == approx(1.01 * benefits + sum(expected.values()))
    assert sum(f("liability", "held", part) for part in (*STATUSES, "reserves")) == approx(f("liability", "held"))
    assert f("benefits_alone", "held") == approx(benefits)
    assert f("expense_reserve", "held") == approx(0.01 * benefits + expected["winding_up"] + expected["fees"])
    assert f("standard_contribution_rate", "held") == approx(1.01 * f("standard_contribution_rate", "gilts"))
    rise = f("stressed_liability", "gilts", "fall") - benefits
    assert 1.03 * rise < f("stressed_liability", "held", "fall") - f("liability", "held") < 1.13 * rise

    report = (firm.root / "output/2021-12/one/valuation.html").read_text("utf-8")
    assert all(f("reserve", "held", name, field="id") in report for name in expected)
    assert "from 1,000,000" in report
    assert f("assumption", None, "bases.held.reserves.fees.per_member.active", field="unit") == "GBP"
    assert "bases.held.reserves.data.amount" in firm("trace", f("reserve", "held", "data", field="id")).out
    assert firm("verify").status == 0


@pytest.mark.parametrize("more", ["", '[bases.mva]\nmethod = "mva_notional"\npre_retirement_discount = 0.09\n'])
def test_the_analysis_of_change_explains_the_reserves(firm, more):
    basis = "mva" if more else "held"
    firm.add(more + RESERVED[RESERVED.index("expense_loading") :] if more else RESERVED)
    firm.add(f"[from.2022-02-28]\nbases.{basis}.reserves.data = false\n")
    (firm.scheme / "members/2022-03-31.csv").write_text(extract_text())
    assert firm.run("2021-12", "2022-03").status == 0
    for month in ("2022-01", "2022-02", "2022-03"):
        assert abs(firm.month(month)("surplus_change", basis, "residual")) < 0.01
    assert firm.month("2022-02")("liability_change", basis, "basis") == approx(-50000)
    if not more:
        f = firm.month("2022-01")
        assert f("liability_change", "held", "yields") == approx(0, abs=0.01)
        # New service is all in the tranche "new", so only the loading and the top tier apply to it.
        assert f("liability_change", "held", "accrual") == approx(1.03 * f("liability_change", "gilts", "accrual"))


def test_insured_annuities_do_not_cover_reserves(firm):
    firm.statements((START, "cash", 2e6), (START, "insured_annuities", 1e6))
    without = firm.valued("2022-02")("assets", None, "insured_annuities")
    firm.add("reserves.data.amount = 500000\n[from.2022-02-28]\nbases.gilts.reserves.data.amount = 900000\n")
    assert firm.valued("2022-02")("assets", None, "insured_annuities") == approx(without)


def test_each_result_takes_the_reserves(tmp_path):
    funding = {"recovery": {"years": 5, "outperformance": 0.01}, "priority": [list(STATUSES)]}
    funding["winding_up"] = {"order": "scheme"}
    members = valuation(tmp_path, PENSIONS, invented(20), assets=1e5, funding=funding)
    reserves = {"share": {"share": 0.1}, "costs": {"amount": 20000, "for_expenses": True}}
    result = members.on(**RATES, reserves=reserves)
    f, plain = figures(result), figures(members.on(**RATES))
    for measure in ("liability", "vested_benefits", "accrued_benefits", "current_unit_liability"):
        assert f(measure) == approx(1.1 * plain(measure) + 20000)
    for measure, part in [("pv01", None), ("pv01", "10-20"), ("ie01", None), ("sensitivity", "longevity")]:
        assert f(measure, part) == approx(1.1 * plain(measure, part))
    assert f("outperformance") == approx(1.1 * plain("outperformance") + 20000 * (1 - (1.05 / 1.06) ** 5))
    assert f("cover", "pensioner") == approx(80000 / (1.1 * plain("vested_benefits")))
    assert f("duration") == approx(plain("duration"))
    assert result.liability == approx(f("liability"))
    assert result.members()["liability"].sum() == approx(plain("liability"))


@pytest.mark.parametrize(
    ("reserve", "complaint"),
    [
        ({}, "just one of"),
        ({"amount": 5000, "share": 0.01}, "just one of"),
        ({"amount": 0.02}, "use share"),
        ({"share": 0.5}, "0.005"),
        ({"share": {"1000": 0.01}}, "first tier"),
        ({"amount": 5000, "tranches": ["main"]}, "ignored"),
        ({"share": 0.01, "tranches": ["mian"]}, "not one of the scheme's tranches"),
        ({"per_member": {"active": 500}}, "deferred"),
    ],
)
def test_a_reserve_that_cannot_be_sized_is_refused(tmp_path, reserve, complaint):
    with pytest.raises(Refusal) as refusal:
        valuation(tmp_path, PENSIONS, invented(3)).on(**RATES, reserves={"one": reserve})
    assert complaint in refusal.value.findings[0].message()
