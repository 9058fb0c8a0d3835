"""Times the firm's report page at two numbers of schemes: to render it, open it in Chromium, sort it and filter it."""

import argparse
import shutil
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Page, sync_playwright

from fundline.reports.contents import FirmMonth
from fundline.reports.formats import Renderer
from fundline.reports.house import HouseStyle
from fundline.reports.render import Engine

# The tests' own helper invents the page's figures, so that no scheme has to be valued.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.crowd import DAY, crowd

# JavaScript that returns once the browser has drawn the page.
_WAIT_UNTIL_PAINTED = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
_FEWEST_SCHEMES = 20  # so that even a tenth of them include one in deficit


def seconds_by_step(browser_page: Page, schemes: int, html_file: Path) -> dict[str, float]:
    """Writes the page for a number of invented schemes, uses it as a reader would, and returns each step's time."""
    renderer = Renderer(HouseStyle("Invented Firm"), Engine())
    firm_month = crowd(schemes)

    def render() -> None:
        source = renderer.make_source("index", DAY, index=firm_month)
        html_file.write_bytes(renderer.render("html", source, {}))

    steps = {
        "render": render,
        "open": lambda: browser_page.goto(html_file.as_uri()),
        "sort": lambda: browser_page.locator("th button", has_text="Liability").click(),
        "filter": lambda: browser_page.locator("input").fill("deficit"),
    }
    seconds = {}
    for name, step in steps.items():
        start = time.perf_counter()
        step()
        browser_page.evaluate(_WAIT_UNTIL_PAINTED)
        seconds[name] = time.perf_counter() - start

    first_name_shown = browser_page.locator(".sortable td").first.inner_text()
    assert first_name_shown == _smallest_scheme_in_deficit(firm_month), "the page was not sorted and filtered"
    return seconds


def _smallest_scheme_in_deficit(firm_month: FirmMonth) -> str:
    """Returns the name of the scheme that has the least liability, among those in deficit."""
    in_deficit = [scheme for scheme in firm_month.schemes if scheme.main("surplus").value < 0]
    smallest = min(in_deficit, key=lambda scheme: scheme.main("liability").value)
    return smallest.about["name"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schemes", type=int, default=5000, help="how many schemes; a tenth as many are timed too")
    many = parser.parse_args().schemes
    if many < _FEWEST_SCHEMES:
        parser.error(f"--schemes must be at least {_FEWEST_SCHEMES}")
    few = many // 10

    with TemporaryDirectory() as temporary, sync_playwright() as playwright:
        html_file = Path(temporary, "index.html")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        seconds_for_few = seconds_by_step(browser.new_page(), few, html_file)
        seconds_for_many = seconds_by_step(browser.new_page(), many, html_file)
    for step, seconds in seconds_for_many.items():
        ratio = seconds / seconds_for_few[step]
        print(f"{step}: {seconds:.2f} s for {many:,} schemes, {ratio:.1f} times that for {few:,}")


if __name__ == "__main__":
    main()
