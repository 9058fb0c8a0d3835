import csv
import io
import re
import zipfile
from datetime import date, datetime

import polars as pl
import pytest
import xlwt

from fundline.pipelines.workspace.size_limits import LIMITS
from support.files import read, workbook
from support.workspaces import HEADINGS

CLEAN = f"{HEADINGS}\n007,active,F,1980-03-25,2005-01-02,41234.5,,\nZoë,pensioner,M,1950-01-02,,,1200.25,300\n"
ROWS = list(csv.reader(io.StringIO(CLEAN)))


def parquet():
    frame = pl.read_csv(CLEAN.encode(), try_parse_dates=True, schema_overrides={"member_id": pl.String})
    frame.write_parquet(saved := io.BytesIO())
    return saved.getvalue()


def old_workbook():
    sheet = (book := xlwt.Workbook()).add_sheet("members")
    for number, row in enumerate(ROWS):
        for position, cell in enumerate(row):
            if cell == "007":
                sheet.write(number, position, 7, xlwt.easyxf(num_format_str="000"))
            elif cell == "1980-03-25":
                sheet.write(number, position, date(1980, 3, 25), xlwt.easyxf(num_format_str="dd/mm/yy"))
            else:
                sheet.write(number, position, cell)
    book.save(saved := io.BytesIO())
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
    "usual headings": CLEAN.replace(
        HEADINGS, "Member No.,Member Status,Gender,DOB,Date of Joining,Salary (£),Old Pension,Pension New"
    ).encode(),
    "null and n/a": CLEAN.replace(",,,", ",NULL,N/A,").replace(",,", ",null,n/a").encode(),
    "a totals row": f"{CLEAN}\nTotal,2,,,,41234.5,1200.25,300\n".encode(),
    "a short totals row": f"{CLEAN}Total: 2 members\n".encode(),
    "an unlabelled totals row": f"{CLEAN},,,,,41234.50,1200.25,300\n".encode(),
    "a separator after every record": CLEAN.replace("\n", ",\n").replace("new,", "new").encode(),
    "a separator line": ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
    "two rows of totals": f"{CLEAN}Total,,,,,41234.5,,\nTotal members,2\n".encode(),
    "formats in headings": CLEAN.replace("sex", "Sex (M/F)").replace("birth", "birth (dd/mm/yyyy)").encode(),
    "a stray quotation": f'"Acme" Pension Scheme\n{CLEAN}'.encode(),
    "an id kept from excel": CLEAN.replace("007", '="007"').encode(),
    "digits alone": dates("25031980", "02-JAN-05 12.00.00.000000 AM", "19500102"),
    "utf-32": CLEAN.encode("utf-32"),
    "spaces between thousands": CLEAN.replace("41234.5", "41\u00a0234.5").replace("1200.25", "A$1 200.25").encode(),
    "serials": dates("29305", "38354.75", "18265"),
    "two-digit years": dates("25/03/80", "2-Jan-05", "02/01/50"),
    "in words": dates("25th March 1980", '"Sunday, January 2, 2005"', "02JAN1950"),
    "with times": dates("25.03.1980 14:05", "2005-01-02T00:00:00+01:00", "19500102"),
    "xls": old_workbook(),
    "a 1904 workbook": workbook(1904, members=[ROWS[0], [*ROWS[1][:3], 27843, date(2005, 1, 2), 41234.5], ROWS[2]]),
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


@pytest.mark.parametrize(
    ("data", "setting", "option"),
    [
        (dates("1980-03-25", "02/01/2005", "1950-01-02"), "date_order", ("--date-order", "dmy")),
        (dates("1980-03-25", "01/02/2005", "1950-01-02"), "date_order", ("--date-order", "mdy")),
        (
            CLEAN.replace(",", ";").replace("41234.5", "41.234").replace("1200.25", "1.200").encode(),
            "decimal_mark",
            None,
        ),
        (CLEAN.replace("Zoë", "Зоя").encode("cp1251"), "encoding", None),
        (workbook(one=ROWS, two=ROWS), "sheet", ("--sheet", "Two")),
    ],
)
def test_an_ambiguous_file_names_the_setting_that_resolves_it(tmp_path, data, setting, option):
    result = read(tmp_path, data)
    assert (result.status, result.out) == (1, "") and setting in result.err
    assert option is None or read(tmp_path, data, *option).out == CLEAN


def test_settings_for_code_pages_marks_and_serials(tmp_path):
    text = (
        dates("27843", "2005-01-02", "1950-01-02")
        .decode()
        .replace(",", ";")
        .replace("41234.5", "41.234")
        .replace("1200.25", "1.200")
    )
    options = ("--encoding", "cp1251", "--decimal-mark", ",", "--excel-epoch", "1904")
    result = read(tmp_path, text.replace("Zoë", "Зоя").encode("cp1251"), *options)
    assert result.out == CLEAN.replace("Zoë", "Зоя").replace("41234.5", "41234").replace("1200.25", "1200")


@pytest.mark.parametrize(
    ("row", "outcome"),
    [
        ("active,F,25/03/02,2021-01-01,9000,", "2002-03-25"),
        ("dependant,F,25/03/30,,,1", "1930-03-25"),
        ("dependant,F,25/03/15,,,1", "fits two centuries"),
        ("dependant,F,1960,,,1", "a year or an Excel serial"),
    ],
)
def test_a_year_is_completed_only_where_one_century_is_possible(tmp_path, row, outcome):
    result = read(tmp_path, f"{HEADINGS}\n1,{row},\n".encode(), "--date", "2021-12-31")
    assert outcome in result.out + result.err


@pytest.mark.parametrize(
    ("last", "status", "message"),
    [
        ("Total,,,,,99999,,", 0, "is not that of the rows above"),
        (",,,,,99999,,", 1, "is not that of the rows above"),
        ("Total,pensioner,M,1950-01-32,,,5,", 1, "row 4, column date_of_birth"),
        ("9,deferred,F,,,,,Total awaited", 1, "row 4, column date_of_birth"),
        ("9;active;M;28 March 1959;x y", 1, "row 4: does not have one cell"),
        ("9,pensioner,F,1950-05-14T23:00:00Z,,,1,1", 1, "midnight on the next day"),
        ("9,pensioner,F,1950-05-14,,,$1,£1", 1, "in another currency"),
        ("0000", 1, "row 4: does not have one cell"),
        ("Source: the administrator", 0, "row 4: is taken to be a note"),
    ],
)
def test_no_last_row_is_dropped_in_silence(tmp_path, last, status, message):
    result = read(tmp_path, f"{CLEAN}{last}\n".encode())
    assert result.status == status and message in result.err


def test_a_dated_total_is_not_a_payment(tmp_path):
    ledger = "date,note,contributions\nJan-22,,100\n2022-02,Total due,100\n2022-02-28,Total,200\n"
    assert read(tmp_path, ledger.encode()).out.splitlines()[1:] == ["2022-01-31,100,,", "2022-02-28,100,,"]


def test_a_short_date_that_could_start_with_its_year(tmp_path):
    assert "could start with the year" in read(tmp_path, b"date,asset_class,market_value\n21-12-15,cash,5\n").err


@pytest.mark.parametrize(
    ("text", "options", "amount"),
    [("1.500,25", (), 1500.25), ("1.500", ("--decimal-mark", ","), 1500), ("1.500", (), None)],
)
def test_text_beside_numbers_in_a_workbook(tmp_path, text, options, amount):
    rows = [["date", "asset_class", "market_value"], [date(2021, 12, 31), "cash", text]]
    result = read(
        tmp_path, workbook(assets=rows + [[date(2021, 12, 31), "equities", 135.125]] * bool(amount)), *options
    )
    assert result.out.splitlines()[1:] == [f"2021-12-31,cash,{amount}", "2021-12-31,equities,135.125"] * bool(amount)


def test_another_sheet_with_data_is_named(tmp_path):
    assert "found: 'more'" in read(tmp_path, workbook(members=ROWS, more=ROWS[1:])).err


def test_a_file_cut_inside_its_last_number(tmp_path):
    text = HEADINGS + "".join(f"\n{number},pensioner,M,1950-01-02,,,1,{1000 + number}.25" for number in range(12))
    assert read(tmp_path, text.encode()).status == 0
    assert "seems to be cut short" in read(tmp_path, text[:-4].encode()).err


def test_a_heading_that_changes_the_meaning_is_not_taken_for_the_column(tmp_path):
    assert "an active has no salary" in read(tmp_path, CLEAN.replace("salary", "Salary (at joining)").encode()).err


def test_dates_that_a_spreadsheet_half_converted(tmp_path):
    born = [f"1950-05-{day:02}" for day in range(1, 13)] + [f"{day}/05/1950" for day in range(13, 25)]
    text = HEADINGS + "".join(f"\n{day},pensioner,M,{day},,,1,1" for day in born)
    assert "may have swapped day and month" in read(tmp_path, text.encode()).err


def test_a_column_filled_only_in_its_last_row(tmp_path):
    rows = [[number, "pensioner", "M", date(1950, 1, 2), None, None, 1] for number in range(1500)]
    assert read(tmp_path, workbook(members=[ROWS[0], *rows, [*ROWS[2][:-1], 0.5]])).out.endswith("1200.25,0.5\n")


def zipped(**entries):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in entries.items():
            archive.writestr(name, data)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ("bytes", CLEAN.encode()),
        ("rows", CLEAN.encode()),
        ("columns", CLEAN.encode()),
        ("cells", CLEAN.encode()),
        ("rows", SAVED_AS["xlsx"]),
        ("columns", SAVED_AS["xls"]),
        ("columns", SAVED_AS["parquet"]),
        ("bytes when unzipped", SAVED_AS["xlsx"]),
        ("files inside", zipped(a="", b="", c="")),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, data):
    monkeypatch.setitem(LIMITS, limit, 2)
    assert f"has over 2 {limit}, which is the limit" in read(tmp_path, data).err


def test_a_workbook_that_declares_entities_is_refused(tmp_path):
    (tmp_path / "secret").write_text("SECRET")
    with zipfile.ZipFile(io.BytesIO(SAVED_AS["xlsx"])) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    name = next(name for name, text in parts.items() if "Zo" in text and "pensioner" in text)
    root = re.search(r"<(\w+)", parts[name])
    declared = f'<!DOCTYPE {root[1]} [<!ENTITY x SYSTEM "{(tmp_path / "secret").as_uri()}">]>'
    parts[name] = parts[name][: root.start()] + declared + parts[name][root.start() :].replace("Zo", "&x;")
    result = read(tmp_path, zipped(**parts))
    assert result.status == 1 and "SECRET" not in result.out + result.err


def test_names_inside_a_zip_never_become_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "real" in read(tmp_path, zipped(**{"../escaped.xlsx": bank(), "sub/notes.txt": "x"})).out
    assert [path.name for path in tmp_path.iterdir()] == ["file"] and not (tmp_path.parent / "escaped.xlsx").exists()


@pytest.mark.parametrize("cell", ["#N/A", "=1+1"])
def test_an_error_or_an_uncalculated_formula_is_not_a_blank(tmp_path, cell):
    result = read(tmp_path, workbook(members=[ROWS[0], [], [*ROWS[2][:-1], cell]]))
    assert result.status == 1
    assert f"row 3: '{cell}'" in result.err


def test_members_on_two_sheets_are_not_half_read(tmp_path):
    on_two_sheets = read(tmp_path, workbook(actives=ROWS[:2], others=ROWS[::2]))
    assert [line.split(",")[0] for line in on_two_sheets.out.splitlines()] == ["member_id", "007", "Zoë"]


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
