"""Every format gives the same text for the same cells, and a file that cannot be read is called what it is."""

import gzip
import io
import re
import shutil
import subprocess
import tarfile
import zlib
from datetime import date, datetime
from struct import pack

import docx
import pytest
import xlwt
from openpyxl import Workbook

from fundline.checks.columns import ASSETS as STATEMENTS
from fundline.checks.findings import Refusal
from fundline.pipelines.readers.file_formats import format_of, is_plain_zip
from fundline.pipelines.readers.sheets import Merged, read_sheets
from fundline.pipelines.readers.tables import read_table
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.size_limits import LIMITS
from support.file_formats import (
    compound_file,
    marked_as_encrypted,
    ods,
    unzipped,
    web_page,
    xlsb,
    xml_workbook,
    zipped,
)
from support.files import read, workbook

EUROS = "[$€-2] #,##0.00"
# One sheet, in each format. It starts at B3, has a merged title and a hidden row, and counts its dates from 1904.
AWKWARD = [[], [], ["", "Zoë & co"], ["", "00007", "1980-03-25", "1.2340", "#N/A"], ["", "00012", "", "650000"]]
DAYS_FROM_1904 = (date(1980, 3, 25) - date(1904, 1, 1)).days
ASSETS = [["date", "asset_class", "market_value"], ["2021-12-31", "cash", "650000"]]
ASSETS_CSV = "".join(",".join(row) + "\n" for row in ASSETS)
PDF = b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n\0"
SHEET = "xl/worksheets/sheet2.xml"  # where `workbook` puts its first named sheet


def sheets_of(data):
    return read_sheets(InputFile("file", data.encode() if isinstance(data, str) else data))


def rows_of(data):
    return sheets_of(data)[-1].rows.to_list()


def refusal_of(data):
    with pytest.raises(Refusal) as refusal:
        rows_of(data)
    return str(refusal.value)


def saved(book):
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def awkward_xlsx():
    book = Workbook()
    book.epoch = datetime(1904, 1, 1)
    sheet = book.active
    sheet["B3"] = "Zoë & co"
    sheet.merge_cells("B3:D3")
    sheet["C4"] = date(1980, 3, 25)
    sheet["E4"] = "#N/A"
    for place, value, code in [("B4", 7, "00000"), ("B5", 12, "00000"), ("D4", 1.234, EUROS), ("D5", 650000, "#,##0,")]:
        sheet[place] = value
        sheet[place].number_format = code
    sheet.row_dimensions[5].hidden = True
    book.create_sheet("Old").sheet_state = "hidden"
    return saved(book)


def awkward_xls():
    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet = book.add_sheet("Data")
    sheet.write_merge(2, 2, 1, 3, "Zoë & co")
    numbers = [(3, 1, 7, "00000"), (4, 1, 12, "00000"), (3, 3, 1.234, EUROS), (4, 3, 650000, "#,##0,")]
    for row, column, value, code in [*numbers, (3, 2, DAYS_FROM_1904, "dd/mm/yyyy")]:
        sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
    sheet.row(3).set_cell_error(4, "#N/A!")
    sheet.row(4).hidden = True
    book.add_sheet("Old").visibility = 1
    return saved(book)


def awkward_xlsb():
    rows = [
        [],
        [],
        [None, "Zoë & co"],
        [None, (7, "00000"), (DAYS_FROM_1904, "dd/mm/yyyy"), (1.234, EUROS), "#N/A"],
        [None, (12, "00000"), None, (650000, "#,##0,")],
    ]
    return xlsb(rows, epoch=1904, hidden_rows=[4], merged=[(2, 1, 2, 3)])


def awkward_ods():
    styles = """
    <number:number-style style:name="n1"><number:number number:min-integer-digits="5"/></number:number-style>
    <number:currency-style style:name="n2"><number:currency-symbol>€</number:currency-symbol>
      <number:number number:decimal-places="2" number:grouping="true"/></number:currency-style>
    <number:number-style style:name="n3">
      <number:number number:decimal-places="0" number:grouping="true" number:display-factor="1000"/>
    </number:number-style>
    <style:style style:name="id" style:data-style-name="n1"/><style:style style:name="e" style:data-style-name="n2"/>
    <style:style style:name="k" style:data-style-name="n3"/>
    <style:style style:name="unseen"><style:table-properties table:display="false"/></style:style>"""
    tables = """
    <table:calculation-settings><table:null-date table:date-value="1904-01-01"/></table:calculation-settings>
    <table:table table:name="Data"><table:table-column/><table:table-column table:default-cell-style-name="id"/>
    <table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>
    <table:table-row><table:table-cell/><table:table-cell office:value-type="string" table:number-columns-spanned="3">
      <office:annotation><text:p>A comment</text:p></office:annotation><text:p>Zoë<text:s/>&amp; co</text:p>
    </table:table-cell><table:covered-table-cell table:number-columns-repeated="2"/></table:table-row>
    <table:table-row><table:table-cell/><table:table-cell office:value-type="float" office:value="7"/>
      <table:table-cell office:value-type="date" office:date-value="1980-03-25T00:00:00"/>
      <table:table-cell office:value-type="currency" office:value="1.234" table:style-name="e"/>
      <table:table-cell office:value-type="float" office:value="0" table:formula="of:=NA()"><text:p>#N/A</text:p>
    </table:table-cell></table:table-row>
    <table:table-row table:visibility="filter"><table:table-cell/>
      <table:table-cell office:value-type="float" office:value="12"/><table:table-cell/>
      <table:table-cell office:value-type="float" office:value="650000" table:style-name="k"/></table:table-row>
    <table:table-row table:number-rows-repeated="1048571"><table:table-cell table:number-columns-repeated="16384"/>
    </table:table-row></table:table><table:table table:name="Old" table:style-name="unseen"/>"""
    return ods(tables, styles)


def awkward_xml():
    excel = 'xmlns="urn:schemas-microsoft-com:office:excel"'
    return xml_workbook(f"""
    <ExcelWorkbook {excel}><Date1904/></ExcelWorkbook>
    <Styles><Style ss:ID="id"><NumberFormat ss:Format="00000"/></Style>
      <Style ss:ID="e"><NumberFormat ss:Format="Euro Currency"/></Style>
      <Style ss:ID="k"><NumberFormat ss:Format="#,##0,"/></Style></Styles>
    <Worksheet ss:Name="Data"><Table><Column ss:Index="2" ss:StyleID="id"/>
      <Row ss:Index="3"><Cell ss:Index="2" ss:MergeAcross="2"><Data ss:Type="String">Zoë &amp; co</Data></Cell></Row>
      <Row><Cell/><Cell><Data ss:Type="Number">7</Data></Cell>
        <Cell><Data ss:Type="DateTime">1980-03-25T00:00:00.000</Data></Cell>
        <Cell ss:StyleID="e"><Data ss:Type="Number">1.234</Data></Cell><Cell><Data ss:Type="Error">#N/A</Data></Cell>
      </Row>
      <Row ss:Hidden="1"><Cell ss:Index="2"><Data ss:Type="Number">12</Data></Cell>
        <Cell ss:Index="4" ss:StyleID="k"><Data ss:Type="Number">650000</Data></Cell></Row>
    </Table></Worksheet>
    <Worksheet ss:Name="Old"><WorksheetOptions {excel}><Visible>SheetHidden</Visible></WorksheetOptions></Worksheet>""")


def assert_is_the_awkward_sheet(data):
    sheet, *others = sheets_of(data)
    assert sheet.rows.to_list() == sheet.top_rows == AWKWARD
    assert (list(sheet.merged), list(sheet.hidden_rows), sheet.epoch) == ([Merged(2, 1, 2, 3)], [4], 1904)
    assert ["€" in code for code in sheet.number_formats(3) - {"#,##0,"}] == [True]
    assert "#,##0," in sheet.number_formats(3) and not sheet.number_formats(2)
    assert not sheet.hidden and all(other.hidden for other in others)


@pytest.mark.parametrize("write", [awkward_xlsx, awkward_xls, awkward_xlsb, awkward_ods, awkward_xml])
def test_every_kind_of_workbook_gives_the_same_sheet(write):
    assert_is_the_awkward_sheet(write())
    assert_is_the_awkward_sheet(zipped({"book": write()}))
    assert_is_the_awkward_sheet(gzip.compress(write()))


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.parametrize("suffix", ["ods", "xlsm"])
def test_workbooks_as_libreoffice_saves_them(tmp_path, suffix):
    (tmp_path / "awkward.xlsx").write_bytes(awkward_xlsx())
    (tmp_path / "sums.xlsx").write_bytes(workbook(sums=[["=2*3", '=""', "=1/0", "=1-1", "x"]]))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", suffix, "awkward.xlsx", "sums.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert_is_the_awkward_sheet((tmp_path / f"awkward.{suffix}").read_bytes())
    assert rows_of((tmp_path / f"sums.{suffix}").read_bytes()) == [["6", "", "#DIV/0!", "0", "x"]]


def xlsx_with(rows_as_xml, *, awaits_calculation=False, prefix=""):
    parts = unzipped(workbook(data=[[1]]))
    xml = f"<worksheet><sheetData>{rows_as_xml}</sheetData></worksheet>"
    namespace = f'xmlns{prefix and ":" + prefix}="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    xml = xml.replace("<worksheet", f"<worksheet {namespace}")
    parts[SHEET] = re.sub("<(/?)", rf"<\1{prefix}:", xml) if prefix else xml
    if not awaits_calculation:
        parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'fullCalcOnLoad="1"', b"")
    return zipped(parts)


@pytest.mark.parametrize(
    ("cells", "awaits_calculation", "expected"),
    [
        ("<c><f>1+1</f></c><c><f>2+2</f><v/></c><c t='str'><f>A1</f></c>", False, ["=1+1", "=2+2", "=A1"]),
        ("<c><f>1+1</f><v>0</v></c><c><v>0</v></c>", True, ["=1+1", "0"]),  # as XlsxWriter leaves a formula
        ("<c><f>1-1</f><v>0</v></c>", False, ["0"]),
        ("<c><f>1-1</f><v>0</v></c><c><f>1+1</f><v>2</v></c>", True, ["0", "2"]),
        ("<c t='str'><f>T(1)</f><v></v></c><c><v>5</v></c>", False, ["", "5"]),
        ("<c><v>5</v></c><c/><c t='e'><f>1/0</f><v>#DIV/0!</v></c>", False, ["5", "", "#DIV/0!"]),
    ],
)
@pytest.mark.parametrize("prefix", ["", "x"])
def test_a_formula_gives_its_result_only_if_it_was_calculated(cells, awaits_calculation, expected, prefix):
    data = xlsx_with(f"<row/><row>{cells}</row>", awaits_calculation=awaits_calculation, prefix=prefix)
    assert rows_of(data) == [[], expected]


def test_text_in_the_wrong_element_is_not_a_blank():
    cells = "<c t='inlineStr'><v>1200</v></c><c t='inlineStr'><v>0</v><is><t>text</t></is></c>"
    assert rows_of(xlsx_with(f"<row>{cells}</row>")) == [["1200", "text"]]


def test_an_uncalculated_formula_in_the_other_formats():
    row = '<table:table-row><table:table-cell table:formula="of:=1+1"/></table:table-row>'
    assert rows_of(ods(f'<table:table table:name="a">{row}</table:table>')) == [["=1+1"]]
    sheet = '<Worksheet ss:Name="a"><Table><Row><Cell ss:Formula="=1+1"/></Row></Table></Worksheet>'
    assert rows_of(xml_workbook(sheet)) == [["=1+1"]]


def test_a_small_file_cannot_ask_for_a_vast_sheet():
    corners = '<row r="1"><c r="A1"><v>1</v></c></row><row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    cell = '<table:table-cell table:number-columns-repeated="9000" office:value-type="float" office:value="1"/>'
    repeated = (
        f'<table:table><table:table-row table:number-rows-repeated="900000">{cell}</table:table-row></table:table>'
    )
    far_cell = '<Row ss:Index="900000"><Cell ss:Index="9000"><Data ss:Type="Number">1</Data></Cell></Row>'
    for data in (xlsx_with(corners), ods(repeated), xml_workbook(f"<Worksheet><Table>{far_cell}</Table></Worksheet>")):
        assert "cells in a sheet, which is the limit" in refusal_of(data)
    assert "columns, which is the limit" in refusal_of('<table><tr><td colspan="999999999">a</td></tr></table>')


def test_a_workbook_that_understates_its_size_is_refused():
    parts = unzipped(workbook(data=ASSETS))
    honest = parts[SHEET]
    padded = honest + b" " * 100_000
    data = zipped(parts | {SHEET: padded})
    data = data.replace(pack("<I", len(padded)), pack("<I", len(honest)))
    data = data.replace(pack("<I", zlib.crc32(padded)), pack("<I", zlib.crc32(honest)))
    assert unzipped(data)[SHEET] == honest
    assert "damaged" in refusal_of(data)


def test_the_limit_on_unzipping_counts_what_is_inside_each_workbook(monkeypatch):
    book = workbook(data=ASSETS)
    monkeypatch.setitem(LIMITS, "bytes when unzipped", sum(map(len, unzipped(book).values())) + 1)
    assert rows_of(zipped({"a.xlsx": book})) == ASSETS
    assert "bytes when unzipped" in refusal_of(zipped({"a.xlsx": book, "b.xlsx": book}))
    assert "bytes when unzipped" in refusal_of(gzip.compress(b"1\n" * 100_000))


def test_xml_never_brings_in_another_file(tmp_path):
    (tmp_path / "secret").write_text("SECRET")
    declared = f'<!DOCTYPE Workbook [<!ENTITY x SYSTEM "{(tmp_path / "secret").as_uri()}">]><Workbook '
    sheet = (
        '<Worksheet ss:Name="a"><Table><Row><Cell><Data ss:Type="String">&x;</Data></Cell></Row></Table></Worksheet>'
    )
    assert rows_of(xml_workbook(sheet).replace(b"<Workbook ", declared.encode())) == [["&x;"]]


def test_a_web_page_is_laid_out_as_one_sheet():
    page = """<!DOCTYPE html><html><head><title>Portal</title><style>td {color: red}</style></head><body>
    <h1>Amounts in <b>&pound;000</b></h1>
    <table><tr><td><TABLE>
      <tr><th rowspan=2>Id<th colspan=2>Pension<tr><th>Pre<br>97<th>Post 97
      <tr style="display: none"><td>="007"<td><span style="display:none">0012</span>1,200<sup>1</sup><td>&nbsp;
    </TABLE></td></tr></table></body></html>
    <html><body><table><tr><td>008</td><td></td><td>5</td></tr></table>Printed today</body></html>"""
    [sheet] = sheets_of(page)
    assert sheet.rows.to_list() == [
        ["Amounts in £000"],
        ["Id", "Pension", ""],
        ["", "Pre 97", "Post 97"],
        ["007", "1,200^1", ""],
        ["008", "", "5"],
        ["Printed today"],
    ]
    assert (sheet.merged, sheet.hidden_rows) == ([Merged(1, 0, 2, 0), Merged(1, 1, 1, 2)], [3])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_web_page_in_any_encoding(encoding):
    assert rows_of(web_page([["Zoë", "£5"]]).encode(encoding)) == [["Zoë", "£5"]]


def test_a_table_may_follow_a_bare_title():
    assert rows_of("Members<br>\n<table><tr><td>a</td><td>b</td></tr></table>") == [["Members"], ["a", "b"]]


def test_a_web_page_that_declares_its_code_page():
    assert rows_of(('<meta charset="windows-1250">' + web_page([["Łukasz"]])).encode("cp1250")) == [["Łukasz"]]


def test_a_single_file_web_page():
    archive = (
        'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="next"\n\n--next\n'
        'Content-Transfer-Encoding: quoted-printable\nContent-Type: text/html; charset="utf-8"\n\n'
        "<table><tr><td>=C2=A35</td><td>Zo=\n=C3=AB</td></tr></table>\n--next--\n"
    )
    assert rows_of(archive) == [["£5", "Zoë"]]


def test_a_web_page_is_held_to_the_same_doubts_as_other_text(tmp_path):
    page = web_page([ASSETS[0], ["2021-12-31", "cash", "650.000"]]).encode()
    assert read(tmp_path, page).status == 1
    assert read(tmp_path, page, "--decimal-mark", ",").out.splitlines()[1] == "2021-12-31,cash,650000"
    whole = web_page([*ASSETS, ["2021-12-31", "equities", "123456"]])
    assert "cut short" in refusal_of(whole[: whole.index("456")])


def test_a_zip_is_a_workbook_of_its_files():
    entries = {
        "locked.csv": ASSETS_CSV,
        "actives.csv": "a,b\n1,2",
        "2021/book.xlsx": workbook(Pensioners=ASSETS),
        "letter.pdf": PDF,
        "read me.txt": 'Dear Sam,\n"The figures are attached.\n',
        "broken.txt": 'a,b\n1,2\n3,"4\n',
        "cut.xlsx": workbook(data=ASSETS)[:900],
        "more.zip": zipped({"a.csv": ASSETS_CSV}),
        "__MACOSX/._actives.csv": b"\0\5",
        "2021/.DS_Store": b"\0\0",
    }
    sheets = sheets_of(marked_as_encrypted(zipped(entries), 1))
    opened = {sheet.name: sheet.rows.to_list() for sheet in sheets if not sheet.unopened}
    assert opened == {
        "actives.csv": [["a", "b"], ["1", "2"]],
        "2021/book.xlsx: Sheet": [],
        "2021/book.xlsx: Pensioners": ASSETS,
    }
    assert [sheet.name for sheet in sheets if sheet.stops_at_a_digit] == ["actives.csv"]
    assert {sheet.name: sheet.unopened.may_hold_table for sheet in sheets if sheet.unopened} == {
        "locked.csv": True,
        "letter.pdf": False,
        "read me.txt": False,
        "broken.txt": True,
        "cut.xlsx": True,
        "more.zip": True,
    }


def test_a_damaged_workbook_refuses_its_zip_and_a_letter_does_not():
    sound = zipped({"assets.csv": ASSETS_CSV, "letter.pdf": PDF})
    assert read_table(InputFile("a.zip", sound), STATEMENTS).frame["market_value"].to_list() == [650_000]
    damaged = zipped({"assets.csv": ASSETS_CSV, "more.xlsx": workbook(data=ASSETS)[:900]})
    with pytest.raises(Refusal, match=r"more\.xlsx.*damaged"):
        read_table(InputFile("a.zip", damaged), STATEMENTS)


def test_only_a_zip_of_files_is_plain():
    assert is_plain_zip(zipped({"a.xlsx": awkward_xlsx()}))
    assert not any(map(is_plain_zip, [awkward_xlsx(), awkward_xlsb(), awkward_ods(), saved(docx.Document()), b"PK,a"]))


def tar():
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return buffer.getvalue()


UNREADABLE = [
    (PDF, "a PDF", False),
    (saved(docx.Document()), "a Word document", False),
    (compound_file("WordDocument"), "a Word document", False),
    (compound_file("__properties_version1.0"), "an e-mail", False),
    (b"To: sam@example.com\nMIME-Version: 1.0\nContent-Type: text/plain\n\nAttached", "an e-mail", False),
    (b"\x89PNG\r\n\x1a\n\0", "a picture", False),
    (b"<!DOCTYPE html><html><body>Please sign in</body></html>", "a web page with no table", False),
    (zipped({"a.pdf": PDF}), "a zip that holds no workbook", False),
    (zipped({"Index/Document.iwa": "x"}), "an Apple Numbers", True),
    (compound_file("EncryptedPackage"), "an encrypted workbook", True),
    (marked_as_encrypted(zipped({"a.csv": ASSETS_CSV})), "an encrypted zip", True),
    (b"7z\xbc\xaf\x27\x1c\0", "an archive", True),
    (tar(), "an archive", True),
    (b'[{"id": 1}]', "JSON", True),
    (b'<?xml version="1.0"?><Members><Member><Title>Mr</Title></Member></Members>', "XML that is not", True),
    (
        b"ID   NAME      BORN        PAY\n001  Smith, J  1950-01-02  1,200\n002  Ng, A     1951-01-02    900",
        "fixed",
        True,
    ),
    (b"000001PM19500102000000120000ACME\n000002PF19510102000000090000ACME\n", "fixed-width", True),
    (awkward_xlsx()[:2000], "damaged or cut short", True),
    (awkward_xml()[:900], "damaged or cut short", True),
    (gzip.compress(ASSETS_CSV.encode())[:-9], "damaged or cut short", True),
]


@pytest.mark.parametrize(("data", "name", "may_hold_table"), UNREADABLE, ids=[name for _, name, _ in UNREADABLE])
def test_a_file_that_cannot_be_read_is_called_what_it_is(data, name, may_hold_table):
    assert f"it is {name}" in refusal_of(data)
    assert format_of(data).may_hold_table == may_hold_table


@pytest.mark.parametrize(
    "text",
    [
        "id,note\n1,<table><td>\n",
        "PK_ID,salary\n1,2\n",
        "<TICKER>,<DATE>\nUKX,20211231\n",
        "[Member ID],[DOB]\n1,1950-01-02\n",
        "id,   born,         pay\n1,    1950-01-02,   900\n2,    1951-01-02,   800\n",
        "name,pay\nA  Smith 1950,900\nB  Jones 1951,800\n",
    ],
)
def test_a_csv_file_is_not_mistaken_for_another_format(text):
    assert rows_of(text)[0] == [cell.strip() for cell in text.splitlines()[0].split(",")]


def test_a_file_as_wide_as_the_whole_of_the_price_statistics():
    rows = [[f"{row}.{column}" for column in range(4100)] for row in range(3)]
    assert rows_of("\n".join(",".join(f'"{cell}"' for cell in row) for row in rows)) == rows


def test_hidden_rows_are_read_and_the_user_is_told(tmp_path):
    book = Workbook()
    book.active.append(["Notes follow"])
    sheet = book.create_sheet("Assets")
    for row in [["A title"], *ASSETS, ["2021-12-31", "equities", 5]]:
        sheet.append(row)
    sheet.row_dimensions[1].hidden = True
    assert "hidden" not in read(tmp_path, saved(book)).err
    sheet.row_dimensions[4].hidden = True
    sheet.sheet_state = "hidden"
    result = read(tmp_path, saved(book))
    assert result.status == 0 and result.out == ASSETS_CSV + "2021-12-31,equities,5\n"
    assert "row 4: the row is hidden" in result.err and "the sheet is hidden" in result.err
