"""The derivations in a page: how they are packed, and what a browser makes of them. All the figures are invented."""

import json
import shutil
from collections import Counter
from datetime import date

import pytest
from playwright.sync_api import sync_playwright

from fundline.pipelines.audit.kept_comparisons import check_comparisons
from fundline.pipelines.reporting.derivations import SchemeDerivations, page_derivations
from fundline.pipelines.store import recorded
from fundline.pipelines.store.nodes import Nodes, formula_with_values
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.payments import StoredPayments
from fundline.pipelines.workspace.paths import Workspace
from fundline.reports.derivations import with_scripts
from fundline.reports.packing import packed_numbers
from support.derivations import PACKED, derivations_in, printed_numbers, searchable

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FEBRUARY = date(2022, 2, 28)
# Follows every link from every number, and gives each figure's formulas and tables by the id that its panel shows.
EVERY_PANEL = """() => {
    const dialog = document.querySelector("dialog"), seen = new Set(), panels = {};
    const texts = (parent, selector) => [...parent.querySelectorAll(selector)].map((each) => each.textContent);
    const links = () => dialog.querySelectorAll("li button");
    function visit() {
        const formulas = texts(dialog, ".formula"), id = formulas.pop().split(" ").pop();
        const name = formulas.length ? id : texts(dialog, "h2, .where, li").join();
        if (seen.has(name)) return;
        seen.add(name);
        const rows = (table) => [...table.rows].map((row) => texts(row, "td"));
        if (formulas.length) panels[id] = { formulas, tables: [...dialog.querySelectorAll("tbody")].map(rows) };
        for (const link of links().keys()) {
            links()[link].click();
            visit();
            dialog.querySelector(".controls button").click();
        }
    }
    HTMLElement.prototype.focus = SVGElement.prototype.focus = () => {};  // each would have the page laid out again
    for (const number of document.querySelectorAll("[data-figure]")) {
        number.dispatchEvent(new MouseEvent("click", { bubbles: true }));
        visit();
    }
    return panels;
}"""


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as launched:
        yield launched


def opened(browser, tmp_path, html, first_script=""):
    (tmp_path / "page.html").write_bytes(html)
    page = browser.new_context(offline=True).new_page()
    page.add_init_script(first_script)
    page.goto((tmp_path / "page.html").as_uri())
    return page


def clicked(page, id):
    page.locator(f'[data-figure="{id}"]').first.click()
    text = page.get_by_role("dialog").inner_text()
    page.keyboard.press("Escape")
    return text


def figure(measure, value, formula, **inputs):
    about = {"kind": "figure", "part": None, "unit": "years", "date": FEBRUARY, "estimate": False}
    return about | {"measure": measure, "value": value, "formula": formula, "inputs": inputs}


def page_showing(ids, nodes):
    numbers = "".join(f'<p><span data-figure="{id}">A number</span></p>' for id in ids)
    return with_scripts(f"<html><body>{numbers}</body></html>".encode(), page_derivations(ids, nodes, {}))


def february(firm):
    """The store, and the batch that has the scheme's February."""
    store = Store.of(Workspace.at(firm.root))
    return store, recorded.standing_records(store, scheme="one")["one", FEBRUARY].place


def test_a_browser_shows_every_working_and_table_as_a_trace_does(published, browser, tmp_path):
    store, place = february(published)
    nodes, payments = Nodes(store, [place]), StoredPayments(store, place)
    html = (published.root / "output/2022-02/one/valuation.html").read_bytes()
    page = opened(browser, tmp_path, html)
    clicked(page, published.id())
    panels = page.evaluate(EVERY_PANEL)

    assert panels.keys() == {id for id, shown in derivations_in(html).items() if shown.formula}
    of_february = [id for id in panels if id in nodes and nodes[id]["date"] == FEBRUARY]
    assert len(of_february) > 200
    assert any(panels[id]["tables"] for id in of_february)
    for id in of_february:
        lines = dict.fromkeys([nodes[id]["formula"], formula_with_values(nodes[id], nodes)])
        assert panels[id]["formulas"] == [f"= {line}" for line in lines]
        tables = payments.of(id, nodes).tables() if id in payments else []
        assert panels[id]["tables"] == [[list(row) for row in table.rows] for table in tables[-1:] + tables[:-1]]


def test_figures_whose_ids_start_alike_open_their_own_derivations(browser, tmp_path):
    first, second, unprinted = "abcdef" + "1" * 14, "abcdef" + "2" * 14, "abcdef" + "3" * 14
    nodes = {
        first: figure("double", -5.0, "2 * $& + $&", **{"$&": unprinted}),
        second: figure("five", 5.0, "as given"),
        unprinted: figure("part", -2.5, "as found"),
    }
    page = opened(browser, tmp_path, page_showing([first, second], nodes))
    assert "five = 5" in clicked(page, second)
    assert "= 2 * (-2.5) + (-2.5)" in clicked(page, first)
    assert page.evaluate(EVERY_PANEL).keys() == nodes.keys()


def test_a_long_sum_has_every_value_though_it_lists_only_some(browser, tmp_path):
    parts = {f"{number:020x}": figure("part", float(number), "as given") for number in range(1, 161)}
    inputs = {f"part_{int(id, 16)}": id for id in parts}
    total = "f" * 20
    nodes = parts | {total: figure("total", 12880.0, " + ".join(inputs), **inputs)}
    text = clicked(opened(browser, tmp_path, page_showing([total], nodes)), total)
    assert "= " + " + ".join(map(str, range(1, 161))) in text
    assert "This page leaves out 10 of its inputs." in text


def test_a_page_that_cannot_be_unpacked_says_why_and_gives_the_command(browser, tmp_path):
    id = "a" * 20
    html = page_showing([id], {id: figure("five", 5.0, "as given")})
    in_old_browser = clicked(opened(browser, tmp_path, html, "delete window.DecompressionStream"), id)
    assert "It needs a browser from 2023 or later." in in_old_browser and f"fundline trace {id}" in in_old_browser

    text = PACKED.search(html)[1]
    damaged = html.replace(text, text[:40] + text[44:])
    assert "It is missing from this copy of the page." in clicked(opened(browser, tmp_path, damaged), id)


def test_printed_numbers_are_packed_without_any_change():
    column = ["1,313,508", "-0.000%", "0.000012345", "9.99", "0", "nan", "1e-05", "123,456,789,012,345,678,901"]
    assert printed_numbers(*packed_numbers(column)) == column


def test_a_search_of_a_page_sees_inside_its_derivations():
    source = {"kind": "source", "label": "reason", "value": "Payroll says so", "file": None, "sha256": None}
    nodes = {"a" * 20: figure("five", 5.0, "as given", why="b" * 20), "b" * 20: source | {"inputs": {}}}
    html = page_showing(["a" * 20], nodes)
    assert b"Payroll says so" not in html
    assert b"Payroll says so" in searchable(html)


def test_a_schemes_pages_read_a_node_once_and_do_not_depend_on_their_order(published):
    store, place = february(published)
    reads = Counter()

    class Counted(Nodes):
        def __getitem__(self, id):
            reads[id] += 1
            return super().__getitem__(id)

    def scheme():
        return SchemeDerivations(Counted(store, [place]), {}, {}, StoredPayments(store, place))

    def page(derivations, id):
        return with_scripts(f'<body><i data-figure="{id}"></i></body>'.encode(), derivations.of_page([id]))

    level, surplus = published.id(), published.id("2022-02", "surplus")
    together = scheme()
    pages = [page(together, level), page(together, surplus)]
    # A balance sheet is read again for its liability's payments, and the sources are not.
    nodes = Nodes(store, [place])
    assert {count for id, count in reads.items() if nodes[id]["kind"] == "source"} == {1}
    assert pages == [page(scheme(), level), page(scheme(), surplus)]


def test_verify_finds_the_comparisons_in_a_page_of_an_earlier_release(rerun):
    store, _ = february(rerun)
    assert check_comparisons(store, FEBRUARY, []).faults == []
    lost = {"0" * 20: ["surplus_change", "1 GBP", "one, 2022-02-28, worked out for this report", None, "a", "1", [], 0]}
    page = f'<script type="application/json" id="lineage">{json.dumps(lost)}</script>'
    (rerun.root / "output/2022-02/one/update.html").write_text(page)
    (fault,) = check_comparisons(store, FEBRUARY, []).faults
    assert "cannot be traced" in fault.finding.problem
