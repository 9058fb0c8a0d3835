"""Schemes abroad, run on invented files in the layouts of their own publishers, beside the files for sterling."""

import io
import shutil
from datetime import date

import pytest
import xlwt

from fundline.models.dates import month_ends
from support.files import workbook
from support.workspaces import edit, nodes

MONTHS = month_ends(date(2022, 5, 31), date(2022, 9, 30))
SCHEME = """\
name = "Abroad (invented)"
currency = "{currency}"
mortality = {{ male.table = "men.csv", female.table = "women.csv" }}
benefits = {{ retirement_age = 65, tranches.main = {{ revaluation.fixed = 0, increase.fixed = 0 }} }}
bases.own = {{ method = "stated", inflation = 0, salary_growth = 0, {discount} }}
"""


def write_reserve_bank_of_australias_curves(market):
    terms = (1, 5, 10)
    rows = [
        ["Units", *["Per cent per annum"] * len(terms)],
        ["Source", *["RBA"] * len(terms)],
        ["Publication date", "15-Oct-2022"],
        ["Series ID", *(f"FZCY{100 * term}D" for term in terms)],
    ]
    for number, month in enumerate(MONTHS):
        rows.append([month, *(3 + term / 10 + number / 100 for term in terms)])
    (market / "rba.xlsx").write_bytes(workbook(Yields=rows))


def write_shillers_history(market):
    """Write it in Excel's older format, as Shiller does."""
    rows = [["Date", "P", "D", "E", "CPI"]]
    for number, month in enumerate(MONTHS):
        rows.append([month.year + month.month / 100, 1000 + 10 * number, 20, 50, 100 + number / 4])
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row_number, row in enumerate(rows):
        for column_number, cell in enumerate(row):
            sheet.write(row_number, column_number, cell)
    saved = io.BytesIO()
    book.save(saved)
    (market / "shiller.xls").write_bytes(saved.getvalue())


def write_freds_yields(market):
    rows = [f"{month},{3 + number / 10}" for number, month in enumerate(MONTHS)]
    (market / "fred.csv").write_text("\n".join(["observation_date,DGS30", *rows, ""]))


@pytest.mark.parametrize(
    ("currency", "asset_class", "discount", "source"),
    [
        ("AUD", "fixed_gilts", 'discount_curve = "nominal"', "AUD nominal curve at 2022-09-30"),
        ("USD", "equities", "discount = 0.04", "USD equity_total_return_index at 2022-09-30"),
    ],
    ids=["AUD", "USD"],
)
def test_a_foreign_scheme_runs_on_its_own_publishers_files(firm, currency, asset_class, discount, source):
    write_reserve_bank_of_australias_curves(firm.market)
    write_shillers_history(firm.market)
    write_freds_yields(firm.market)
    edit(firm.root / "fundline.toml", "[reports]", '[series]\ngilt_yield = "DGS30"\n[reports]')
    firm.settings.write_text(SCHEME.format(currency=currency, discount=discount))
    shutil.rmtree(firm.extract.parent)
    firm.extract.parent.mkdir()
    firm.extract.with_name("2022-06-30.csv").write_text("id,status,sex,dob,pension\n1,pensioner,F,1950-01-31,10000\n")
    firm.statements(("2022-06-30", asset_class, 100_000))

    funding_level = firm.valued("2022-09")("funding_level", "own", field="id")
    labels = {str(node.get("label")) for node in nodes(firm("trace", funding_level, "--json").json)}
    assert source in labels
    assert [label for label in labels if "GBP" in label] == []
