import csv
import io
import zipfile
from datetime import date, datetime

import polars as pl
import pytest
from openpyxl import Workbook

from support.workspaces import HEADINGS, fundline

CLEAN = f"{HEADINGS}\n007,active,F,1980-03-25,2005-01-02,41234.5,,\nZoë,pensioner,M,1950-01-02,,,1200.25,300\n"
ROWS = list(csv.reader(io.StringIO(CLEAN)))


def read(tmp_path, data, *options):
    (tmp_path / "file").write_bytes(data)
    return fundline("read", tmp_path / "file", *options)


def workbook(**sheets):
    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def parquet():
    frame = pl.read_csv(CLEAN.encode(), try_parse_dates=True, schema_overrides={"member_id": pl.String})
    frame.write_parquet(saved := io.BytesIO())
    return saved.getvalue()


def dates(*spellings):
    text = CLEAN
    for iso, spelling in zip(("1980-03-25", "2005-01-02", "1950-01-02"), spellings, strict=True):
        text = text.replace(iso, spelling)
    return text.encode()


SAVED_AS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "a title and blank rows": f"Members, as at year end\n\n{CLEAN},,,,,,,\n\n".encode(),
    "loose headings": CLEAN.replace("date_of_birth", " Date of Birth ").replace("active,F", "ACTIVE,female").encode(),
    "currency": CLEAN.replace("41234.5", '"£41,234.50"').encode(),
    "day first": dates("25/03/1980", "2 Jan 2005", "02/01/1950"),
    "month first": dates("3/25/1980", "2005-01-02 00:00:00", "1/2/1950"),
    "parquet": parquet(),
    "xlsx": workbook(
        members=[
            ROWS[0],
            ["007", "active", "F", datetime(1980, 3, 25), date(2005, 1, 2), 41234.5],
            [],
            ["Zoë", "pensioner", "M", date(1950, 1, 2), None, None, 1200.25, 300],
        ]
    ),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_an_extract_reads_the_same_however_it_was_saved(tmp_path, form):
    result = read(tmp_path, SAVED_AS[form])
    assert (result.out, result.err) == (CLEAN, "")


@pytest.mark.parametrize("cell", ["#N/A", "=1+1"])
def test_an_error_or_an_uncalculated_formula_is_not_a_blank(tmp_path, cell):
    result = read(tmp_path, workbook(members=[ROWS[0], [], [*ROWS[2][:-1], cell]]))
    assert result.status == 1
    assert f"row 3: '{cell}'" in result.err


def test_members_on_two_sheets_are_not_half_read(tmp_path):
    assert "more than one sheet" in read(tmp_path, workbook(actives=ROWS[:2], others=ROWS[::2])).err


def test_text_cannot_become_a_formula(tmp_path):
    assert "\n'=1+1,active" in read(tmp_path, CLEAN.replace("007", "=1+1").encode()).out


def bank(title="UK implied real spot curve", name="4.  real spot curve ", below=(None, "#VALUE!", 3.9)):
    head = [[None, title], [], ["Maturity"], ["years:", 2.5, 3]]
    days = [[date(2022, 9, 28), 9, 9], [date(2022, 9, 29), None, -2.491], [date(2022, 9, 30)]]
    return workbook(**{"3. spot, short end": [*head, [date(2022, 9, 29), 7, 7]], name: [*head, below, *days]})


def test_a_bank_of_england_workbook(tmp_path):
    result = read(tmp_path, bank(), "--date", "2022-09-30")
    assert result.out == "date,currency,curve,term,rate\n2022-09-29,GBP,real,3,-0.02491\n"
    assert read(tmp_path, result.out.encode()).out == result.out


def test_data_may_start_right_below_the_terms(tmp_path):
    assert "2022-09-27,GBP,real,2.5,0.01\n" in read(tmp_path, bank(below=(date(2022, 9, 27), 1))).out


def test_only_government_curves_are_called_nominal(tmp_path):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for number, title in enumerate(("nominal", "OIS", "commercial bank liability nominal", "implied inflation")):
            archive.writestr(f"{number}.xlsx", bank(f"UK {title} spot curve"))
    curves = pl.read_csv(read(tmp_path, saved.getvalue(), "--date", "2022-09-30").out.encode())["curve"]
    assert curves.to_list() == ["blc", "inflation", "nominal", "ois"]


ONS = [
    ["Title", "CPI, invented"],
    ["CDID", "D7BT"],
    ["2021", "9"],
    ["2021 Q4", "9"],
    ["2021 DEC", "115.1"],
    ["2022 JAN", ""],
]


@pytest.mark.parametrize("data", ["\n".join(f'"{a}","{b}"' for a, b in ONS).encode(), workbook(data=ONS)])
def test_an_ons_series(tmp_path, data):
    assert read(tmp_path, data).out == "date,series,value\n2021-12-31,cpi,115.1\n"


def test_a_rate_may_be_in_per_cent(tmp_path):
    result = read(tmp_path, b"date,series,value\n2022-01-31,equity_dividend_yield,3.5%\n")
    assert result.out.endswith(",0.035\n")


@pytest.mark.parametrize("data", [b"", b"\0\1\2\3\4", b"PK\3\4cut", b"\xd0\xcf\x11\xe0cut", b"PAR1cut", b"a,b\n1,2\n"])
def test_what_cannot_be_read_gets_a_remedy(tmp_path, data):
    result = read(tmp_path, data)
    assert result.status == 1
    assert "remedy:" in result.err
