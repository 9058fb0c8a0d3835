import os
import re
import shutil
from datetime import datetime
from html.parser import HTMLParser
from urllib.parse import unquote

import pytest

from fundline.reports.documents import printed
from support.workspaces import edit

AWKWARD = "1. R&D <b> $5 *x* {{< env HOME >}} | [a](b) {{< `c` \\ --"
needs_quarto = pytest.mark.skipif(not shutil.which("quarto"), reason="Quarto is not on the PATH")
ENGINES = ["embedded", pytest.param("quarto", marks=needs_quarto)]


class Page(HTMLParser):
    """A page's figures, its links, and the text that is in no figure or chart."""

    def __init__(self, html):
        super().__init__()
        self.figures, self.links, self.tags, self._words, self._open = {}, [], set(), [], []
        self.feed(html.decode())
        self.text = " ".join("".join(self._words).replace("\u2060", "").split())

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.links += [attributes[name] for name in ("href", "src") if name in attributes]
        if tag not in ("meta", "link", "col", "br"):
            self._open.append(attributes.get("data-figure", tag))

    def handle_endtag(self, tag):
        if tag not in ("meta", "link", "col", "br"):
            self._open.pop()

    def handle_data(self, data):
        if figure := next((each for each in self._open if len(each) == 20), None):
            self.figures[figure] = data
        elif not {"style", "script", "svg"} & set(self._open):
            self._words.append(data)


def page(firm, path):
    return Page((firm.root / "output" / path).read_bytes())


def test_each_number_is_a_current_figure_and_shows_its_value(published):
    figures = {figure["id"]: figure for figure in published.figures()}
    assert len(published.pages()) == 9
    for html in published.pages().values():
        shown = Page(html).figures
        assert shown and set(shown) <= set(figures)
        for id, text in shown.items():
            if figures[id]["unit"] == "date":
                month = datetime.strptime(text, "%B %Y")
                assert 0 <= figures[id]["value"] - month.year - (month.month - 1) / 12 < 1 / 12
                continue
            text = text.rpartition(": ")[2].replace("\u2212", "-").replace(",", "").replace("£", "")
            number = text.removesuffix("%").removesuffix(" points")
            value = figures[id]["value"] * (1 if number == text else 100)
            assert number == ("1/60" if "/" in text else f"{value:z.{len(number.partition('.')[2])}f}")


def test_no_number_is_printed_outside_a_figure(published):
    """Dates aside, and these labels. Findings name rows and whole-number limits, and no amounts."""
    years = " ".join(map(str, range(1, 62)))
    labels = [
        r"(\d\d? )?[A-Z][a-z]+ 202\d|PV01|IE01|\b\d0th|[27]5th|Methods 2 to 4|3: bond yields",
        rf"compounded 5 years 10 years 20 years 30 years|0-5 5-10 10-20 20-30 30-40 40-50 50\+|Payments {years}\+",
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
    for words in ("Balance sheet", "Methods side by side", "Cash flows", "Membership", "assumptions", "Data findings"):
        assert words in valuation.text
    for words in ("are estimates", "months old", "at the standard rate", "salaries follow actual prices"):
        assert words in valuation.text and words in solvency.text
    assert "actives treated as leaving now" in solvency.text and "projected unit liability" in solvency.text
    assert "estimates" not in page(published, "2021-12/one/valuation.html").text
    history = {figure["id"] for figure in published.figures("--measure", "vested_benefits_index")}
    charted = re.findall(
        r'<circle[^>]*data-figure="(\w+)"', (published.root / "output/2022-02/one/solvency.html").read_text("utf-8")
    )
    assert len(history) == 3 and history <= set(charted)


@pytest.mark.parametrize("engine", ENGINES)
def test_users_text_stays_text_and_pages_are_self_contained(firm, engine):
    edit(firm.root / "fundline.toml", "embedded", engine)
    edit(firm.root / "fundline.toml", '"Invented Firm"', f"'{AWKWARD}'")
    edit(firm.settings, '"Invented Scheme"', f"'{AWKWARD}'")
    edit(firm.settings, "bases.gilts", f"bases.'{AWKWARD[3:]}'")
    firm.scheme.rename(firm.scheme.with_name("R&D #1 (a)"))
    result = firm.run("2022-01", reports=True)
    assert result.status == 0, result.err
    assert len(firm.pages()) == 3
    for path, html in firm.pages().items():
        parsed = Page(html)
        assert parsed.text.count(AWKWARD) >= 3
        assert f"rendered by {'Quarto' if engine == 'quarto' else 'the embedded Pandoc'}" in parsed.text
        assert "b" not in parsed.tags and parsed.figures
        for link in parsed.links:
            assert link.startswith("data:") or (firm.root / path.parent / unquote(link)).is_file()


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
