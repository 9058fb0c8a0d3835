"""How the firm's page grows with its schemes: to render, to open in Chromium, and to sort and filter."""

import argparse
import shutil
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Page, sync_playwright

from fundline.reports.formats import Renderer
from fundline.reports.house import HouseStyle
from fundline.reports.render import Engine

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.crowd import DAY, crowd

_PAINTED = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def seconds(page: Page, schemes: int, path: Path) -> dict[str, float]:
    press, index = Renderer(HouseStyle("Invented Firm"), Engine()), crowd(schemes)
    steps = {
        "render": lambda: path.write_bytes(press.render("html", press.make_source("index", DAY, index=index), {})),
        "open": lambda: page.goto(path.as_uri()),
        "sort": lambda: page.locator("th button", has_text="Liability").click(),
        "filter": lambda: page.locator("input").fill("deficit"),
    }
    taken = {}
    for name, step in steps.items():
        start = time.perf_counter()
        step()
        page.evaluate(_PAINTED)
        taken[name] = time.perf_counter() - start
    short = [each for each in index.schemes if each.main("surplus").value < 0]
    smallest = min(short, key=lambda scheme: scheme.main("liability").value)
    assert page.locator(".sortable td").first.inner_text() == smallest.about["name"]
    return taken


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schemes", type=int, default=5000, help="compared with a tenth as many; at least 20")
    schemes = parser.parse_args().schemes
    counts = (schemes // 10, schemes)
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        few, many = (seconds(browser.new_page(), count, Path(folder, "index.html")) for count in counts)
    for step in few:
        ratio = many[step] / few[step]
        print(f"{step}: {many[step]:.2f} s for {schemes:,} schemes, {ratio:.1f} times that for {counts[0]:,}")
