import shutil

import pytest
from playwright.sync_api import sync_playwright

from fundline.reports.formats import Renderer
from fundline.reports.house import HouseStyle
from fundline.reports.render import Engine
from support.crowd import DAY, crowd
from support.workspaces import Firm, edit

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")
OPEN_EACH = """() => [...document.querySelectorAll("[data-figure]")].filter((number) => {
    number.dispatchEvent(new MouseEvent("click", {bubbles: true}));
    const dialog = document.querySelector("dialog"), text = dialog.innerText;
    dialog.close();
    const explained = text.includes(`fundline trace ${number.dataset.figure}`) && text.includes("\\n= ");
    return !explained || number.tabIndex !== 0;
}).length"""


@pytest.fixture
def browse(tmp_path):
    """Opens a lone copy of a page, offline. Any error or request fails the test."""
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        page, trouble = browser.new_context(offline=True).new_page(), []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda message: trouble.append(message.text))
        page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))

        def opened(firm, name):
            page.goto(shutil.copy(firm.root / "output" / name, tmp_path / "alone.html").as_uri())
            return page

        yield opened
        assert trouble == []


def test_a_click_leads_from_the_funding_level_to_the_workbooks_cells(published, browse):
    page, f = browse(published, "2022-02/one/valuation.html"), published.month("2022-02")
    page.locator(f'[data-figure="{published.id()}"]').first.click()
    dialog = page.get_by_role("dialog")
    assert f"= {f('assets', 'gilts'):.10g} / {f('liability', 'gilts'):.10g}" in dialog.inner_text()
    for name in ("liability", "liability[pensioner]", "basis", "nominal"):
        dialog.get_by_role("button", name=name, exact=True).click()
    assert "market/nominal.xlsx, 4. spot curve!B21:AY21" in dialog.inner_text() and "SHA-256" in dialog.inner_text()
    dialog.get_by_role("button", name="Back").click()
    dialog.get_by_role("button", name="Close").click()
    assert not dialog.is_visible()


def test_a_charts_point_opens_by_keyboard_alone(published, browse):
    page = browse(published, "2022-02/one/solvency.html")
    december = published.id("2021-12", "vested_benefits_index")
    for _ in range(30):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.dataset.figure") == december:
            break
    assert page.evaluate("document.activeElement.tagName") == "circle"
    page.keyboard.press("Enter")
    assert "vested_benefits_index" in page.locator("dialog h2").inner_text()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert page.locator("dialog h2").inner_text() == "assets = 7,000,000 GBP"
    page.keyboard.press("Escape")
    assert page.evaluate("document.activeElement.dataset.figure") == december


@pytest.mark.parametrize("name", ["index", "one/valuation", "one/solvency"])
def test_every_number_on_a_page_opens(published, browse, name):
    page = browse(published, f"2022-02/{name}.html")
    page.locator("[data-figure]").first.dispatch_event("click")
    page.get_by_role("button", name="Close").click()  # by now the derivations have been unpacked
    assert page.locator("[data-figure]").count() > 20 and page.evaluate(OPEN_EACH) == 0


def test_users_text_in_a_derivation_stays_text(firm, request):
    name = "</script><img src=x onerror=alert(1)><!--"
    edit(firm.settings, "bases.gilts", f"bases.'{name}'")
    assert firm.run("2021-12", reports=True).status == 0
    page = request.getfixturevalue("browse")(firm, "2021-12/one/valuation.html")
    page.locator(f'[data-figure="{firm.month("2021-12")("liability", name, field="id")}"]').first.click()
    assert name in page.get_by_role("dialog").inner_text() and page.locator("img").count() == 0


@pytest.mark.parametrize("name", ["index", "one/valuation", "one/solvency"])
def test_a_page_reads_at_phone_width_and_answers_on_a_laptops_first_screen(published, browse, name):
    page = browse(published, f"2022-02/{name}.html")
    answers = page.locator(".answers").bounding_box()
    assert page.locator(".answer").count() == 4 and answers["y"] + answers["height"] < page.viewport_size["height"]
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert all(page.locator("svg").evaluate_all("charts => charts.map((chart) => chart.ariaLabel.length > 20)"))


def test_the_firms_table_sorts_and_filters(tmp_path, browse):
    """benchmarks/pages.py does the same with 5,000."""
    index, press = crowd(130), Renderer(HouseStyle("Invented Firm"), Engine())
    (tmp_path / "output").mkdir()
    (tmp_path / "output/index.html").write_bytes(press.render("html", press.make_source("index", DAY, index=index), {}))
    page = browse(Firm(tmp_path), "index.html")
    names = page.locator(".sortable tbody td:first-child")
    assert names.count() == 100
    page.get_by_role("button", name="Liability").click()
    ranked = sorted(index.schemes, key=lambda scheme: scheme.main("liability").value)
    assert names.all_inner_texts() == [scheme.about["name"] for scheme in ranked[:100]]
    page.get_by_role("button", name="Liability").click()
    page.get_by_role("searchbox").fill("DEFICIT invented")
    assert names.all_inner_texts() == [each.about["name"] for each in ranked[::-1] if each.main("surplus").value < 0]
    page.get_by_role("searchbox").fill("")
    page.get_by_role("button", name="Show more").click()
    assert page.get_by_role("status").inner_text() == "Showing 130 of 130"
