"""An auditor recomputes the liability: from a trace, from a click in a report, and in the workbook."""

import math
import shutil
import subprocess
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest
from playwright.sync_api import sync_playwright
from pytest import approx

from fundline.reports.figures import PublishedFigure, Sign
from fundline.reports.house import HouseStyle
from fundline.reports.page_tables import page_tables
from fundline.reports.text import markdown_text
from fundline.reports.workbook import make_workbook
from support.pages import Page
from support.plain_scheme import MEMBERS, START
from support.printed import SOFFICE
from support.workspaces import SCHEME, TERMS, Firm, edit, extract_text, nodes

MONTH = "2022-02"  # two months after the extracts
PENNIES = 0.25  # over a thousand dates' payments are each rounded to the penny
HOSTILE = '=1+1|"x"'
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
needs_libreoffice = pytest.mark.skipif(not SOFFICE, reason="LibreOffice is not installed")


def stated(name, discount, more=""):
    return f'[bases.{name}]\nmethod = "stated"\ndiscount = {discount}\ninflation = 0.03\nsalary_growth = 0.04\n{more}\n'


GILTS = SCHEME[SCHEME.index("[bases") :]
LOADED = f"pre_retirement_discount = 0.07\nexpense_loading = 0.02\nreserves.'{HOSTILE}' = {{ share = 0.01 }}"
OTHER_SCHEMES = {
    "arrears": SCHEME.replace("[benefits]", '[benefits]\npayment = "quarterly_arrears"\ncommutation_factor = 16')
    .replace("[demographics]", "[demographics]\nproportion_commuted = 0.25")
    .replace('"bond_yields"', '"bond_yields_plus"\npremium = 0.005\npre_retirement_premium = 0.02')
    + '[bases.adjusted]\nmethod = "mva"\ndiscount = 0.06\ninflation = 0.03\nsalary_growth = 0.04\n'
    + "par_dividend_yield = 0.035\n"
    + stated("ppf", 0.03, 'benefits = "ppf"\ncpi_gap = 0.01'),
    "lump": 'name = "Invented"\n[benefits]\nretirement_age = 65\nlump_sum = { multiple = 0.15, resignation = {} }\n'
    + SCHEME[SCHEME.index("[mortality]") : SCHEME.index("[demographics]")]
    + stated("split", 0.05, "pre_retirement_discount = 0.07"),
    "supplied": f'name = "Invented"\n[projections]\n{GILTS}',
}
SCHEMES = ["one", *OTHER_SCHEMES]


@pytest.fixture(scope="module")
def audited(published, tmp_path_factory):
    """Four kinds of scheme on a sloping curve, with their workbooks. Tests only read it."""
    firm = Firm(shutil.copytree(published.root, tmp_path_factory.mktemp("audited") / "firm"))
    for folder in ("output", "store/runs"):
        shutil.rmtree(firm.root / folder)
    (firm.root / "warehouse.duckdb").unlink()
    firm.curves("nominal", change=lambda rates: rates.update({month: list(map(spot, TERMS)) for month in rates}))
    shutil.copy(firm.market / "rpi.csv", firm.market / "cpi.csv")
    edit(firm.market / "cpi.csv", "CHAW", "D7BT")

    folders = {name: firm.copy_scheme(name, settings) for name, settings in OTHER_SCHEMES.items()}
    (folders["arrears"] / "cashflows.csv").write_text("date,transfers_out\n2022-01-10,100000\n")
    actives = [member for member in MEMBERS if member["status"] == "active" and "pension_old" not in member]
    (folders["lump"] / f"members/{START}.csv").write_text(extract_text(actives))
    shutil.rmtree(folders["supplied"] / "members")
    (folders["supplied"] / "projections").mkdir()
    rows = "".join(f"{year},360000\n" for year in range(1, 21))
    (folders["supplied"] / f"projections/{START}.csv").write_text("year,payments\n" + rows)
    for name in ("lump", "supplied"):
        (folders[name] / "assets.csv").write_text(f"date,asset_class,market_value\n{START},equities,2000000\n")
    firm.add(stated("five", 0.05) + stated("six", 0.06) + stated(f"'{HOSTILE}'", 0.05, LOADED))

    firm.add_to_firm('formats = ["xlsx"]\n')
    result = firm.run(MONTH, reports=True)
    assert result.status == 0, result.err
    firm.values = {each["id"]: each["value"] for each in firm.figures()}
    firm.of = {scheme: firm.month(MONTH, scheme) for scheme in SCHEMES}
    return firm


def spot(term):
    """The curve, as a continuously compounded percentage."""
    return 3 + term / 20


def traced(firm, scheme, basis, *options, measure="liability", part=None):
    return firm("trace", firm.of[scheme](measure, basis, part, field="id"), *options)


def workbook_path(firm, scheme, page="valuation"):
    return firm.root / f"output/{MONTH}/{scheme}/{page}.xlsx"


def records(book, sheet):
    headings, *rows = book[sheet].iter_rows(values_only=True)
    return [dict(zip(headings, row, strict=True)) for row in rows]


# The trace


def test_a_trace_has_supplied_payments_at_mid_month_on_the_curves_own_rates(audited):
    payments = traced(audited, "supplied", "gilts", "--json").json["payments"]
    assert payments["dates"] == {"months": [month + 0.5 for month in range(238)], "amounts": [30_000] * 238}
    assert [year["payments"] for year in payments["years"]] == [360_000] * 19 + [300_000]

    def log_growth(months):
        return months / 12 * spot(months / 12) / 100

    tenth_year = [math.exp(-(log_growth(month) + log_growth(month + 1)) / 2) for month in range(108, 120)]
    assert payments["years"][9]["discount_factor"] == approx(sum(tenth_year) / 12, rel=1e-10)
    assert payments["years"][9]["mean_term"] == approx(9.5)
    assert payments["years"][9]["spot_rate"] == approx(math.expm1(spot(9.5) / 100))


def test_a_traces_years_and_other_parts_add_up_to_the_liability(audited):
    tree = traced(audited, "one", HOSTILE, "--json").json
    payments = tree["payments"]
    dated = zip(*payments["dates"].values(), strict=True)
    discounted = sum(amount / 1.05 ** (months / 12) for months, amount in dated)
    assert discounted == approx(audited.of["one"]("liability", "five"), abs=PENNIES)
    assert sum(year["payments"] * year["discount_factor"] for year in payments["years"]) == approx(discounted)
    assert payments["years"][-1]["year"] > 80

    starting = zip(*payments["pre_retirement"]["dates"].values(), strict=True)
    adjustment = sum(value * (1.07 ** (-months / 12) - 1.05 ** (-months / 12)) for months, value in starting)
    (reserve,) = payments["reserves"]
    assert (discounted + adjustment) * 1.02 + audited.values[reserve["id"]] == approx(tree["value"], abs=PENNIES)
    assert payments["recomputed"] == approx(tree["value"], abs=PENNIES)


def test_a_traces_years_agree_with_the_published_cash_flows(audited):
    years = traced(audited, "arrears", "gilts", "--json").json["payments"]["years"]
    published = [audited.of["arrears"]("cash_flow", "gilts", str(year)) for year in range(1, 61)]
    assert [year["payments"] for year in years[:60]] == approx(published, abs=0.1)


def test_a_trace_lists_the_payments_once_or_says_where_they_are(audited):
    liability = audited.of["one"]("liability", HOSTILE, field="id")
    text = traced(audited, "one", HOSTILE, measure="funding_level").out
    assert text.count("Discount factor") == 1 and f"Plus the reserve {HOSTILE}  " in text
    assert f"{audited.values[liability]:,.2f}" in text.splitlines()[-2]
    assert f"`fundline trace {liability}` lists" in traced(audited, "one", HOSTILE, part="pensioner").out
    change = traced(audited, "one", HOSTILE, "--json", measure="funding_level_change").json
    assert not [node for node in nodes(change) if "payments" in node]
    assert [node["payments_in"] for node in nodes(change) if "payments_in" in node] == [liability]


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")
def test_a_click_on_a_part_of_the_liability_leads_to_the_payments(audited):
    years = traced(audited, "one", HOSTILE, "--json").json["payments"]["years"]
    pensioners = audited.of["one"]("liability", HOSTILE, "pensioner", field="id")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        page = browser.new_context(offline=True).new_page()
        page.goto(workbook_path(audited, "one").with_suffix(".html").as_uri())
        page.locator(f'[data-figure="{pensioners}"]').first.dispatch_event("click")
        page.get_by_role("button", name="The payments behind the whole liability").click()
        steps, by_year, _ = [
            table.locator("tbody tr").all_inner_texts() for table in page.locator("dialog table").all()
        ]
    assert steps[3].split("\t")[0] == f"Plus the reserve {HOSTILE}" and len(by_year) == len(years)
    assert by_year[9].split("\t")[3:5] == ["5.000%", f"{years[9]['discount_factor']:.9f}"]


def test_an_audit_pack_has_its_own_schemes_payments_and_no_others(audited, tmp_path):
    pack = tmp_path / "pack.zip"
    assert audited("export", "audit-pack", "--scheme", "lump", "--month", MONTH, "--output", pack).status == 0
    shutil.unpack_archive(pack, tmp_path)
    (stored,) = tmp_path.glob("**/store/runs/*/payments/*.parquet")
    liability = audited.of["lump"]("liability", "split", field="id")
    assert pl.read_parquet(stored)["liability"].to_list() == [liability]
    in_pack = Firm(stored.parents[4])("trace", liability, "--json").json
    assert in_pack["payments"] == traced(audited, "lump", "split", "--json").json["payments"]


def test_a_month_that_was_published_without_payments_is_still_traced_and_reported(rerun):
    for folder in rerun.root.glob("store/runs/*/payments"):
        shutil.rmtree(folder)
    assert "payments" not in rerun("trace", rerun.id(measure="liability"), "--json").json
    assert rerun("report", "--scheme", "one", "--format", "xlsx").status == 0
    book = openpyxl.load_workbook(workbook_path(rerun, "one"))
    assert "Years" not in book and "No liability is recomputed here" in str(list(book["About"].values))

    by_date = records(book, "By date")
    assert [row["Date"] for row in by_date] == [datetime(2021, 12, 31), datetime(2022, 1, 31), datetime(2022, 2, 28)]
    assert by_date[1]["Funding level, gilts basis (%)"] == approx(rerun.month("2022-01")("funding_level", "gilts"))


# The workbook's formulas


@pytest.fixture(scope="module")
def recalculated(audited, tmp_path_factory):
    """Each scheme's workbook, and one that is edited, as LibreOffice calculates them. openpyxl drops cached values."""
    folder = tmp_path_factory.mktemp("recalculated")
    for scheme in SCHEMES:
        book = openpyxl.load_workbook(workbook_path(audited, scheme))
        book.save(folder / f"{scheme}.xlsx")
        if scheme == "one":
            edit_as_an_auditor(book)
            book.save(folder / "edited.xlsx")
    assert openpyxl.load_workbook(folder / "lump.xlsx", data_only=True)["Liabilities"]["D2"].value is None

    names = [f"{name}.xlsx" for name in (*SCHEMES, "edited")]
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [SOFFICE, "--headless", profile, "--convert-to", "xlsx", "--outdir", "out", *names]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return {path.stem: openpyxl.load_workbook(path, data_only=True) for path in folder.glob("out/*.xlsx")}


def edit_as_an_auditor(book):
    for basis, applies, _, _, rate, _ in book["Rates"].iter_rows(min_row=2):
        if basis.value == "Five":
            rate.value = 0.06
        if applies.value == "Before retirement":
            rate.value = 0.05
    for basis, _, _, months, amount, _ in book["Payments"].iter_rows(min_row=2):
        if (basis.value, months.value) == ("Six", 120):
            amount.value += 1e6
    book["Years"]["G2"] = 0  # the factor for the first year on the first basis


def results(book, step):
    return {row["Basis"]: row for row in records(book, "Liabilities") if row["Step"].startswith(step)}


@needs_libreoffice
@pytest.mark.parametrize(("scheme", "basis_count"), [("one", 4), ("arrears", 3), ("lump", 1), ("supplied", 1)])
def test_libreoffice_recomputes_the_published_figures(audited, recalculated, scheme, basis_count):
    book = recalculated[scheme]
    for step, allowed in (("Liability", PENNIES), ("Surplus", PENNIES), ("Funding level", 1e-6)):
        rows = results(book, step).values()
        assert len(rows) == basis_count
        for row in rows:
            assert row["Recomputed"] == approx(audited.values[row["Figure id"]], abs=allowed)
            assert row["Published"] == approx(audited.values[row["Figure id"]], rel=1e-13)

    cached = openpyxl.load_workbook(workbook_path(audited, scheme), data_only=True, read_only=True)
    for sheet in {"Liabilities", "Years", "Before retirement", "Payments", "Rates"} & set(cached.sheetnames):
        for shown, calculated in zip(cached[sheet].values, book[sheet].values, strict=True):
            numbers = [pair for pair in zip(shown, calculated, strict=True) if isinstance(pair[1], float)]
            assert all(math.isclose(*pair, rel_tol=1e-10, abs_tol=1e-5 * (sheet == "Liabilities")) for pair in numbers)


@needs_libreoffice
def test_a_changed_rate_payment_or_factor_moves_the_liability(audited, recalculated):
    f = audited.of["one"]
    liabilities = results(recalculated["edited"], "Liability")
    assert liabilities["Five"]["Recomputed"] == approx(f("liability", "six"), abs=PENNIES)
    assert liabilities["Six"]["Difference"] == approx(1e6 / 1.06**10, abs=PENNIES)
    with_one_rate = 1.02 * f("liability", "five") + f("reserve", HOSTILE, HOSTILE)
    assert liabilities[HOSTILE]["Recomputed"] == approx(with_one_rate, abs=PENNIES)
    first_year = records(recalculated["one"], "Years")[0]
    assert liabilities[first_year["Basis"]]["Difference"] == approx(-first_year["Present value (GBP)"], abs=PENNIES)
    funding_level = results(recalculated["edited"], "Funding level")["Five"]["Recomputed"]
    assert funding_level == approx(f("funding_level", "six"), abs=1e-6)


# The workbook's tables


@pytest.mark.parametrize("page", ["one/valuation", "lump/solvency", "index"])
def test_each_sheet_is_one_table_with_unrounded_numbers_beside_their_ids(audited, page):
    path = audited.root / f"output/{MONTH}/{page}.xlsx"
    book = openpyxl.load_workbook(path)
    about = dict(book["About"].values)
    assert "Draft" in about["Standing"] and list(about)[-len(book.sheetnames) + 1 :] == book.sheetnames[1:]
    listed = {row["Id"]: row["Value"] for row in records(book, "Figure references")}
    assert listed.keys() == set(Page(path.with_suffix(".html").read_bytes()).figures)

    checked = 0
    for sheet in book:
        (table,) = sheet.tables.values()
        assert table.ref == sheet.dimensions
        assert not [cell for row in sheet for cell in row if cell.data_type == "f" and "1+1" in cell.value]
        for row in records(book, sheet.title):
            for heading, id in row.items():
                if heading.startswith("Figure id: ") and id in audited.values:
                    name = heading.removeprefix("Figure id: ")
                    value = next(row[key] for key in row if key == name or key.startswith(f"{name} ("))
                    if isinstance(value, float):
                        assert abs(value) == approx(abs(audited.values[id]), rel=1e-14)
                        checked += 1
    assert checked > 10


def test_payments_have_their_dates(audited):
    book = openpyxl.load_workbook(workbook_path(audited, "supplied"), data_only=True, read_only=True)
    assert [row["Date"] for row in records(book, "Payments")[1:3]] == [datetime(2022, 4, 15), datetime(2022, 5, 16)]
    assert records(book, "Years")[2]["Starts on"] == datetime(2024, 2, 29)


def figure(value, unit="GBP", sign=Sign.MINUS):
    return PublishedFigure("0" * 20, date(2022, 2, 28), None, "surplus", None, value, unit, False, "GBP").markup(sign)


def tidied(*lines):
    (table,) = page_tables("\n".join([lines[0], "|:--|", *lines[1:], ""]))
    columns = zip(table.headings, zip(*table.rows, strict=True), strict=True)
    return {heading: [cell.value for cell in cells] for heading, cells in columns if "Figure id" not in heading}


def test_a_table_in_blocks_side_by_side_gets_a_row_for_each_year():
    lines = (f"| 1 | {figure(10.5)} | 3+ | {figure(30.5)} |", f"| 2 | {figure(20.5)} | | |")
    assert tidied("| Year | Paid | Year | Paid |", *lines) == {"Year": [1, 2, "3+"], "Paid (GBP)": [10.5, 20.5, 30.5]}


def test_a_number_has_the_sign_that_its_heading_or_its_words_imply():
    deficit = figure(-2e6, sign=Sign.NONE)
    assert tidied("| Month | Deficit | Position |", f"| March 2022 | {deficit} | a deficit of {deficit} |") == {
        "Month": [date(2022, 3, 31)],
        "Deficit (GBP)": [2e6],
        "Position (GBP)": [-2e6],
        "As printed: Position": ["a deficit of £2.00m"],
    }


def test_a_column_of_several_units_has_them_beside_it():
    lines = (f"| 007 | {figure(5.0)} |", f"| Level | {figure(0.5, 'ratio')} |", f"| By | {figure(2031.25, 'date')} |")
    expected = {"Item": ["007", "Level", "By"], "Now": [5, 0.5, date(2031, 4, 30)], "Unit": ["GBP", "%", ""]}
    assert tidied("| | Now |", *lines) == expected


@pytest.mark.parametrize("text", ["=1+1", "{=1+1}", "@SUM(A1)", "<r>&</r>", "https://invented.example", "History"])
def test_users_text_stays_text(tmp_path, text):
    escaped = markdown_text(text)
    source = f"# {escaped}\n\n## {escaped}\n\n| {escaped} | {escaped} |\n|:--|:--|\n| {escaped} | a |\n"
    (tmp_path / "book.xlsx").write_bytes(make_workbook(source, {}, HouseStyle(name=text)))
    about, sheet = openpyxl.load_workbook(tmp_path / "book.xlsx")
    for cell in (about["B2"], about["B3"], sheet["A1"], sheet["A2"]):
        assert (cell.value.lstrip("\u2060"), cell.data_type, cell.hyperlink) == (text, "s", None)
    assert sheet.title != "History" and sheet["B1"].value.endswith(f"{text} 2")
