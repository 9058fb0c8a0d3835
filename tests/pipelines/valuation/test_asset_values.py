"""Asset valuation methods and expected returns as parts of a basis in the monthly run."""

import pytest

from support.plain_scheme import expected
from support.workspaces import INFLATION, INTEREST, START, edit, nodes

BASIS = '\n[bases.{name}]\nmethod = "stated"\ndiscount = 0.05\ninflation = 0.03\nsalary_growth = 0.04\n'
HISTORY = """\
date,market_value,book_value,contributions,benefits,income,realised_gains
2020-12-31,6000000,5000000,,,,
2021-12-31,7000000,5340000,300000,200000,240000,0
"""
RETURNS = """
[returns]
prudence = { share_of_excess = 0.5 }
classes.equities = { approach = "premium", premium = 0.035 }
classes.fixed_gilts = { approach = "premium", premium = 0.0 }
classes.index_linked_gilts = { approach = "premium", premium = 0.0 }
"""


def with_method(firm, name, settings):
    firm.add(BASIS.format(name=name) + f"asset_value = {{ {settings} }}\n")


@pytest.fixture
def accounted(firm):
    (firm.scheme / "history.csv").write_text(HISTORY)
    (firm.scheme / "cashflows.csv").write_text("date,contributions,benefits\n2022-01-15,30000,10000\n2022-02-15,0,0\n")
    return firm


def test_a_basis_counts_its_methods_value_beside_the_market_value(accounted):
    with_method(accounted, "smooth", 'method = "smoothed"')
    with_method(accounted, "book", 'method = "I.a"')
    accounted.add("[stresses.crash]\nequities = -0.1\n")
    assert accounted.run("2021-12", "2022-01", reports=True).status == 0
    opening, f = accounted.month("2021-12"), accounted.month("2022-01")
    gain = 900_000 - 0.05 * 6_050_000
    assert opening("assets", "smooth") == pytest.approx(7e6 - 0.8 * gain)
    latest = f("assets") - 7_020_000 - 0.05 / 12 * 7_010_000
    assert f("assets", "smooth") == pytest.approx(f("assets") - (0.8 - 0.2 / 12) * gain - (1 - 0.2 / 12) * latest)
    assert f("assets", "book") == pytest.approx(5_340_000 + 20_000 + 240_000 / 12 * 7.01 / 7)
    assert f("funding_level", "book") == pytest.approx(f("assets", "book") / f("liability", "book"))
    for basis in ("smooth", "book"):
        adjustments = [each("assets", basis) - each("assets") for each in (opening, f)]
        assert f("surplus_change", basis, "asset_method") == pytest.approx(adjustments[1] - adjustments[0])
        assert f("surplus_change", basis, "residual") == pytest.approx(0, abs=0.01)
        assert f("stressed_assets", basis, "crash") == pytest.approx(f("assets", basis))
    assert f("stressed_assets", None, "crash") < f("assets") == f("assets", "gilts")

    tree = accounted("trace", f("assets", "smooth", field="id"), "--json").json
    cited = {(each.get("file"), each.get("location")) for each in nodes(tree)}
    assert {
        ("schemes/one/history.csv", "row 3"),
        ("schemes/one/scheme.toml", "bases.smooth.asset_value.method"),
    } <= cited
    page = (accounted.root / "output/2022-01/one/valuation.html").read_text("utf-8")
    assert "Smoothing within a corridor" in page and f("assets", field="id") in page
    rows = accounted("sql", "SELECT market_value FROM funding WHERE date = '2022-01-31'", "--json").json
    assert rows == [{"market_value": f("assets")}] * 3
    assert accounted("verify").status == 0

    edit(accounted.scheme / "history.csv", "6000000", "6100000")
    assert accounted.valued("2021-12")("assets", "smooth") == pytest.approx(7e6 - 0.8 * (800_000 - 0.05 * 6_150_000))


def test_a_change_of_method_is_a_change_of_basis(accounted):
    with_method(accounted, "own", 'method = "V.e", cap = 0.05')
    accounted.add('[from.2022-02-28.bases.own]\nasset_value = { method = "I.a" }\n')
    f = accounted.valued("2022-02")
    assert f("surplus_change", "own", "basis") == pytest.approx(f("assets", "own") - 0.95 * f("assets"))
    assert f("surplus_change", "own", "residual") == pytest.approx(0, abs=0.01)


def test_without_a_history_file_it_starts_from_the_first_statement(firm):
    with_method(firm, "own", 'method = "wills_ripps", rate = 0.0')
    edit(firm.settings, "[benefits]", 'solvency_basis = "own"\n[benefits]')
    assert firm.run("2021-12", "2023-02").status == 0
    flows = firm(
        "sql",
        "SELECT sum(assets) AS paid FROM changes WHERE basis = 'own' AND cause IN ('contributions', 'benefits')",
        "--json",
    ).json
    f = firm.month("2023-02")
    assert f("assets", "own") == pytest.approx(7e6 + flows[0]["paid"])
    assert firm.month("2023-02", None)("market_value") == f("assets")


def test_securities_are_rolled_forward_from_their_last_holdings(accounted):
    rows = (
        f"{year}-12-31,gilt,fixed_gilts,{value},5000000,0,2031-12-31\n"
        for year, value in ((2020, 5.6e6), (2021, 6.5e6))
    )
    (accounted.scheme / "holdings.csv").write_text(
        "date,security,asset_class,market_value,quantity,coupon,maturity\n" + "".join(rows)
    )
    with_method(accounted, "own", 'method = "VI.b"')
    accounted.add("[stresses.crash]\nequities = -0.1\n")
    opening = accounted.valued("2021-12")
    assert opening("assets", "own") == pytest.approx(5e6 / 1.05**10 + 5e5)
    assert opening("stressed_assets", "own", "crash") == pytest.approx(opening("assets", "own") - 2e5)
    f = accounted.valued("2022-01")
    gilts = 6.5e6 * (1 + INTEREST) ** (1 / 12)
    assert f("assets", "own") == pytest.approx(5e6 / 1.05 ** (10 - 1 / 12) + f("assets") - gilts)
    with (accounted.scheme / "holdings.csv").open("a") as file:
        file.write("2022-01-31,gilt,fixed_gilts,6500,5000,0,2031-12-31\n")
    assert "the holdings at 2022-01-31 come to 0%" in accounted.run("2022-01").err


def test_past_years_keep_the_interest_that_was_then_assumed(accounted):
    with_method(accounted, "own", 'method = "smoothed"')
    before = accounted.valued("2022-02")("assets", "own")
    accounted.add("[from.2022-02-28]\nbases.own.discount = 0.04\n")
    assert accounted.valued("2022-02")("assets", "own") == before


def test_a_judged_change_of_interest_moves_the_liability(accounted):
    with_method(accounted, "own", 'method = "I.d", interest_change = 0.01, reason = "Gains are expected"')
    assert accounted.valued("2021-12")("liability", "own") == pytest.approx(
        expected(None, (0.06, 0.03, 0.04)), rel=0.001
    )


@pytest.mark.parametrize(
    ("settings", "change", "words"),
    [
        ('method = "II.f"', None, "bases.own.asset_value is method II.f, which lacks a holdings file"),
        ('method = "I.a"', ("7000000", "7500000"), "the scheme's history has 7,500,000"),
        ('method = "I.a"', ("2020-12-31", "2019-12-31"), "leaves a gap"),
        (
            'method = "I.a"',
            ("2021-12-31,7000000,5340000,300000,200000,240000,0\n", ""),
            "has no statement at 2020-12-31",
        ),
    ],
)
def test_a_scheme_is_held_back_when_its_method_cannot_be_trusted(accounted, settings, change, words):
    with_method(accounted, "own", settings)
    if change:
        edit(accounted.scheme / "history.csv", *change)
    result = accounted.run("2021-12")
    assert result.status == 1 and words in result.err


def test_the_prudent_return_is_a_discount_rate_and_the_best_estimate_drives_recovery(firm):
    firm.statements((START, "equities", 1e6), (START, "fixed_gilts", 1e6))
    firm.add(RETURNS + '[bases.prudent]\nmethod = "expected_return"\nreal_salary_growth = 0.01\n')
    firm.add('[bases.best]\nmethod = "expected_return"\nreal_salary_growth = 0.01\nprudence = { haircut = 0.0 }\n')
    firm.add("[funding]\nrecovery = { years = 10, best_estimate = true }\n[stresses.fall]\nyields = -0.01\n")
    firm.copy_scheme("two", firm.settings.read_text().replace("best_estimate = true", "outperformance = 0.00875"))
    assert firm.run("2021-12", "2022-01", reports=True).status == 0
    f, stated = firm.month("2021-12"), firm.month("2021-12", "two")
    for basis, margin in (("prudent", 0.00875), ("best", 0.0175)):
        assert f("prudent_return", basis) == pytest.approx(INTEREST + margin)
        assert f("liability", basis) == pytest.approx(expected(None, (INTEREST + margin, INFLATION, 0.04)), rel=0.001)
    discount = INTEREST - 0.01 + 0.0175 * 1e6 / f("stressed_assets", None, "fall")  # equities are now a smaller share
    assert f("stressed_liability", "prudent", "fall") == pytest.approx(
        expected(None, (discount, INFLATION, 0.04)), rel=0.001
    )
    assert f("recovery_contributions", "prudent") == pytest.approx(stated("recovery_contributions", "prudent"))
    assert f("recovery_contributions", "prudent") > 0 and f("outperformance", "best") == pytest.approx(0, abs=1e-4)
    later = firm.month("2022-01")
    assert later("surplus_change", "prudent", "residual") == pytest.approx(0, abs=0.01)
    page = (firm.root / "output/2022-01/one/valuation.html").read_text("utf-8")
    assert later("equivalent_haircut", "prudent", field="id") in page and "earn its best estimate" in page
    study = firm("study", "returns", "--scheme", "one", "--json").json
    assert study["prudence"][0]["rate"] == later("prudent_return", "prudent")
    edit(firm.settings, "classes.fixed_gilts", "classes.cash")
    assert "returns.classes has no fixed_gilts, which the fund holds" in firm.run("2021-12").err
