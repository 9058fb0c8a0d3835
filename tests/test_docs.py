"""Every command and setting that the manual shows is run or validated, or listed here with the reason why not."""

import contextlib
import os
import re
import runpy
import shlex
import shutil
import tomllib

import polars as pl
import pytest
import tomli_w

from fundline.pipelines.cli.arguments import build_parser
from fundline.pipelines.intake import Intake
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.settings.decisions import MarketDecisions, SchemeDecisions
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_model import overridden
from support import examples
from support.every_rule.settings import liability
from support.manual import PAGES, blocks, follow, page, typed
from support.plain_scheme import expected
from support.schemas import faults
from support.typical_scheme import published_mortality
from support.workspaces import REPOSITORY, START, Firm, fundline

# Of those that start so. Fundline's own are still parsed.
NOT_RUN = {
    "make ": "it installs packages, and runs these tests",
    "dask ": "it needs a network of machines; test_firm.py starts a cluster on this one",
    "python -m benchmarks.": "it takes minutes",
    "fundline refresh": "it needs the publishers' servers; test_refresh.py serves its own",
    "fundline alerts": "it needs a destination; test_delivery.py serves its own",
    "fundline catch-up": "it exits with 1 on old data; test_timetable.py runs it",
    "fundline ui": "it serves until it is stopped; test_commands.py starts it",
    "fundline study backtest": "it needs decades of market history; test_backtest.py has some",
    "fundline study forward": "it simulates thousands of paths; test_forward.py runs it on fewer",
    "fundline study funding": "it simulates thousands of paths; its own tests run it on fewer",
}
IN_THE_DEMO = "-w fundline-demo"  # test_commands.py runs these, since it has made one


def shown(path, kind):
    return [block for block in blocks(path) if block.kind == kind]


def commands(path):
    return [command for block in blocks(path) for command in block.commands]


def pages_with(kind):
    found = [each for each in PAGES if shown(each, kind) and each != page("first-valuation")]
    return pytest.mark.parametrize("path", found, ids=lambda path: path.name)


@pytest.fixture(scope="module")
def first_valuation(tmp_path_factory):
    """The workspace which that page makes, in an invented market."""
    folder = tmp_path_factory.mktemp("manual")
    market = Firm(folder / "downloads").create().market
    (market / "cpi.csv").write_text((market / "rpi.csv").read_text().replace("CHAW", "D7BT"))
    downloads = [market / name for name in ("nominal.xlsx", "real.xlsx", "rpi.csv", "cpi.csv")]
    with contextlib.chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", os.defpath)  # Quarto would take minutes
        printed = follow(blocks(page("first-valuation")), downloads)
    return folder / "myfirm", printed


@pytest.fixture
def workspace(first_valuation, tmp_path, monkeypatch):
    monkeypatch.chdir(root := shutil.copytree(first_valuation[0], tmp_path / "myfirm"))
    monkeypatch.setenv("PATH", os.defpath)
    return root


def add_settings(file, block):
    """The first valuation's benefits follow the CPI, so each new basis also needs a gap."""
    settings = overridden(tomllib.loads(file.read_text("utf-8")), tomllib.loads(block.text))
    for basis in settings.get("bases", {}).values():
        if "method" in basis:
            basis.setdefault("cpi_gap", 0.005)
    file.write_text(tomli_w.dumps(settings), "utf-8")


def test_the_first_valuations_liability_is_that_of_following_each_member():
    settings = tomllib.loads(shown(page("first-valuation"), "toml")[1].text)
    extract, _, cpi = (
        pl.read_csv(block.text.encode(), try_parse_dates=True) for block in shown(page("first-valuation"), "csv")
    )
    tables = {f"soa:{number}": published_mortality(number) for number in (2386, 2382)}
    prices = dict(cpi.select("date", "value").iter_rows())
    market = {"cpi": prices, "rpi": prices, "section_148": {}}  # no benefit follows the last two
    members = [{key: cell for key, cell in row.items() if cell is not None} for row in extract.iter_rows(named=True)]
    followed = sum(liability(each, settings, settings["bases"]["simple"], START, tables, market) for each in members)
    (printed,) = shown(page("first-valuation"), "text")
    assert float(printed.text.split()[-5].replace(",", "")) == pytest.approx(followed, rel=0.001)


def test_the_first_valuation_reaches_a_report(first_valuation):
    root, printed = first_valuation
    assert "stale" in printed[-3] and "fundline run --from 2022-01 --to 2023-03" in printed[-3]
    for month in ("2021-12", "2022-03"):
        assert "Acme Pension Scheme" in (root / f"output/{month}/acme/valuation.html").read_text("utf-8")


@pages_with("sh")
def test_commands_run(path, workspace):
    shutil.copytree(REPOSITORY / "docs/examples", "docs/examples")
    if path.stem == "asset-values":
        (workspace / "history.csv").write_text(shown(path, "csv")[0].text)
        assert fundline("run", "--month", "2022-12", "--no-reports").status == 0  # a whole year of history
    if path.stem == "market-causes":
        assert fundline("run", "--from", "2021-12", "--to", "2022-03", "--no-reports").status == 0
    if path.stem == "any-date":
        shutil.copy(workspace / "schemes/acme/members/2021-12-31.csv", "members.csv")
    if path.stem == "expected-returns":
        add_settings(workspace / "schemes/acme/scheme.toml", *shown(path, "toml"))
        (workspace / "schemes/acme/assets.csv").write_text(
            "date,asset_class,market_value\n2021-12-31,fixed_gilts,6e5\n"
        )
    for command in commands(path):
        if IN_THE_DEMO in command or command.startswith(tuple(NOT_RUN)):
            program, *words = shlex.split(command)
            assert program != "fundline" or build_parser().parse_command_line(words).command == words[0]
        else:
            typed(command)


@pages_with("toml")
def test_settings_are_valid(path, workspace):
    firm, scheme = workspace / "fundline.toml", workspace / "schemes/acme/scheme.toml"
    for block in shown(path, "toml"):
        document = tomllib.loads(block.text)
        if "correct" in document:
            (MarketDecisions if "series" in document["correct"][0] else SchemeDecisions).model_validate(document)
        elif "model" in document:
            (workspace / "model.toml").write_text(block.text)
            typed("fundline study calibrate --parameters model.toml --no-reports")
        else:
            changes_benefits = any("benefits" in table for table in document.get("from", {}).values())
            has_only_firms_keys = document.keys() <= {"from", *FirmSettings.model_fields}
            of_scheme = isinstance(document.get("files"), dict) or changes_benefits or not has_only_firms_keys
            add_settings(file := scheme if of_scheme else firm, block)
            assert faults(file.stem, file.read_text("utf-8")) == []
            FirmSettings.model_validate(tomllib.loads(firm.read_text("utf-8")))
            folder = SchemeFolder(scheme, Intake())
            assert all(folder.assumptions_at(day).scheme_settings.bases for day in folder.change_dates)


def tables_in_own_layout(*pages):
    """The pages' tables that start with Fundline's own column of dates."""
    texts = [block.text for name in pages for block in shown(page(name), "csv")]
    return [text for text in texts if text.startswith(("date,asset_class,", "date,series,"))]


@pytest.mark.parametrize("text", tables_in_own_layout("statements", "market-data"), ids=lambda text: text[:40])
def test_tables_are_read(text, tmp_path):
    (file := tmp_path / "table.csv").write_text(text)
    result = fundline("read", file)
    assert (result.status, result.err, result.out.count("\n")) == (0, "", text.count("\n"))


def test_the_python_guide_runs(firm, monkeypatch):
    monkeypatch.chdir(firm.scheme)
    names = {}
    for block in shown(page("python"), "python"):
        exec(block.text, names)
    assert names["result"].liability == pytest.approx(expected(None, (0.05, 0.03, 0.04)), rel=0.001)


def test_the_template_shown_changes_a_report(workspace):
    (workspace / "own").mkdir()
    (workspace / "own/page.qmd").write_text(shown(page("reports"), "jinja")[0].text)
    Firm(workspace).add_to_firm('[reports]\ntemplates = "own"\n')
    typed("fundline report --scheme acme")
    assert "for the trustees alone" in (workspace / "output/2022-03/acme/valuation.html").read_text("utf-8")


def test_the_suite_of_expectations_finds_too_much_cash(firm):
    (suite,) = shown(page("expectations"), "json")
    (firm.root / "expectations.json").write_text(suite.text)
    firm.statements((START, "cash", 7e6), ("2022-01-31", "cash", 7e6))
    checked = firm("check")
    assert checked.status == 0 and "fifth of the fund is in cash" in checked.err


def test_no_block_escapes_these_tests():
    """`bat` is the README's for Windows, and `csv` and `text` elsewhere are illustrations."""
    kinds = {(block.kind, path.stem) for path in PAGES for block in blocks(path)}
    assert {each for each in kinds if each[0] not in ("sh", "toml", "csv", "text")} == {
        ("python", "python"),
        ("python", "dagster"),  # test_truth.py runs it
        ("json", "expectations"),
        ("jinja", "reports"),
        ("bat", "README"),
    }


def test_the_data_dictionary_is_current(capsys):
    runpy.run_path(REPOSITORY / "docs/dictionary.py", run_name="__main__")
    assert (REPOSITORY / "docs/dictionary.md").read_text("utf-8") == capsys.readouterr().out, "run `make docs`"


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
        target = path.parent / (file or path.name)
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_readme_links_every_page():
    readme = page("README").read_text("utf-8")
    assert [path.name for path in PAGES[1:] if f"(docs/{path.name})" not in readme] == []


def test_messages_name_pages_that_an_installed_fundline_has():
    sources = [
        path for folder in ("checks", "pipelines", "reports") for path in (REPOSITORY / folder).rglob("*.[pt][yo]*")
    ]
    text = "".join(path.read_text("utf-8") for path in sources if path.suffix in (".py", ".toml"))
    named = set(re.findall(r"fundline manual ([a-z-]+)", text))
    assert "configuration" in named
    for name in named:
        assert typed(f"fundline manual {name}") == page(name).read_text("utf-8")
    assert "Did you mean configuration?" in fundline("manual", "config").err
    assert typed("fundline manual docs/inputs.md#checks").startswith("# Input formats")
    assert re.search(r"^first-valuation +A first valuation$", typed("fundline manual"), re.MULTILINE)


def valued_example(firm):
    result = firm.run("2022-05", reports=True)
    assert result.status == 0, result.err
    assert "waive check" not in result.err  # no convention is left unstated
    return firm.month("2022-05"), (firm.root / "output/2022-05/one/valuation.html").read_text("utf-8")


def test_the_uk_example_reaches_the_warehouse_and_the_report(firm):
    examples.uk(firm)
    f, report = valued_example(firm)
    bases = ("accounting", "technical_provisions", "low_dependency", "buy_out")
    assert sorted(bases, key=lambda basis: f("liability", basis)) == list(bases)
    reported = [
        ("section_liability", "works"),
        ("tranche_liability", "gmp_pre88"),
        ("contribution_rate", "entry_age"),
        ("pv01", None),
        ("sensitivity", "longevity"),
        *(
            (name, None)
            for name in ("recovery_contributions", "employer_contribution_rate", "duration", "maturity_date")
        ),
    ]
    for measure, part in reported:
        assert f(measure, "technical_provisions", part, field="id") in report
    assert f("cover", "buy_out", "deferred", field="id") in report
    assert all(each["id"] in report for each in firm.figures("--month", "2022-05", "--measure", "assumption"))


def test_the_australian_example_does_too(firm):
    examples.australia(firm)
    shutil.copy(REPOSITORY / "docs/examples/australia.toml", firm.settings)  # in its own currency
    firm.statements((START, "equities", 9e5))
    f, report = valued_example(firm)
    assert f("liability", "funding", field="unit") == "AUD"
    for index in ("vested_benefits", "accrued_benefits", "retrenchment_benefits", "present_value"):
        assert f(f"{index}_index", "funding", field="id") in report
