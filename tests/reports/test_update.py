"""The trustees' two-page funding update."""

import html
import math
import re
from datetime import date

import pytest

from support.agreed_plan import signed
from support.pages import Page
from support.printed import needs_writer, pages_of, word_as_pdf
from support.workspaces import MONTHS, SCHEME, START, TERMS, Firm, edit

BASES = """
[bases.technical_provisions]
method = "bond_yields_plus"
curve = true
premium = 0.01
real_salary_growth = 0.01

[bases.low_dependency]
method = "bond_yields_plus"
curve = true
premium = 0.005
real_salary_growth = 0.01

[bases.buy_out]
method = "bond_yields_plus"
curve = true
premium = -0.003
real_salary_growth = 0.01
"""
PLAN = """
[funding.schedule]
recovery = { yearly_amount = 120000, starts = 2022-01-31, ends = 2029-12-31 }
future_service = { rate = 0.25, starts = 2022-01-01 }

[funding.target]
basis = "low_dependency"
level = 1.0
date = 2034-12-31
"""
ACTION = (
    "The trustees meet the employer within a month, and ask for the contingent payment under the funding agreement."
)
TRIGGERS = f"""
[triggers]
funding_floor = {{ measure = "calibrated_funding_level", below = 0.7, action = "{ACTION}" }}
arrears = {{ measure = "contributions_unpaid", above = 10000 }}
sharp_fall = {{ measure = "funding_level", fall = 0.05, action = "The Scheme Actuary reports on the causes." }}
collateral = {{ measure = "ldi_headroom", below = 0.025, action = "Sell equities to restore the LDI's collateral." }}

[triggers.take_less_risk]
measure = "funding_level"
basis = "low_dependency"
above = 0.95
action = "Move a tenth of the fund from equities to gilts, after taking investment advice."

[from.2022-07-31.triggers]
funding_floor.below = 0.98
"""
COMMENTARY = (
    "Gilt yields rose sharply in the autumn. The hedge worked as intended, so the liability and the assets fell "
    "together. The employer has been asked to pay the instalments that it has missed."
)
HOLDINGS = f"""\
date,asset_class,market_value,interest_hedge,inflation_hedge
{START},equities,900000,,
{START},cash,300000,,
{START},ldi,1300000,0.6,0.6
{START},insured_annuities,700000,,
"""


def move_yields(rates):
    """Yields drift up through 2022, and jump in September."""
    for number, month in enumerate(MONTHS):
        rise = 0.03 * max(number - 13, 0) + 0.1 * math.sin(number) + (0.6 if month >= date(2022, 9, 30) else 0)
        rates[month] = [rates[month][0] + rise] * len(TERMS)


def with_everything(firm):
    """Gives the invented scheme a plan, four bases, a buy-in, LDI, five triggers and commentary."""
    settings = SCHEME.replace("[bases.gilts]", BASES + "\n[bases.gilts]")
    firm.settings.write_text(settings + PLAN + signed(3200000, 3760000, basis="technical_provisions") + TRIGGERS)
    (firm.scheme / "assets.csv").write_text(HOLDINGS)
    paid = {month: 22500 if month < date(2022, 9, 1) else 12500 for month in MONTHS if month > START}
    rows = [f"{month:%Y-%m},{amount},15000" for month, amount in paid.items()]
    (firm.scheme / "cashflows.csv").write_text("\n".join(["date,contributions,benefits", *rows, ""]))
    for curve in ("nominal", "real"):
        firm.curves(curve, change=move_yields)
    firm.add_to_firm(f'commentary = "{COMMENTARY}"\n')
    return firm


def update_of(firm, month, scheme="one", *formats):
    """Writes a scheme's update, and returns its path. Its longer reports are left out, to save time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fundline.pipelines.reporting.pages._SCHEMES_PAGES", ("update",))
        result = firm("report", "--month", month, "--scheme", scheme, *(f"--format={each}" for each in formats))
    assert result.status == 0, result.err
    return firm.root / f"output/{month}/{scheme}/update.html"


def words_in(path):
    """The page as it reads, with its numbers, and with a bar after each cell of a table."""
    page = re.sub(r"<(script|style|svg).*?</\1>", "", path.read_text("utf-8"), flags=re.DOTALL)
    text = html.unescape(re.sub("<[^>]*>", "", re.sub("</t[dh]>", " | ", page)))
    return " ".join(text.replace("\u2060", "").split())


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """A year of the scheme that has everything, with its last update in each format."""
    firm = with_everything(Firm(tmp_path_factory.mktemp("update")).create())
    assert firm.run("2021-12", "2022-12").status == 0
    return firm, update_of(firm, "2022-12", "one", "pdf", "docx")


@pytest.mark.parametrize("suffix", [".pdf", pytest.param(".docx", marks=needs_writer)])
def test_a_scheme_with_everything_fills_two_pages_and_the_answers_are_on_the_first(full, suffix, tmp_path):
    _, path = full
    document = path.with_suffix(suffix).read_bytes()
    first, second = pages_of(document if suffix == ".pdf" else word_as_pdf(document, tmp_path))
    for heading in ("Are we where we planned to be?", "What must we do?", "Funding on each basis", "Commentary"):
        assert heading in first
    for heading in ("What changed, and why", "Triggers and agreed actions", "Contributions", "Markets then and now"):
        assert heading in second
    assert not re.search("[0-9a-f]{20}", first + second), "there are no ids"


def test_the_plan_is_compared_with_the_calibrated_level_and_both_levels_are_explained(full):
    firm, path = full
    words, figure = words_in(path), firm.month("2022-12")
    own, calibrated, planned = (
        f"{figure(kind + 'funding_level', 'technical_provisions'):.1%}" for kind in ("", "calibrated_", "plan_")
    )
    assert len({own, calibrated, planned}) == 3
    ahead = figure("ahead_of_plan", "technical_provisions") / 1000
    assert f"Yes: the scheme is £{ahead:.0f}k ahead of its plan," in words
    assert f"{own} Funding level, technical provisions (calibrated: {calibrated})" in words
    assert f"Level | {planned} | {calibrated} |" in words
    # The signed level is 3,200,000 / 3,760,000. It belongs in the calibrated row, and the model's in the other.
    assert re.search(rf"Technical provisions, calibrated (\| \S+ ){{3}}\| {calibrated} \| \S+ \| 85.1% \|", words)
    own_then = f"{firm.month('2021-12')('funding_level', 'technical_provisions'):.1%}"
    assert re.search(rf"Technical provisions (\| \S+ ){{3}}\| {own} \| \S+ \| {own_then} \|", words)
    assert "A year ago" not in words, "that is the valuation's date"


def thousands_in(row):
    return [float(amount.replace("\u2212", "-").replace("£", "")) for amount in re.findall(r"(\S?£[\d.]+)k", row)]


def test_the_gap_to_the_plan_can_be_checked_by_subtraction(full):
    words = words_in(full[1])
    planned, actual, gap = thousands_in(words.partition("| Gap | Deficit |")[2].partition("Level")[0])
    assert planned - actual == pytest.approx(gap, abs=1)  # each is rounded


def test_the_change_since_the_valuation_is_calibrated_in_money_and_in_level_and_adds_up(full):
    firm, path = full
    words, figure = words_in(path), firm.month("2022-12")
    gain = (figure("calibrated_surplus", "technical_provisions") + 560000) / 1000
    points = 100 * (figure("calibrated_funding_level", "technical_provisions") - 3200 / 3760)
    assert f"like for like, the level rose by {points:.1f} points. The deficit shrank by £{gain:.0f}k." in words
    assert f"+£{gain:.0f}k | Deficit now" in words and f"+{points:.1f} points | On the" in words
    causes = words.partition("£560k |")[2].partition("Total gain or loss")[0]
    last_column = " ".join(causes.split("|")[4::5])
    assert sum(thousands_in(last_column)) == pytest.approx(gain, abs=4)  # eight amounts are rounded


def test_the_effect_of_interest_rates_is_given_on_each_side(full):
    sentence = re.search(r"moved the liability down \S+ and the assets down \S+ a net gain of \S+", words_in(full[1]))
    liability, assets, net = thousands_in(sentence[0])
    assert liability - assets == pytest.approx(net, abs=1)


def test_a_goal_that_is_not_reached_is_not_called_within_its_limit(full):
    assert re.search(r"Take less risk: Not reached\. [^|]+ \(applies above 95.00%\)", words_in(full[1]))


def test_a_plan_and_target_out_of_reach_are_put_to_the_trustees_though_no_trigger_is_breached(firm):
    firm.statements((START, "equities", 2.5e6))
    plan = PLAN.replace("low_dependency", "gilts").replace("120000", "1000").replace("2029-12-31", "2026-06-30")
    firm.add(plan.replace("starts = 2022-01-01", "starts = 2022-01-01, ends = 2040-12-31"))
    firm.add('[triggers]\nfloor = { measure = "funding_level", below = 0.1 }\n')
    firm.add("[stresses]\nmixed = { equities = -0.1, inflation = 0.01 }\ncrash = { equities = -0.2, yields = -0.01 }\n")
    assert firm.run("2021-12").status == 0
    words, figure = words_in(update_of(firm, "2021-12")), firm.month("2021-12")
    assert f"stop in June 2026, it would be {figure('funding_level_at_schedule_end', 'gilts'):.1%} funded" in words
    assert f"It would be at {figure('funding_level_at_target', 'gilts'):.1%} then" in words
    assert "off course: full funding would not be reached, and the target would be missed." in words
    assert "a matter for the trustees to consider, though no trigger requires it" in words
    assert "No breach" not in words
    stressed = figure("stressed_funding_level", "gilts", "crash")
    assert f"With equities 20.00% lower and yields 1.00% lower, the level would be {stressed:.1%}" in words


def test_each_breach_has_its_length_and_its_action_or_says_that_none_is_recorded(full):
    _, path = full
    to_do = words_in(path).partition("What must we do?")[2].partition("Funding on each basis")[0]
    floor, arrears = to_do.split("Arrears: breached")
    assert "Funding floor: breached for 6 months, since July 2022." in floor
    assert f"Agreed action: {ACTION}" in floor
    assert "No action is recorded" in arrears
    assert "does not record whether an action has been taken" in to_do
    assert "Sell equities" not in to_do
    assert re.search(r"Collateral: Within limit\. [^|]+ \| Sell equities", words_in(path))


def test_the_chart_has_the_limit_before_it_was_raised_and_after(full):
    firm, path = full
    steps = re.findall(r'<path [^>]*data-figure="(\w+)"', path.read_text("utf-8"))
    for month in ("2022-06", "2022-12"):
        assert firm.month(month)("trigger_limit", None, "funding_floor", field="id") in steps


def test_long_commentary_makes_the_update_longer_and_nothing_is_dropped(firm):
    paragraphs = [f"Paragraph {number} ends here." for number in range(150)]
    firm.add_to_firm('commentary = """' + "\n\n".join(paragraphs) + '"""\n')
    firm.run("2021-12")
    pages = pages_of(update_of(firm, "2021-12", "one", "pdf").with_suffix(".pdf").read_bytes())
    assert len(pages) > 2
    assert all(paragraph in "".join(pages) for paragraph in [*paragraphs, "Markets then and now"])


def test_a_first_month_with_no_plan_or_triggers_says_so_and_draws_nothing(published):
    path = published.root / "output/2021-12/one/update.html"
    words = words_in(path)
    assert "There is no planned level to compare with" in words
    assert "No action is recorded, since the scheme has no triggers" in words
    assert "No schedule of contributions is in force" in words
    assert "calibrated" not in words
    assert "svg" not in Page(path.read_bytes()).tags


def test_a_scheme_behind_its_plan_says_no_and_an_untested_trigger_is_not_called_safe(firm):
    firm.statements((START, "cash", 4e6))
    firm.add(signed(4.5e6, 4.5e6) + '[triggers]\nsharp_fall = { measure = "funding_level", fall = 0.05 }\n')
    firm.run("2021-12")
    words = words_in(update_of(firm, "2021-12"))
    assert "No: the scheme is £500k behind its plan," in words
    assert "Not tested this month: sharp fall." in words
    assert "Sharp fall: Not tested." in words
    assert "No breach" not in words and "No agreed action is due" not in words


def test_a_signed_level_that_cannot_be_reconciled_is_not_set_beside_fundlines_own(firm):
    firm.add(signed(7e6, 2e7) + '[triggers]\nstale = { measure = "extract_age", above = 0.5 }\n')
    firm.run("2021-12", "2022-01")
    words = words_in(update_of(firm, "2022-01"))
    assert "We cannot say." in words and "found a deficit of £13.0m" in words
    assert "35.0%" not in words
    assert "Trigger: stale" in words, "it is charted, since no funding level has a limit"


def test_rewording_an_action_changes_the_page_and_no_figure(firm):
    firm.add('[triggers]\nfloor = { measure = "funding_level", below = 3, action = "Meet." }\n')
    firm.run("2021-12")
    figures = firm.figures()
    edit(firm.settings, "Meet.", "Write | *now* to <b>")
    firm.run("2021-12")
    assert firm.figures() == figures
    assert "Agreed action: Write | *now* to <b>" in words_in(update_of(firm, "2021-12"))

    edit(firm.settings, "Write | *now* to <b>", " ")
    assert "triggers.floor.action is blank" in firm.run("2021-12").err
