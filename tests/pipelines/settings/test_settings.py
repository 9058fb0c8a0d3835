import pytest
from pytest import approx

from support.plain_scheme import expected
from support.workspaces import START, edit, fundline


def value(firm):
    rates = ("--discount", "0.05", "--inflation", "3%", "--salary-growth", "0.04")
    return fundline("value", firm.extract, "--scheme", firm.settings, "--date", START, *rates, "--json")


def test_value_needs_no_workspace(firm):
    (firm.root / "fundline.toml").unlink()
    result, rates = value(firm).json, (0.05, 0.03, 0.04)
    assert result["members"] == 48
    assert result["liability"] == approx(expected(None, rates), rel=0.001)
    assert result["vested_benefits"] == approx(expected(None, rates, leaving=True), rel=0.001)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "retirement_age",
            "retirment_age",
            "benefits.retirment_age is not a known key\n    remedy: Did you mean retirement_age?",
        ),
        ("retirement_age = 65", "", "benefits.retirement_age is missing"),
        ("retirement_age = 65", "retirement_age = 65.5", "benefits.retirement_age should be a valid integer"),
        ("retirement_age = 65", "retirement_age = ", "line 4"),
        ("cap = 0.025", "cap = 2.5", "benefits.tranches.new.revaluation.cap is outside"),
        ("cap = 0.025", "cap = 2.5%", 'or as "5%" with the quotation marks'),
        ('"1/60"', "1/60", "found: 'accrual = 1/60'\n    remedy: Put a fraction in quotation marks"),
        ("curve = true", "curve = True", "in small letters"),
        ('"Invented Scheme"', "\u201cInvented\u201d", "straight quotation marks"),
        ('"bond_yields"', "bond_yields", "Put text in quotation marks"),
        ("men.csv", "tables\\men.csv", "with / in place of"),
        ("[demographics]", "[mortality]", "It is given earlier too"),
        ("retirement_age = 65", 'retirement_age = "65"', "without quotation marks"),
        ("[benefits]", 'currency = "gbp"\n[benefits]', "three capital letters"),
        ("curve = true", 'solvency_basis = "gilts"', "It belongs at the top of the file"),
        ("husband_older_by = 3", "contribution_rate = 0.2", "It belongs under [funding]"),
        ("[bases.gilts]", "[basis.gilts]", "Did you mean bases? If not, it belongs under ["),
        ("men.csv", "S1PMA", 'such as "soa:2386" for S1PMA'),
        ("cap = 0.025", "cap = nan", "benefits.tranches.new.revaluation.cap is outside"),
        ("floor = 0.0", "floor = 0.06", "floor above its cap"),
        ("fixed = 0.0", "fixed = 0.0, cap = 0.05", "either fixed alone"),
        ('"rpi"', '"cpih"', "should be 'rpi', 'cpi', 'statutory' or 'section_148'"),
        ('"rpi"', '"cpi"', "needs cpi_gap"),
        ('"1/60"', "60", 'such as "1/60"'),
        ('"1/60"', '"1/0"', 'such as "1/60"'),
        ('accruing_tranche = "new"', 'accruing_tranche = "newer"', "Did you mean new?"),
        ("proportion_married = 0.8", "", "needs demographics.proportion_married"),
        ('"bond_yields"', '"bond_yield"', "Did you mean bond_yields?"),
        ('"bond_yields"', '"bond_yields_plus"', "needs either premium or premium_formula"),
        ("curve = true", "discount = 0.05", "sets discount, which bond_yields would ignore"),
        ('"bond_yields"', '"traditional"', "sets curve, real_salary_growth, which traditional would ignore"),
        ("[benefits]", 'solvency_basis = "gilt"\n[benefits]', "Did you mean gilts?"),
        ("men.csv", "nobody.csv", "nobody.csv: there is no such file"),
        ("men.csv", "soa:999999", "mortality.male.table is not in pymort"),
        ("men.csv", "soa:1076", "is a select table"),
        ("men.csv", "soa:924", "not of mortality"),
    ],
)
def test_a_mistake_is_named(firm, old, new, message):
    edit(firm.settings, old, new)
    result = value(firm)
    assert (result.status, result.out) == (1, "")
    assert message in result.err


def test_a_table_cut_short_is_not_closed_there(firm):
    table = firm.scheme / "men.csv"
    table.write_text("\n".join(table.read_text().splitlines()[:50]))
    assert "error" in (message := value(firm).err)
    assert "stops at age 68" in message
