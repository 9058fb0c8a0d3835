"""Every file in a workspace is used, declared as ignored, or reported. All the data is invented."""

import io
import json
import shutil
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pytest

from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.schemes import file_account
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace
from support.remedies import add_settings, follow
from support.workspaces import SCHEME, edit, fundline

TIDY = """member_id,status,sex,date_of_birth,date_joined,salary,pension_old,pension_new
001,active,F,1975-04-12,2001-09-01,48000.50,,
002,deferred,M,1968-07-04,,,6200.75,0
003,pensioner,F,1951-02-19,,,9000,2400.12
"""
# The same members as their administrator sent them, with monthly pensions, and with one who has died.
ORIGINAL = """Ref;Cat;D.O.B.;Pay;Pen pm
X1;A;12/04/1975;48000,50;
X2;D;04/07/1968;;516,73
X3;P;19/02/1951;;950,01
X4;Deceased;01/01/1930;;100,00
"""
INCREASED = TIDY.replace("48000.50", "50000").replace("6200.75", "6400").replace("9000,2400.12", "9270,2472")
OTHERS = "Payroll no,Born,Annual pension\n001,03/05/1940,7000\n002,09/11/1944,3100\n"
FUNDS = "Fund,Units,Market value\nAlpha Growth,10,{}\nOmega Income,20,{}\n"
ENCRYPTED = b"7z\xbc\xaf\x27\x1c" + bytes(40)
MONTHS = ("2021-12-31", "2022-01-31", "2022-02-28", "2022-03-31", "2022-06-30", "2022-07-31")
ALL = [month[:7] for month in MONTHS]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(data := io.BytesIO())
    return data.getvalue()


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def put(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.fixture
def scheme(firm):
    """A scheme with extracts and statements at the ends of December 2021 and June 2022."""
    firm.extract.write_text(TIDY)
    put(firm.scheme, "members/2022-06-30.csv", TIDY.replace("48000.50", "49000").replace("9000,", "9100,", 2))
    classes = [("equities", 412_345), ("fixed_gilts", 123_456), ("cash", 98_765)]
    firm.statements(*(("2021-12-31", *row) for row in classes), ("2022-06-30", "equities", 600_000))
    return firm


def account_of(firm):
    workspace = Workspace.at(firm.root)
    store = Store.of(workspace)
    with store.locked():
        account = FirmData(workspace, store).scheme_data("one").account
        assert account.entries
    return account


def judged(firm, name):
    """The months among `MONTHS` that a file holds back or, if there are none, "warning" or "listed"."""
    (entry,) = [entry for entry in account_of(firm).entries if entry.file == f"schemes/one/{name}"]
    assert entry.use == "unread"
    months = [month[:7] for month in MONTHS if entry.holds_back_day(date.fromisoformat(month))]
    return months or (entry.finding.severity if entry.finding else "listed")


HOLD_BACK = {
    "pensioners.csv": (OTHERS, ALL),
    "from administrator/deep/down/export.dat": (OTHERS, ALL),
    "latest.csv": (INCREASED, ALL),
    "members_Mar2022.xlsx": (workbook(Cover="Private", Data=INCREASED), ["2022-03"]),
    "members/new/2022-07-31.csv": (TIDY, ["2022-07"]),
    "members/extra/2021-12-31 pensioners.csv": (OTHERS, ALL[:4]),
    "inbox/2021-12-31 corrected.csv": (TIDY.replace("6200.75", "6300"), ALL[:4]),
    "inbox/sent.zip": (zipped({"letter.pdf": "%PDF-1.4", "data.csv": OTHERS}), ALL),
    "inbox/run.csv": ("Members as at 28 February 2022, printed 5 July 2022\n\n" + OTHERS, ALL[2:4]),
    "archive/2022-07-31.csv": (INCREASED, ["2022-07"]),
    "Old section pensioners.csv": (OTHERS, ALL),
    "members July 2022.7z": (ENCRYPTED, ["2022-07"]),
    "export.json": (json.dumps([{"dob": "1950-01-01", "pension": 1}] * 3), ALL),
    "payroll.prn": ("REF    BORN          PENSION\n" + "A01    03/05/1940       7000\n" * 9, ALL),
    "managers/Northgate 31 Jan 2022.csv": (FUNDS.format(300_111, 200_222), ALL[1:4]),
    "managers/second 2021-12-31.csv": (FUNDS.format(300_111, 200_222), ALL[:4]),
    "custody.csv": ("Class,31/12/2021,31/07/2022\nEquities,412345,1\nBonds and cash,222221,700000\n", ["2022-07"]),
    "valuation.xlsx": (workbook(Funds=FUNDS.format(300_111, 200_222)), ALL),
}
WARN = {
    "spare.csv": TIDY,
    "spare.xlsx": workbook(Members=TIDY),
    "from administrator.csv": ORIGINAL,
    "received/extract sent 2022-01-14.csv": ORIGINAL,
    "received/2021-12-31.csv": INCREASED,
    "originals/extract.csv": INCREASED,
    "members/old/2021-12-31.csv": OTHERS,
    "Archive/2022-03-31.csv": INCREASED,
    "backup 2022-09-30/members.csv": TIDY,
    "extract - Copy.csv": OTHERS,
    "history of members/2018-12-31.csv": OTHERS,
    "managers/all funds Dec 2021.csv": FUNDS.format(600_000, 34_566) + "Total,,634566\n",
    "managers/Northgate 2021-12-31.csv": FUNDS.format(400_000, 12_345),
    "managers/in thousands.csv": "Fund,Value (£000)\nAlpha,600\nOmega,34.566\n",
    "managers/draft 2022-03-31.csv": FUNDS.format(300_111, 200_222),
    "assets.csv.bak": "date,asset_class,market_value\n2021-12-31,equities,1\n2021-12-31,cash,5000\n",
    "Cash Flows 2022.csv": "Date,Contributions,Benefits\n31/01/2022,5000,7000\n",
    "study/month_ends.csv": "date,market_value\n2022-07-31,500000\n",
    "factors.csv": "age,factor\n60,20.1\n",
    "statement July 2022.pdf": "%PDF-1.4",
    "workings.7z": ENCRYPTED,
}
ONLY_LISTED = {
    "assets.pdf": "%PDF-1.4",
    "members/2022-07-31.pdf": "%PDF-1.4",
    "statement June 2022.pdf": "%PDF-1.4",
    "members/readme.txt": "The extract is monthly, and was sent on 14 January.\nAsk Jo, on 0123 456.\n",
    "letters.zip": zipped({"a.pdf": "%PDF-1.4"}),
    "scan": b"%PDF-1.4",
    "study/settings.toml": "interest = 0.05",
}


def test_each_unread_file_is_judged_by_its_content_name_and_date(scheme):
    cases = HOLD_BACK | {name: (content, "warning") for name, content in WARN.items()}
    cases |= {name: (content, "listed") for name, content in ONLY_LISTED.items()}
    verdicts = {}
    for name, (content, _) in cases.items():
        path = put(scheme.scheme, name, content)
        verdicts[name] = judged(scheme, name)
        path.unlink()
    assert verdicts == {name: expected for name, (_, expected) in cases.items()}


def test_managers_files_that_together_make_up_a_statement_only_get_warnings(scheme):
    put(scheme.scheme, "managers/A 2021-12-31.csv", FUNDS.format(300_000, 100_000))
    assert judged(scheme, "managers/A 2021-12-31.csv") == ALL[:4]
    put(scheme.scheme, "managers/B 2021-12-31.csv", FUNDS.format(200_000, 34_566))
    assert judged(scheme, "managers/A 2021-12-31.csv") == judged(scheme, "managers/B 2021-12-31.csv") == "warning"


def test_a_table_that_settings_name_from_a_later_date_is_in_use(scheme):
    put(scheme.scheme, "tables/lighter.csv", (scheme.scheme / "men.csv").read_text())
    scheme.add('[from.2030-12-31.mortality]\nmale = { table = "./tables/lighter.csv" }\n')
    assert {entry.use for entry in account_of(scheme).entries} == {"used"}


def test_a_scheme_that_supplies_projections_is_held_back_by_those_and_not_by_members(scheme):
    put(scheme.scheme, "projections/2021-12-31.csv", "year,payments\n1,5000\n2,4000\n")
    put(scheme.scheme, "from actuary/March 2022.csv", "Year,Benefit payments\n1,5100\n2,4100\n")
    name, _, bases = SCHEME.partition("[benefits]")
    scheme.settings.write_text(name + "[projections]\nrpi = 0.03\n" + bases[bases.index("[bases") :])
    assert judged(scheme, "members/2022-06-30.csv") == "warning"
    assert judged(scheme, "from actuary/March 2022.csv") == ALL[3:]


def test_links_that_are_broken_or_lead_upwards_and_folders_that_cannot_be_listed(scheme, monkeypatch):
    (scheme.scheme / "members July 2022.xlsx").symlink_to("nowhere")
    (scheme.scheme / "shortcut").symlink_to("nowhere")
    (scheme.scheme / "up").symlink_to(scheme.root)
    (scheme.scheme / "locked").mkdir()
    list_folder = Path.iterdir

    def refuse_to_list(folder):
        if folder.name == "locked":
            raise PermissionError(13, "Permission denied")
        return list_folder(folder)

    monkeypatch.setattr(Path, "iterdir", refuse_to_list)
    assert judged(scheme, "members July 2022.xlsx") == ["2022-07"]
    assert judged(scheme, "shortcut") == "warning"
    assert judged(scheme, "locked") == ALL
    assert sum(entry.use == "unread" for entry in account_of(scheme).entries) == 3


def test_a_scheme_inside_another_is_told_to_move(scheme):
    put(scheme.scheme, "beta/scheme.toml", SCHEME)
    put(scheme.scheme, "beta/members/2021-12-31.csv", OTHERS)
    findings = account_of(scheme).findings()
    assert [finding.severity for finding in findings] == ["error", "warning"]
    assert all(finding.remedy.startswith("If beta is another scheme, move that folder") for finding in findings)


def test_patterns_that_match_nothing_a_file_in_use_or_a_new_extract(scheme):
    put(scheme.scheme, "members/2022-07-31.xlsx", workbook(Members=INCREASED))
    put(scheme.scheme, "inbox/a/pensioners.csv", OTHERS)
    add_settings(scheme.settings, 'files.ignore = ["inbox", "*.xlsx", "gone.csv", "men.csv"]')
    assert [(finding.severity, finding.problem) for finding in account_of(scheme).findings()] == [
        ("warning", '"gone.csv" in files.ignore matches no file'),
        ("warning", 'is ignored by "*.xlsx", though it is named like an extract later than any that is read'),
        ("error", 'is used as a table of assumptions, but "men.csv" in files.ignore says that it is not to be read'),
    ]


def test_a_file_is_looked_into_once_and_nothing_of_its_members_is_stored(scheme, monkeypatch):
    put(scheme.scheme, "pensioners.csv", OTHERS.replace("001", "SECRET"))
    assert scheme.run("2021-12").status == 1
    stored = b"".join(path.read_bytes() for path in (scheme.root / "store").rglob("*") if path.is_file())
    assert not any(text in stored for text in (b"SECRET", b"03/05/1940", b"1940-05-03"))
    monkeypatch.delattr(file_account, "glance_at")
    monkeypatch.delattr("fundline.pipelines.schemes.unread_data.shared_members")
    assert judged(scheme, "pensioners.csv") == ALL


def outstanding(firm):
    listed = firm("status", "--json").json["outstanding"]
    return {item["date"][:7]: (item["state"], item["would_publish"]) for item in listed if item["date"] < "2022-03"}


def test_a_file_that_arrives_after_publication_holds_back_its_months_until_it_goes(rerun):
    before = rerun.figures()
    put(rerun.scheme, "minutes.pdf", "%PDF-1.4")
    path = put(rerun.scheme, "inbox/February 2022.csv", "Nothing has come yet.")
    assert outstanding(rerun) == {}

    path.write_text(OTHERS)
    assert outstanding(rerun) == {"2022-02": ("stale", False)}
    result = rerun("run", "--changed", "--no-reports")
    assert result.status == 1 and "Held back: one for 2022-02." in result.err
    assert result.err.count("inbox/February 2022.csv: is not read: it looks like membership data") == 1
    assert rerun("verify").status == 0
    assert rerun("check", "--month", "2022-02").status == 1
    earlier = rerun("check", "--month", "2022-01")
    assert earlier.status == 0 and "warning: schemes/one/inbox/February 2022.csv" in earlier.err

    path.unlink()
    assert rerun("run", "--changed", "--no-reports").status == 0
    assert rerun.figures() == before


def test_tracking_is_held_back_too(rerun):
    put(rerun.scheme, "inbox/Northgate March 2022.csv", FUNDS.format(300_111, 200_222))
    result = rerun("track", "--to", "2022-03-31")
    assert result.status == 1 and "Northgate March 2022.csv: is not read" in result.err


def test_either_remedy_gives_the_right_figure(rerun):
    """The unread file has the same name as the extract in use, which must not be ignored with it."""
    liability = rerun.month("2021-12")("liability", "gilts")
    extra = TIDY.splitlines()[0] + "\nNEW,pensioner,F,1951-02-19,,,9000,0\n"
    path = put(rerun.scheme, "2021-12-31.csv", extra)
    refused = rerun.run("2021-12")
    assert refused.status == 1 and "move it to members/, with a name that starts with its date" in refused.err

    follow(refused.err[refused.err.index("error: ") :], rerun.settings)
    assert rerun.valued("2021-12")("liability", "gilts") == liability

    path.rename(rerun.extract.with_name("2021-12-31 pensioner.csv"))
    in_two_files = rerun.valued("2021-12")("liability", "gilts")
    rerun.extract.with_name("2021-12-31 pensioner.csv").unlink()
    rerun.extract.write_text(rerun.extract.read_text() + extra.splitlines()[1] + "\n")
    assert in_two_files == pytest.approx(rerun.valued("2021-12")("liability", "gilts")) and in_two_files > liability


def test_check_shows_each_file_with_its_sheets_and_columns(firm):
    firm.extract.unlink()
    members = TIDY.replace("date_of_birth", "DOB").replace("\n", ",a,b\n").replace("new,a,b", "new,Surname,Town")
    put(firm.scheme, "members/2021-12-31.xlsx", workbook(Members=members, Notes="Sent by,Jo", Key="A,Active"))
    put(firm.scheme, "assets.pdf", "%PDF-1.4")
    put(firm.scheme, "old/a.csv", OTHERS)
    add_settings(firm.settings, 'files.ignore = ["old"]', 'files.members = {ignore=["Surname"], ignore_sheets=["Key"]}')
    result = firm("check")
    assert result.status == 0, result.err
    for line in (
        "schemes/one/assets.pdf: not read: it is a document or a picture",
        "schemes/one/members/2021-12-31.xlsx: used as members at 2021-12-31",
        "sheet Members: 3 rows",
        "sex, DOB as date_of_birth, date_joined",
        "ignored: Surname",
        "unused: Town",
        "sheet Notes: unread",
        "sheet Key: ignored",
        'schemes/one/old/a.csv: ignored by "old"',
    ):
        assert line in result.out

    printed = firm("check", "--json").json
    assert {"findings", "movements", "queries"} < printed.keys()
    files = {row["file"]: row for row in printed["files"]}
    users_files = [path for top in ("schemes", "market") for path in (firm.root / top).rglob("*") if path.is_file()]
    assert files.keys() == {"fundline.toml", *(path.relative_to(firm.root).as_posix() for path in users_files)}
    sheets = {sheet["sheet"]: sheet for sheet in files["schemes/one/members/2021-12-31.xlsx"]["sheets"]}
    assert {"heading": "DOB", "use": "date_of_birth"} in sheets["Members"]["columns"]

    firm.copy_scheme("two", SCHEME)
    summary = firm("check").out
    assert "schemes/two/assets.pdf: not read" in summary and "used as" not in summary


def test_files_outside_the_schemes_get_warnings(firm):
    put(firm.root, "pensioners.csv", OTHERS)
    put(firm.root, "notes.txt", "Nothing much.")
    put(firm.root, "beta/scheme.toml", SCHEME)
    put(firm.root, "schemes/funds.csv", FUNDS.format(1000, 2000))
    put(firm.market, "prices.dat", "date,series,value\n2021-12-31,cpi,100\n")
    put(firm.market, "licence.pdf", "%PDF-1.4")
    (firm.root / "schemes/gone").symlink_to("nowhere")
    (firm.scheme / "men.csv").rename(firm.root / "men.csv")
    edit(firm.settings, '"men.csv"', '"../../men.csv"')
    expected = {"pensioners.csv", "beta/", "schemes/funds.csv", "market/prices.dat", "schemes/gone"}
    checked = firm("check", "--json").json["findings"]
    assert {row["file"] for row in checked if row["scheme"] is None and row["file"] != "market"} >= expected
    assert {row["file"] for row in firm("status", "--json").json["findings"]} == expected
    result = firm.run("2021-12")
    assert result.status == 0 and all(f"warning: {name}: " in result.err for name in expected)


def test_schemes_with_the_same_name_or_members_are_pointed_out(firm):
    shutil.copytree(firm.scheme, firm.scheme.with_name("one - Copy"))
    renamed = firm.copy_scheme("two", SCHEME.replace("Invented Scheme", "Another"))
    headings, *rows = firm.extract.read_text().splitlines()
    (renamed / "members" / firm.extract.name).write_text("\n".join([headings, *(f"X{row}" for row in rows[::-1]), ""]))
    unlike = firm.copy_scheme("unlike", SCHEME.replace("Invented Scheme", "A third"))
    (unlike / "members" / firm.extract.name).write_text("\n".join([headings, *rows[1:], ""]))

    expected = ('"one" and "one - Copy" have the same name', '"one", "one - Copy" and "two" have the same extract')
    said = [firm("status").out, firm("check").err]
    result = firm.run("2021-12", reports=True)
    assert result.status == 0
    page = (firm.root / "output/2021-12/index.html").read_text()
    assert "counted twice" in page and "have the same extract" in page
    for text in (*said, result.err, firm("check", "--scheme", "one").err):
        assert all(sentence in text for sentence in expected) and '"unlike"' not in text
    assert "the same" not in firm("check", "--scheme", "unlike").err
    assert fundline("verify", "-w", firm.root).status == 0
