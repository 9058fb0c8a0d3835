import os
import re
from datetime import date, datetime

import pytest

from fundline.reports.documents import printed
from fundline.reports.figures import PublishedFigure, Sign
from fundline.reports.rounding import with_tables_rounded
from support.pages import Page
from support.workspaces import edit


def page(firm, path):
    return Page((firm.root / "output" / path).read_bytes())


def test_each_number_is_a_current_figure_and_shows_its_value(published):
    """A figure that compares months is not listed with the others, so its value is taken from its trace."""
    figures = {figure["id"]: figure for figure in published.figures()}
    assert len(published.pages()) == 12
    for html in published.pages().values():
        shown = Page(html).figures
        unsigned = re.findall(r'class="[^"]*unsigned[^"]*" data-figure="(\w+)"', html.decode())
        assert shown
        for id, text in shown.items():
            if id not in figures:
                figures[id] = published("trace", id, "--json").json
            if figures[id]["unit"] == "date":
                month = datetime.strptime(text, "%B %Y")
                assert 0 <= figures[id]["value"] - month.year - (month.month - 1) / 12 < 1 / 12
                continue
            text = text.rpartition(": ")[2].replace("\u2212", "-").replace("(", "-")
            number, unit = re.fullmatch(r"([-\d./]+)(.*)", re.sub("[,£+)]", "", text)).groups()
            value = figures[id]["value"] * {"": 1, "%": 100, " points": 100, "k": 1e-3, "m": 1e-6}[unit]
            expected = "1/60" if "/" in text else f"{value:z.{len(number.partition('.')[2])}f}"
            assert number == expected or (id in unsigned and number == expected.removeprefix("-"))


def test_no_number_is_printed_outside_a_figure(published):
    """Dates aside, and these labels. Findings name rows and whole-number limits, and no amounts."""
    years = " ".join(str(year) for row in range(1, 17) for year in range(row, 62, 16)).replace("61", r"61\+")
    labels = [
        r"(\d\d? )?[A-Z][a-z]+ 202\d|PV01|IE01|\b\d0th|[27]5th|Methods 2 to 4|3: bond yields",
        r"compounded 5 years 10 years 20 years 30 years|(yield|inflation), 20 years",
        rf"0-5 5-10 10-20 20-30 30-40 40-50 50\+|Payments {years}|\b202\d\b",
    ]
    for html in published.pages().values():
        results, _, findings = Page(html).text.partition("Data findings")
        assert re.findall(r".{0,20}[£\d].{0,20}", re.sub("|".join(labels), "", results)) == []
        assert re.findall(r"£|\d%|\d[.,]\d", findings) == []


@pytest.mark.parametrize("number", [1, 0.5])
def test_a_template_cannot_print_a_bare_number(number):
    with pytest.raises(TypeError):
        printed(number)


def test_the_reports_say_what_they_must(published):
    valuation, solvency = (page(published, f"2022-02/one/{name}.html") for name in ("valuation", "solvency"))
    for words in (
        "Funding history",
        "Sensitivities",
        "Balance sheet",
        "Methods side by side",
        "Cash flows",
        "Membership",
        "assumptions",
        "Data findings",
    ):
        assert words in valuation.text
    for words in (
        "trigger breached?",
        "moved, and why?",
        "be trusted?",
        "are estimates",
        "months old",
        "at the standard rate",
        "salaries follow actual prices",
    ):
        assert words in valuation.text and words in solvency.text
    assert "actives treated as leaving now" in solvency.text and "projected unit liability" in solvency.text
    assert "estimates" not in page(published, "2021-12/one/valuation.html").text
    history = {figure["id"] for figure in published.figures("--measure", "vested_benefits_index")}
    charted = re.findall(
        r'<circle[^>]*data-figure="(\w+)"', (published.root / "output/2022-02/one/solvency.html").read_text("utf-8")
    )
    assert len(history) == 3 and history <= set(charted)
    assert {each["id"] for each in published.figures("--measure", "funding_level") if each["scheme"]} <= set(
        valuation.figures
    )


def figure(value, unit="GBP", measure="liability"):
    return PublishedFigure("0" * 20, date(2022, 1, 31), None, measure, None, value, unit, False, "GBP")


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ((17_519_288,), "£17.5m"),
        ((-999_600, "AUD"), "\u2212A$1.00m"),
        ((67.51e9,), "£67.5bn"),
        ((-0.2,), "£0"),
        ((1_234_567, "GBP", "assumption"), "£1,234,567"),
        ((0.9996, "ratio"), "99.96%"),
        ((0.99999, "ratio"), "99.99%"),
        ((0.9496, "ratio", "trigger_reading"), "94.96%"),
    ],
)
def test_rounding(given, text):
    assert figure(*given).text == text


def test_a_tables_amounts_share_a_scale():
    table = "".join(f"| {figure(value).markup()} |\n" for value in (17_519_288, 1_653_030, -12_400, -497))
    assert re.findall(r"\[(.*?)\]", with_tables_rounded(table)) == ["£17,519k", "£1,653k", "\u2212£12k", "\u2212£497"]


def test_a_small_gain_or_loss_among_thousands_is_given_in_thousands():
    changes = (1_653_030, 940_000, 120_000, -459, 8)
    table = "".join(f"| {figure(value).markup(Sign.PLUS_OR_MINUS)} |\n" for value in changes)
    assert re.findall(r"\[(.*?)\]", with_tables_rounded(table))[2:] == ["+£120k", "\u2212£0.5k", "+£0.008k"]


def test_a_failed_render_leaves_the_pages_and_figures_as_they_were(rerun, tmp_path, monkeypatch):
    pages, figures = rerun.pages(), rerun.figures()
    (tmp_path / "quarto").write_text("#!/bin/sh\necho half > report.html\necho out of order >&2\nexit 1\n")
    (tmp_path / "quarto").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    edit(rerun.root / "fundline.toml", "embedded", "auto")
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    result = rerun.run("2022-02", reports=True)
    assert result.status == 1
    assert "Quarto failed: out of order" in result.err
    assert (rerun.pages(), rerun.figures()) == (pages, figures)
