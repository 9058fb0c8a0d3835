"""A page is made small without losing anything, and a firm's own styles keep the markup that they select."""

import re
import shutil
from datetime import date

import pytest
from playwright.sync_api import sync_playwright

from fundline.reports.documents import built_in_templates
from fundline.reports.figures import PublishedFigure
from fundline.reports.formats import Renderer
from fundline.reports.house import HouseStyle
from fundline.reports.render import Engine
from fundline.reports.stripping import stripped_script, stripped_style

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
DAY = date(2022, 2, 28)
DEFICIT = PublishedFigure("a" * 20, DAY, None, "surplus", None, -3e6, "GBP", True, "GBP")
ASSETS = PublishedFigure("b" * 20, DAY, None, "assets", None, 7e6, "GBP", False, "GBP")
TRIAL = """\
{% extends "page.qmd" %}
{% block title %}Trial{% endblock %}
{% block body %}
The deficit is {{ deficit | size }}, which is [large]{.bad}.

| Amounts | Assets | Surplus |
|:--|--:|--:|
| Now | {{ assets }} | {{ deficit }} |

| Year | Assets |
|--:|--:|
| First | {{ assets }} |

| Assets | Words | Surplus | Too wide for a phone, since it has AVeryLongWordThatCannotBeBrokenAnywhereAtAll |
|--:|:--|--:|:-:|
| {{ assets }} | Some | {{ deficit }} | More |

<table><tr><td>Raw</td><td>HTML</td></tr></table>

{{ plots.waterfall("A waterfall", {"Assets": assets, "Deficit": deficit}) }}
{% endblock %}
"""
LOOK_OF_EACH_ELEMENT = """async () => {
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
    return [...document.querySelectorAll("p, span, i, td, th, svg")].map((element) => {
        const style = getComputedStyle(element), contents = document.createRange();
        contents.selectNodeContents(element);
        const place = contents.getBoundingClientRect().toJSON();
        return [element.textContent, element.title, place, style.fontStyle, style.color, style.whiteSpace];
    });
}"""


def page_of(*templates):
    renderer = Renderer(HouseStyle(templates=(("trial.qmd", TRIAL), *templates)), Engine())
    return renderer.render("html", renderer.make_source("trial", DAY, deficit=DEFICIT, assets=ASSETS), {}).decode()


@pytest.fixture(scope="module")
def short():
    return page_of()


@pytest.fixture(scope="module")
def whole():
    return page_of(("report.css", built_in_templates()["report.css"]))


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")
def test_a_short_page_looks_like_the_engines_own_on_a_laptop_and_a_phone(short, whole):
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        page = browser.new_context(offline=True).new_page()
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 700})
            looks = []
            for html in (whole, short):
                page.goto("about:blank")
                page.set_content(html)
                looks.append(page.evaluate(LOOK_OF_EACH_ELEMENT))
            assert looks[0] == looks[1]
        assert page.locator(".stacked").count() == 1
        assert page.locator("i").first.get_attribute("title") == f"Estimate. fundline trace {DEFICIT.id}"


def test_a_short_page_has_every_id_and_no_rule_that_it_cannot_use(short, whole):
    assert re.findall('data-figure="(.*?)"', short) == re.findall('data-figure="(.*?)"', whole)
    assert f'<i class="unsigned" data-figure="{DEFICIT.id}">£3.00m</i>' in short
    assert short.count('<table class="amounts"') == 2
    assert ".panels" in whole and ".panels" not in short


def test_a_firms_own_styles_keep_the_markup_that_they_may_select(whole):
    with_a_style_element = page_of(("page.qmd", built_in_templates()["page.qmd"] + "<style>.x {}</style>\n"))
    for html in (whole, with_a_style_element):
        assert 'class="number estimate' in html and '<td style="text-align: right;">' in html


@pytest.mark.parametrize(
    ("classes", "expected"),
    [
        ({"a"}, '.a p,p:not(.b,.c){content:" ; a: b"}'),
        ({"b"}, '.b>p,p:not(.b,.c){content:" ; a: b"}@media print{.b :is(td,th){margin:0 0.5em}}'),
    ],
)
def test_a_style_sheet_keeps_the_selectors_that_could_match(classes, expected):
    css = """/* A comment. */
    .a p, .b > p, p:not(.b, .c) { content: " ; a: b"; }
    @media print { .b :is(td, th) { margin: 0 0.5em; } .a.b { color: red; } }
    """
    assert stripped_style(css, frozenset(classes)) == expected


def test_a_script_loses_its_comments_and_indents_and_nothing_else():
    assert stripped_script('// Why.\nif (a) {\n\n  b = "x // y";\n}\n') == 'if (a) {\nb = "x // y";\n}\n'
