"""What a careful reader would wince at, looked for in the pages of a varied firm, and the filters that prevent it."""

import html
import re
import shutil
from datetime import date

import pytest

from fundline.models.assets.catalogue import ASSET_METHODS
from fundline.models.lineage.measures import MEASURES
from fundline.reports.blanks import without_blanks, worth_drawing
from fundline.reports.documents import fill_template
from fundline.reports.figures import FIGURE_MARKUP, PublishedFigure
from fundline.reports.titles import in_words, spelt_out, titled
from support.varied_firm import ACTION, add_varied_schemes
from support.workspaces import Firm

MINUS = "\u2212"
RAW_KEY = re.compile(
    r"\b\w+_\w+\b|\b(?:pre|post)\d+|\b(?:ppf|ldi|cpi|rpi|gmp|wills ripps)\b|\b(?:Ppf|Ldi|Cpi|Rpi|Gmp)\b"
)


@pytest.fixture(scope="module")
def varied(published, tmp_path_factory):
    firm = Firm(shutil.copytree(published.root, tmp_path_factory.mktemp("varied") / "firm"))
    for folder in ("output", "store/runs"):
        shutil.rmtree(firm.root / folder)
    (firm.root / "warehouse.duckdb").unlink()
    result = add_varied_schemes(firm).run("2021-12", "2022-02")
    assert "Held back: faulty for" in result.err
    assert "faulty has no current figures" in firm("report", "--month", "2022-02").err
    assert firm("report", "--month", "2021-12", "--scheme", "closed").status == 0
    return firm


def source(firm, name, month="2022-02"):
    return (firm.root / f"output/{month}/{name}.html").read_text("utf-8")


def visible(page):
    """All that a reader can see, charts' labels included, with a bar after each cell."""
    page = re.sub(r"(?s)<(script|style)\b.*?</\1>", "", page)
    page = re.sub(r"</t[dh]>|</text>|</title>", " | ", page)
    text = html.unescape(re.sub(r"<[^>]+>", "", page))
    return " ".join(text.replace("\u2060", "").replace("\u2019", "'").split())


def every_page(firm):
    pages = {str(path): page.decode() for path, page in firm.pages().items()}
    assert len(pages) >= 9
    return pages.items()


def test_no_page_shows_a_raw_key(varied):
    """A finding may name a setting or a file, since the user has to find it."""
    for name, page in every_page(varied):
        without_findings = re.sub(r'(?s)<h2[^>]*"data-findings".*?</table>', "", page)
        assert RAW_KEY.findall(visible(without_findings)) == [], name
    report = visible(source(varied, "one/valuation"))
    for title in ("Tranche Post-1997", "Wills and Ripps's", "Reserve for GMP equalisation", "CPI up", "Equity crash"):
        assert title in report
    assert "index-linked gilts; then overseas equities" in visible(source(varied, "hedged/valuation"))


def test_no_page_leaves_a_direction_or_a_plural_to_the_reader(varied):
    wince = rf"None \||moved by|changed by|\w\(s\)|\b(?:by|of|up|down) {MINUS}|(?:Deficit|Surplus)[ a-z]* \| {MINUS}"
    for name, page in every_page(varied):
        assert re.findall(wince, visible(page)) == [], name


def test_no_link_within_a_page_dangles(varied):
    for name, page in every_page(varied):
        assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r' id="([^"]+)"', page)), name


def test_a_deficit_is_called_one_and_keeps_the_id_of_the_signed_surplus(varied):
    f, page = varied.month("2022-02", "closed"), source(varied, "closed/valuation")
    deficit = f"£{-f('surplus', 'gilts') / 1000:.0f}k"
    text = visible(page)
    assert f"{deficit} Deficit" in text and f"Deficit now | {deficit}" in text
    assert "Surplus" not in text.replace("Surplus or deficit", "")
    assert f'class="unsigned" data-figure="{f("surplus", "gilts", field="id")}">{deficit}<' in page
    assert f"a deficit of {deficit} | a deficit of at most £100,000 | at least 3 months" in text
    assert f"Action agreed: {ACTION}" in text


def test_a_rise_is_not_shown_as_a_negative_fall(varied):
    rise = varied.month("2022-02")("funding_level_change", "gilts")
    text = visible(source(varied, "one/valuation"))
    assert rise > 0 and f"The funding level rose by {100 * rise:.1f} points" in text
    assert f"up by {100 * rise:.2f} points in the month | down by at most 3.00 points" in text


def test_the_full_report_has_the_equivalent_rates_life_expectancies_and_past_limits(varied):
    f, page = varied.month("2022-02"), source(varied, "one/valuation")
    text = visible(page)
    assert "Discount rate | 4.00% | 5.00% | Inflation | 3.00% | 3.00%" in text  # both bases' rates are level
    assert f"Women aged 65 now | {f('life_expectancy', 'gilts', 'female'):.1f}" in text
    assert "from December 2021: 50.00%" in text and "from February 2022: 60.00%" in text  # the steps of the limit


def test_the_full_report_has_every_cause_since_the_valuation(varied):
    text = visible(source(varied, "closed/valuation")).partition("The same, by every cause")[2]
    expenses = f"Expenses | {MINUS}£500 | {MINUS}£1,000"  # of 6,000 a year, in one month and in the two since December
    assert "Since the valuation" in text and expenses in text
    assert "Change over longer periods" not in visible(source(varied, "one/valuation"))


def test_what_has_nothing_to_say_is_left_out(varied):
    closed, first = visible(source(varied, "closed/valuation")), source(varied, "closed/valuation", "2021-12")
    for words in ("Standard rate", "Salary growth", "Benefits earned |", "Each index is the assets", "MVA"):
        assert words not in closed
    assert "Standard rate" in visible(source(varied, "one/valuation"))
    assert "Funding level and vested benefits index" in closed
    assert "Funding history" not in first and "Gains and losses in the month" not in first
    assert "History" not in visible(source(varied, "closed/solvency", "2021-12"))
    assert not re.search("Distribution|Percentile|Largest movers", visible(source(varied, "index")))


def test_the_firms_page_leads_with_the_most_urgent_schemes_and_why(varied):
    page = source(varied, "index")
    lead = visible(page).partition("Schemes that need attention")[2].partition("The schemes together")[0]
    in_order = ["faulty", "Held back", "Closed Scheme", "Trigger breached", f"Action agreed: {ACTION}."]
    in_order += ["Contributions unpaid £9.00k", "Behind plan", "Hedged Scheme", "Hedging"]
    assert re.search(".*".join(map(re.escape, in_order)), lead), lead
    assert "Invented Scheme" not in lead
    assert 'href="closed/update.html"' in page and "faulty/update.html" not in page


def figure(value, unit="GBP", measure="surplus", month=1):
    return PublishedFigure("0" * 20, date(2022, month, 28), None, measure, None, value, unit, False, "GBP")


def filled(template, **variables):
    return FIGURE_MARKUP.sub(r"\g<text>", fill_template("_test", (("_test.qmd", template),), variables))


@pytest.mark.parametrize(
    ("template", "given", "text"),
    [
        ("x | rose_or_fell", (0.004, "points"), "rose by 0.4 points"),
        ("x | rose_or_fell", (-0.004, "points"), "fell by 0.4 points"),
        ("x | rose_or_fell", (-0.0003, "points"), "fell by 0.03 points"),
        ("x | rose_or_fell", (-1e-9, "points"), "was unchanged"),
        ("x | up_or_down", (-2500,), "down £2.50k"),
        ("x | signed", (2500,), "+£2.50k"),
        ("x | signed", (0.1,), "£0"),
        ("x | surplus_or_deficit", (-3e6,), "a deficit of £3.00m"),
        ("x | surplus_or_deficit", (3e6,), "a surplus of £3.00m"),
    ],
)
def test_a_sign_is_put_into_words(template, given, text):
    assert filled("{{ " + template + " }}", x=figure(*given)) == text


@pytest.mark.parametrize(
    ("values", "row"),
    [
        ((-17_519_288, -1_653_030), "| Deficit | £17,519k | £1,653k |"),
        ((17_519_288, -1_653_030), r"| Surplus or \(deficit\) | £17,519k | (£1,653k) |"),
        ((17_519_288, 1_653_030), "| Surplus | £17,519k | £1,653k |"),
    ],
)
def test_a_row_of_surpluses_is_headed_for_what_it_holds_and_shares_a_scale(values, row):
    template = "| {{ xs | surplus_heading }} |{% for x in xs %} {{ x | surplus_cell(xs) }} |{% endfor +%}\n"
    assert filled(template, xs=[figure(value) for value in values]).strip() == row


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("post97", "post-1997"),
        ("pre_88_gmp", "pre-1988 GMP"),
        ("pre65", "pre-65"),  # this may be an age
        ("ppf_s179", "PPF section 179"),
        ("smoothed", "smoothed"),  # a user's basis, and not the method of valuing assets
        ("Buy-out 2024", "Buy-out 2024"),
    ],
)
def test_a_users_name_is_spelt_out(key, words):
    assert in_words(key) == words


def test_a_finding_has_its_names_spelt_out_and_its_settings_left_alone():
    settings = 'Set benefits.tranches.post97.gmp, revalued_to or index = "rpi" in post97.toml.'
    found = spelt_out(f"On low_risk, post97 and index_linked_gilts follow rpi. {settings}", ["low_risk"])
    assert found == f"On low risk, post-1997 and index-linked gilts follow RPI. {settings}"


def test_every_measure_and_asset_method_has_a_title():
    titles = [titled(key, "measure") for key in MEASURES] + [titled(key, "method") for key in ASSET_METHODS]
    assert RAW_KEY.findall(" | ".join(titles)) == []


def test_rows_columns_and_sections_of_dashes_are_dropped():
    table = "| a \\| b | x | y |\n|:--|--:|--:|\n| one | 1 | – |\n| two | – | **–** |\n"  # noqa: RUF001
    dashes = "## Empty\n\n### Too\n\n| a | b |\n|:--|--:|\n| one | – |\n\n"  # noqa: RUF001
    assert without_blanks(f"{dashes}## Kept\n\n{table}") == "## Kept\n\n| a \\| b | x |\n|:--|--:|\n| one | 1 |\n"


def test_lines_are_merged_only_if_they_agree_in_every_month():
    line = [figure(0.9, "ratio"), figure(0.95, "ratio", month=2)]
    other = [figure(0.8, "ratio"), line[1]]
    assert worth_drawing({"One": line, "Two": line, "Three": other}) == {"One and two": line, "Three": other}
    assert worth_drawing({"One": line[:1]}) == {}


def test_a_figure_without_its_sign_keeps_its_signed_value_in_the_source():
    deficit = PublishedFigure("0" * 20, date(2022, 2, 28), None, "surplus", None, -3e6, "GBP", False, "GBP")
    source = fill_template("_test", (("_test.qmd", "{{ deficit | size }}"),), {"deficit": deficit})
    assert FIGURE_MARKUP.fullmatch(source).group("text", "value") == ("£3.00m", "-3000000.0")


def test_only_a_bar_or_a_hash_that_starts_a_line_makes_a_table_or_a_heading():
    source = "Words | \u2013 |\nand more ## words\n\n## Kept\n\nText ### here\n\n## Empty\n"
    assert without_blanks(source) == source.removesuffix("## Empty\n")
