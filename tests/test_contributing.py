"""CONTRIBUTING.md is true of the source."""

import json
import re
import subprocess
import sys

import pytest
from pytest import approx

from support.manual import blocks
from support.workspaces import MONTHS, REPOSITORY, START

GUIDE = REPOSITORY / "CONTRIBUTING.md"
SOURCE = [path for folder in ("models", "checks", "pipelines") for path in (REPOSITORY / folder).rglob("*.py")]
# Runs commands in a Fundline whose asset_classes.py has one more declaration.
WITH_ANOTHER_CLASS = """
import json, sys, types
from importlib.util import find_spec
from pathlib import Path

name = "fundline.models.asset_classes"
source = Path(find_spec(name).origin).read_text("utf-8")
sys.modules[name] = module = types.ModuleType(name)
exec(source.replace("_DECLARED = (", f"_DECLARED = ({sys.argv[1]},"), vars(module))

from fundline.pipelines.cli.main import main
sys.exit(any(main(command.split()) for command in sys.argv[2:]))
"""


def test_the_asset_class_shown_needs_no_other_edit(firm):
    (declaration,) = [block.text for block in blocks(GUIDE) if block.kind == "python"]
    firm.statements((START, "infrastructure", 7e6))
    rows = [f"{month},infrastructure_total_return_index,{100 * 1.02**n!r}\n" for n, month in enumerate(MONTHS)]
    (firm.market / "infrastructure.csv").write_text("date,series,value\n" + "".join(rows))
    firm.add('[bases.traditional]\nmethod = "traditional"\n[stresses.slump]\nproperty = -0.3\n')

    commands = ["run --month 2022-01", "study funding --paths 4 --years 2 --no-reports", "figures --json"]
    done = subprocess.run(
        [sys.executable, "-c", WITH_ANOTHER_CLASS, declaration, *commands],
        cwd=firm.root,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr

    figures = json.loads(done.stdout[done.stdout.rindex("\n[") :])
    value = {(f["measure"], f["basis"], f["part"]): f["value"] for f in figures if f["scheme"] == "one"}
    (earned,) = [f["value"] for f in figures if (f["measure"], f["part"]) == ("class_return", "infrastructure")]
    assert earned == approx(0.02)
    assert value["mva", "traditional", None] == approx(0.0292 / 0.04), "it counts as equities"
    assert value["stressed_assets", "gilts", "slump"] == approx(0.7 * value["assets", None, None])
    assert "no returns on infrastructure, so those on equities are used" in done.stderr
    assert "Infrastructure" in (firm.root / "output/2022-01/one/valuation.html").read_text("utf-8")


@pytest.mark.parametrize("page", [GUIDE, REPOSITORY / "docs/architecture.md"], ids=lambda page: page.name)
def test_the_files_and_constants_that_are_named_exist(page):
    text = page.read_text("utf-8")
    folders = ("models", "checks", "pipelines", "reports", "docs", "tests")
    files = [path.as_posix() for folder in folders for path in (REPOSITORY / folder).rglob("*.*")]
    named_files = re.findall(r"`([a-z_/]+\.(?:py|md|lua))`", text)
    assert named_files
    assert [name for name in named_files if not any(file.endswith(f"/{name}") for file in files)] == []

    source = "".join(path.read_text("utf-8") for path in SOURCE)
    named_in_code = set(re.findall(r"`(_?[A-Z]\w+)`", text)) - {"None"}
    assert named_in_code
    assert [name for name in named_in_code if not re.search(rf"^(class {name}\b|{name}\b.* = )", source, re.M)] == []
