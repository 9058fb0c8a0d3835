"""Transfers out take their liability with them, until the next extract."""

from datetime import date

import pytest
from pytest import approx

from support.plain_scheme import expected
from support.workspaces import MEMBERS, START, edit, extract_text, nodes

MONTH = 1.04 ** (1 / 12)
SECOND_BASIS = '[bases.best]\nmethod = "bond_yields_plus"\ncurve = true\npremium = 0.02\nreal_salary_growth = 0.01\n'


@pytest.fixture
def pair(firm):
    """A scheme with two bases, and a function that values it beside a copy which has no cash flow file."""
    firm.statements((START, "cash", 7e6))
    firm.add(SECOND_BASIS)

    def value(month, *rows, headings="date,transfers_out"):
        if not firm.scheme.with_name("plain").exists():
            firm.copy_scheme("plain", firm.settings.read_text())
        (firm.scheme / "cashflows.csv").write_text("\n".join([headings, *rows, ""]))
        return firm.valued(month), firm.month(month, "plain")

    return value


def released(paid, plain, basis="gilts", part=None):
    return plain("liability", basis, part) - paid("liability", basis, part)


def test_a_transfer_takes_as_much_from_the_funding_basis_and_the_same_share_from_others(pair):
    paid, plain = pair("2022-02", "2022-02-10,50000")
    assert plain("assets") - paid("assets") == approx(50_000)
    assert paid("transfers_out") == 50_000
    assert released(paid, plain) == approx(50_000)
    assert released(paid, plain, "best") / plain("liability", "best") == approx(50_000 / plain("liability", "gilts"))
    assert released(paid, plain, part="deferred") == approx(50_000)
    for measure, part in (("liability", "pensioner"), ("liability", "active"), ("standard_contribution_rate", None)):
        assert paid(measure, "gilts", part) == approx(plain(measure, "gilts", part))


def test_the_share_stays_released_in_later_months_and_compounds(pair):
    _, february = pair("2022-02", "2022-02-10,50000")
    paid, plain = pair("2022-04", "2022-02-10,50000", "2022-04-30,20000")
    kept = 1 - 50_000 / february("liability", "gilts", "deferred")
    assert paid("liability", "gilts", "deferred") == approx(kept * plain("liability", "gilts", "deferred") - 20_000)
    assert 0 < paid("sensitivity", "gilts", "longevity") < plain("sensitivity", "gilts", "longevity")


@pytest.mark.parametrize(
    "rows", [("2022-02-10,30000,", "2022-02-10,20000,"), ("2022-02-01,30000,", "2022-02-28,20000,deferred")]
)
def test_splitting_a_transfer_changes_nothing(pair, rows):
    paid, plain = pair("2022-02", *rows, headings="date,transfers_out,released_from")
    assert released(paid, plain) == approx(50_000)
    assert plain("assets") - paid("assets") == approx(50_000)


def test_a_stated_release_shows_its_gain_in_the_analysis_of_change(pair):
    paid, plain = pair("2022-02", "2022-02-10,50000,62000", headings="date,transfers_out,liability_released")
    assert released(paid, plain) == approx(62_000)
    assert paid("surplus_change", "gilts", "transfers") == approx(12_000)
    for basis in ("gilts", "best"):
        assert paid("surplus_change", basis, "residual") == approx(plain("surplus_change", basis, "residual"), abs=0.5)


def test_reserves_that_are_shares_are_within_the_amount_released(firm, pair):
    edit(firm.settings, "[bases.best]", "expense_loading = 0.02\nreserves.data = { share = 0.03 }\n[bases.best]")
    assert released(*pair("2022-02", "2022-02-10,50000")) == approx(50_000)


def test_a_buy_out_of_pensioners_stops_their_share_of_the_pensions(pair):
    rows, headings = ["2022-01-31,100000,pensioner"], "date,transfers_out,released_from"
    _, january = pair("2022-01", *rows, headings=headings)
    paid, plain = pair("2022-02", *rows, headings=headings)
    kept = 1 - 100_000 / january("liability", "gilts", "pensioner")
    for basis in ("gilts", "best"):
        assert paid("liability", basis, "pensioner") == approx(kept * plain("liability", basis, "pensioner"))
    pensioners = [member for member in MEMBERS if member["status"] == "pensioner"]
    monthly = sum(member.get("pension_old", 0) + member.get("pension_new", 0) for member in pensioners) / 12
    assert plain("benefits_paid") - paid("benefits_paid") == approx((1 - kept) * monthly, rel=0.01)
    assert paid("surplus_change", "gilts", "residual") == approx(plain("surplus_change", "gilts", "residual"), abs=0.5)


def test_a_settlement_dearer_than_a_whole_status_takes_all_of_it_with_a_warning(firm, pair):
    price = 1.2 * expected("dependant")
    (firm.scheme / "cashflows.csv").write_text(f"date,transfers_out,released_from\n2022-01-31,{price:.0f},dependant\n")
    assert "all their benefits are taken to be settled" in firm.run("2022-02").err
    assert firm.month("2022-02")("liability", "gilts", "dependant") == 0


def test_the_next_extract_ends_the_deduction(firm, pair):
    leaver = next(member for member in MEMBERS if member["status"] == "deferred")
    stayers = [member for member in MEMBERS if member is not leaver]
    firm.extract.with_name(f"{date(2022, 2, 28)}.csv").write_text(extract_text(stayers))
    paid, plain = pair("2022-02", "2022-01-10,30000", "2022-02-10,20000")
    assert released(paid, plain) == 0
    assert paid("liability_change", "gilts", "transfers") == approx(-20_000)
    membership = [each("liability_change", "gilts", "membership") for each in (paid, plain)]
    assert membership[0] - membership[1] == approx(30_000 * MONTH + 20_000, rel=0.001)


def test_the_liability_cites_the_row_and_is_replayed(firm, pair):
    pair("2022-03", "2022-02-10,50000")
    tree = firm("trace", firm.id("2022-03", "liability"), "--json").json
    assert any(node.get("file", "").endswith("cashflows.csv") and node["location"] == "row 2" for node in nodes(tree))
    assert firm("verify").status == 0


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("date,transfers_out\n2022-01-10,5e9", "all the benefits or more"),
        ("date,benefits,liability_released\n2022-01-10,1,5", "the row has no transfers_out"),
        ("date,transfers_out,released_from\n2022-01-10,5,leaver", "released_from"),
    ],
)
def test_impossible_transfers_are_refused_by_row(firm, text, problem):
    firm.statements((START, "cash", 7e9))
    (firm.scheme / "cashflows.csv").write_text(text + "\n")
    result = firm.run("2022-01")
    assert result.status == 1 and problem in result.err and "row 2" in result.err


def test_a_transfer_after_a_statement_in_a_months_last_days_is_paid(firm, pair):
    firm.statements((START, "cash", 7e6), ("2022-03-28", "cash", 7.1e6))
    paid, _ = pair("2022-03", "2022-03-30,50000")
    assert paid("assets") == approx(7.05e6, rel=0.0005)  # three days' interest is less than that


def test_a_transfer_after_an_extract_in_a_months_last_days_is_released(firm, pair):
    firm.extract.with_name("2022-03-28.csv").write_text(extract_text(MEMBERS))
    paid, plain = pair("2022-03", "2022-03-30,50000")
    assert released(paid, plain) == approx(50_000)


def test_contributions_after_a_statement_in_a_months_last_days_are_queried(firm):
    firm.statements((START, "cash", 7e6), ("2022-03-28", "cash", 7.1e6))
    (firm.scheme / "cashflows.csv").write_text("date,contributions\n2022-03-30,400000\n")
    assert "row 2, column contributions: the statement of 2022-03-28 counts as" in firm.run("2022-03").err


def test_settling_insured_members_is_warned_of(firm):
    firm.statements((START, "cash", 7e6), (START, "insured_annuities", 100_000))
    (firm.scheme / "cashflows.csv").write_text("date,transfers_out,released_from\n2022-01-10,50000,pensioner\n")
    assert "the insured annuities still count in full" in firm.run("2022-01").err
