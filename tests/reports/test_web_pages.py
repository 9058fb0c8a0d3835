"""Pages that are converted a passage at a time, against the same pages as Pandoc converts them whole."""

import html
import re
import shutil
import subprocess

import pytest

from fundline.reports import formats, web_pages
from fundline.reports.formats import Renderer
from fundline.reports.house import HouseStyle
from fundline.reports.render import Engine
from fundline.reports.web_pages import pages_by_passage, whole_pages
from support.varied_firm import add_varied_schemes

HEADER = "---\npagetitle: Trial\nformat: { html: { theme: none, minimal: true, embed-resources: true } }\n---\n\n"
STYLE = {"report.css": b"p { margin: 0; }"}


@pytest.fixture
def programs_run(monkeypatch):
    programs_run = []
    run = subprocess.run
    monkeypatch.setattr(subprocess, "run", lambda *given, **named: programs_run.append(given) or run(*given, **named))
    return programs_run


def figure(text, id):
    return f'[{text}]{{.number data-figure="{id}" data-value="1.5" data-unit="AUD" title="fundline trace {id}"}}'


def structure(page):
    """Pandoc makes a section of a division that starts with a heading, and gives that the heading's id."""
    page = re.sub(r'<section( id="[^"]*")([^>]*>\n<h\d)', r"<div\2\1", page).replace("</section>", "</div>")
    page = re.sub(r'<colgroup>.*?</colgroup>| style="width:\d+%;"', "", page, flags=re.DOTALL)  # guessed, and not kept
    return [line for line in html.unescape(page).splitlines() if line]


def test_every_kind_of_page_is_as_pandoc_would_make_it_whole(firm, monkeypatch):
    compared = []

    def compare(sources, files):
        pages = pages_by_passage(sources, files)
        for page, whole in zip(pages, whole_pages(Engine(), sources, files), strict=True):
            compared.append((structure(page), structure(whole)))
        return pages

    monkeypatch.setattr(formats, "pages_by_passage", compare)
    (firm.root / "fundline.toml").write_text((firm.root / "fundline.toml").read_text() + "\n[compute]\nworkers = 1\n")
    add_varied_schemes(firm).run("2022-02", reports=True)
    assert len(compared) >= 9
    for by_passage, whole in compared:
        assert by_passage == whole


def test_pages_that_differ_only_in_their_figures_are_converted_once_and_each_keeps_its_own(programs_run):
    def source(number):
        amount = figure(rf"A\${number}m", f"id{number}")
        return f"{HEADER}| Item | Amount |\n|:--|--:|\n| A trial | {amount} |\n"

    first = pages_by_passage([source(number) for number in range(30)], STYLE)
    assert len(programs_run) <= 2, "one for the frame, and one for the table"
    programs_run.clear()
    second = pages_by_passage([source(number) for number in range(30, 60)], STYLE)
    assert not programs_run
    for number, page in enumerate(first + second):
        assert re.findall(r'data-figure="(\w+)">([^<]*)<', page) == [(f"id{number}", f"A${number}m")]


def test_a_new_logo_or_style_is_used_at_once_and_forgetting_the_passages_changes_nothing():
    source = f"{HEADER}![](logo.png)\n"
    files = STYLE | {"logo.png": b"\x89PNG one"}
    [page] = pages_by_passage([source], files)
    assert "data:image/png;base64,iVBORyBvbmU=" in page
    assert "base64,iVBORyB0d28=" in pages_by_passage([source], STYLE | {"logo.png": b"\x89PNG two"})[0]
    assert "margin: 7px" in pages_by_passage([source], files | {"report.css": b"p { margin: 7px; }"})[0]
    web_pages._converted.clear()
    assert pages_by_passage([source], files) == [page]


def test_headings_with_the_same_words_have_different_ids():
    [page] = pages_by_passage([f"{HEADER}# Triggers\n\n## Triggers\n\n## Triggers\n"], STYLE)
    assert re.findall(r'<h\d id="([^"]*)"', page) == ["triggers", "triggers-1", "triggers-2"]


def test_a_firms_own_template_may_refer_from_one_passage_to_another():
    source = f"{HEADER}# One\n\nSee [the notes][n].[^1]\n\n# Two\n\n[n]: notes.html\n\n[^1]: A footnote.\n"
    page = Renderer(HouseStyle(templates=(("valuation.qmd", source),)), Engine()).render("html", source, {}).decode()
    assert '<a href="notes.html">the notes</a>' in page and 'class="footnote-ref"' in page


@pytest.mark.skipif(not shutil.which("quarto"), reason="Quarto is not on the PATH")
def test_quarto_renders_a_batch_in_one_process_and_keeps_its_pages_apart(programs_run):
    sources = [f"{HEADER}## Level\n\n{figure(f'{number}%', f'id{number}')}\n" for number in range(3)]
    pages = whole_pages(Engine.choose("quarto"), sources, STYLE)
    assert len(programs_run) == 1
    assert [re.findall(r'data-figure="(\w+)"', page) for page in pages] == [["id0"], ["id1"], ["id2"]]
