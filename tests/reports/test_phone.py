"""Every page and every kind of chart, measured in Chromium at a phone's width and a laptop's."""

import shutil
from datetime import date

import pytest
from playwright.sync_api import sync_playwright

from fundline.models.dates import month_ends
from fundline.reports.figures import PublishedFigure
from fundline.reports.formats import Renderer
from fundline.reports.house import HouseStyle
from fundline.reports.render import Engine
from support.crowd import DAY, crowd
from support.phone import PHONE_WIDTHS, faults_at
from support.workspaces import REPOSITORY, fundline

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")
LAPTOP_WIDTH = 1280
LONG = "WHOLE-SCHEME MOMENTUM trigger, on the low dependency basis agreed with the employer in November"
CHARTS = """\
{% extends "page.qmd" %}
{% block title %}Charts{% endblock %}
{% block body %}
{{ plots.lines("Lines", series, long, {long: 1.0}) }}

{{ plots.lines("Small lines", series, small=true) }}

{{ plots.fan("A fan", series, long) }}

{{ plots.bars("Bars", named, long) }}

{{ plots.waterfall("A waterfall", named, {"Whole change": named[long]}) }}

{{ plots.scatter("Points", pairs, long, long, roots=true) }}
{% endblock %}
"""


@pytest.fixture(scope="module")
def page():
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        yield browser.new_context(offline=True).new_page()


def faults(page, html):
    page.goto("about:blank")
    page.set_content(html.decode())
    return {width: found for width in (*PHONE_WIDTHS, LAPTOP_WIDTH) if (found := faults_at(page, width))}


def amount(value, day=DAY):
    return PublishedFigure("0" * 20, day, None, "surplus", None, value, "CHF", False, "CHF")


def test_every_page_of_a_month_fits(published, page):
    pages = published.pages("2022-02")
    assert len(pages) >= 3
    assert {name: found for name, html in pages.items() if (found := faults(page, html))} == {}


@pytest.mark.parametrize(
    "study",
    [
        ["returns", REPOSITORY / "docs/examples/returns.toml"],
        ["forward", "--experiment", "W0", "--paths", 3, "--years", 6],
    ],
)
def test_a_studys_page_fits(study, page, tmp_path):
    result = fundline("-w", tmp_path, "study", *study, "--report", tmp_path / "study.html")
    assert result.status == 0, result.err
    assert faults(page, (tmp_path / "study.html").read_bytes()) == {}


def test_no_kind_of_chart_cuts_a_long_label(page):
    months = month_ends(date(2019, 1, 31), DAY)
    names = [LONG, "W" * 40, "Cash and bond income, less interest"]
    series = {
        name: [amount(-1.25e8 * number + 1e6 * day.month, day) for day in months] for number, name in enumerate(names)
    }
    named = {name: amount(-1.25e8 + 1e8 * number) for number, name in enumerate(names)}
    pairs = {name: (amount(1e8 * number), figure) for number, (name, figure) in enumerate(named.items())}
    renderer = Renderer(HouseStyle(templates=(("charts.qmd", CHARTS),)), Engine())
    source = renderer.make_source("charts", DAY, long=LONG, series=series, named=named, pairs=pairs)
    assert faults(page, renderer.render("html", source, {})) == {}
    assert page.locator("svg:visible").count() == 6


def test_a_wide_table_is_restacked_under_its_headings_and_still_sorts(page):
    index, renderer = crowd(130), Renderer(HouseStyle("Invented Firm"), Engine())
    assert faults(page, renderer.render("html", renderer.make_source("index", DAY, index=index), {})) == {}
    assert page.locator(".stacked").count() == 0

    faults_at(page, PHONE_WIDTHS[0])
    table = page.locator(".sortable table").last
    table.get_by_role("button", name="Funding level").click()
    lowest = min((scheme.main("funding_level") for scheme in index.schemes), key=lambda level: level.value)
    cell = table.locator("tbody tr").first.locator(f'td:has([data-figure="{lowest.id}"])')
    assert cell.evaluate("cell => getComputedStyle(cell, '::before').content") == '"Funding level"'
