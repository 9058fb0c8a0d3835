"""The cover on winding up, by hand from separate valuations of each level of benefits."""

import pytest
from pytest import approx

from fundline.checks.findings import Refusal
from support.members import aged, invented
from support.schemes import LEVEL, PENSIONS, RATES, figures, valuation
from support.workspaces import START

STATUSES = ("active", "deferred", "pensioner", "dependant")
PRIORITY = [["pensioner", "dependant"], ["deferred", "active"]]
BASIS = RATES | {"cpi_gap": 0.008}
MEMBERS = invented(5)


def by_status(folder, **basis):
    f = figures(valuation(folder, PENSIONS, MEMBERS).on(**BASIS, actives_leave=True, **basis))
    return {status: f("liability", status) for status in STATUSES}


@pytest.mark.parametrize(("of_first", "of_rest"), [(0, 0), (0.7, 0), (1, 0.3), (1, 1)])
@pytest.mark.parametrize("level", ["scheme", "ppf"])
def test_expenses_then_ppf_level_benefits_then_the_rest(tmp_path, of_first, of_rest, level):
    own, ppf = by_status(tmp_path), by_status(tmp_path, benefits="ppf")
    all_own, all_ppf = sum(own.values()), sum(ppf.values())
    expenses = 0.03 * all_own + 5000
    assets = expenses + 1.1 * (of_first * all_ppf + of_rest * (all_own - all_ppf)) if of_first else expenses / 2
    reserves = {"costs": {"amount": 5000, "for_expenses": True}, "equalisation": {"share": 0.1}}
    members = valuation(tmp_path, PENSIONS, MEMBERS, assets, funding={"priority": PRIORITY})
    f = figures(members.on(**BASIS, expense_loading=0.03, reserves=reserves, benefits=level))
    assert f("winding_up_expenses") == approx(expenses)
    for status in STATUSES:
        met = of_first * ppf[status] + of_rest * (own[status] - ppf[status])
        assert f("cover", status) == approx(met / own[status])


def test_nobody_ranks_for_more_than_their_own_benefits(tmp_path):
    # The PPF would give the spouse of the member over pension age 50%, and the scheme gives 40%.
    rules = PENSIONS | {"spouse_fraction": 0.4, "tranches": {"main": LEVEL}}
    pensioners = [aged(age, "pensioner", "M", pension_main=1000) for age in (70, 58)]
    members = valuation(tmp_path, rules, pensioners, 10000, funding={"priority": PRIORITY})
    own, ppf = (members.on(**BASIS, benefits=level).members()["liability"] for level in ("scheme", "ppf"))
    assert ppf[0] > own[0]
    assert ppf[1] < own[1]
    f = figures(members.on(**BASIS))
    assert f("priority_benefits", "pensioner") == approx(own[0] + ppf[1])
    assert f("ppf_level_excess", "pensioner") == approx(ppf[0] - own[0])


def test_with_nothing_above_the_ppfs_level_cover_is_the_funding_level(tmp_path):
    rules = PENSIONS | {"tranches": {"main": LEVEL}}
    members = valuation(
        tmp_path, rules, [aged(70, "pensioner", "M", pension_main=1000)], 5000, funding={"winding_up": {}}
    )
    f = figures(members.on(**BASIS))
    assert f("cover", "pensioner") == approx(5000 / f("liability"))


@pytest.mark.parametrize(
    ("winding_up", "loading"), [({"order": "scheme"}, 1.05), ({"order": "scheme", "expenses": 0}, 1)]
)
def test_the_schemes_own_order_can_be_kept(tmp_path, winding_up, loading):
    own = by_status(tmp_path)
    assets = loading * (own["pensioner"] + own["dependant"] + 0.25 * (own["active"] + own["deferred"]))
    funding = {"priority": PRIORITY, "winding_up": winding_up}
    result = valuation(tmp_path, PENSIONS, MEMBERS, assets, funding=funding).on(**BASIS, expense_loading=0.05)
    assert [figures(result)("cover", status) for status in STATUSES] == approx([0.25, 0.25, 1, 1])
    assert not [warning for warning in result.warnings() if "PPF" in warning]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"funding": {"winding_up": {"basis": "byout"}}}, "is not a basis"),
        ({"funding": {"winding_up": {"order": "scheme"}}}, "needs priority"),
        ({"funding": {"winding_up": {"expenses": 0.03}}}, "should be an amount"),
        ({"funding": {"winding_up": {"order": "statutory"}}, "currency": "EUR"}, "the currency is EUR"),
        ({"ppf": {"increase_cap": 0.02}, "currency": "EUR"}, "would be ignored"),
        ({"ppf": {"compensation_cap": 0.9}}, "yearly pension"),
    ],
)
def test_settings_that_cannot_apply_are_refused(tmp_path, settings, complaint):
    with pytest.raises(Refusal, match=complaint):
        valuation(tmp_path, PENSIONS, MEMBERS, **settings)


def report_text(firm, month):
    return " ".join((firm.root / f"output/{month}/one/solvency.html").read_text("utf-8").split())


def test_a_scheme_with_only_a_priority_and_no_cpi_keeps_its_cover_with_warnings(firm):
    firm.add(f"[funding]\npriority = {PRIORITY}\n")
    result = firm.run("2022-02", reports=True)
    assert result.status == 0, result.err
    for words in ("overrides funding.priority", "no basis is named", "has no cpi_gap", "the RPI stands in", "inferred"):
        assert result.err.count(words) == 1
    assert 0 < firm.month("2022-02")("cover", "gilts", "deferred") <= 1
    assert "gilts basis, which is set up as an ongoing one" in report_text(firm, "2022-02")
    assert "No expenses of winding up are allowed for" in report_text(firm, "2022-02")


def test_a_named_basis_has_the_cover_and_its_triggers(firm):
    firm.statements((START, "cash", 1.5e6))
    firm.add(
        '[bases.buy_out]\nmethod = "stated"\ndiscount = 0.02\ninflation = 0.03\nsalary_growth = 0.04\ncpi_gap = 0.01\n'
        '[funding]\nwinding_up = { basis = "buy_out", expenses = 80000 }\n'
        '[triggers]\nthin = { measure = "cover", part = "deferred", fall = 0.5 }\n'
    )
    result = firm.run("2022-02", reports=True)
    assert result.status == 0, result.err
    assert not any(words in result.err for words in ("no basis is named", "overrides", "trigger thin"))
    f = firm.month("2022-02")
    assert f("assets_left", "buy_out", "after expenses") == approx(f("assets") - 80000)
    met = sum(f("cover", "buy_out", status) * f("winding_up_benefits", "buy_out", status) for status in STATUSES)
    assert met == approx(f("assets") - 80000)
    assert f("cover", "buy_out", "deferred", field="id") in report_text(firm, "2022-02")
    assert "funding.winding_up.basis" in firm("trace", f("cover", "buy_out", "deferred", field="id")).out
    assert firm("verify").status == 0
