"""Extracts that come as several files or sheets. Every member is invented."""

import io
import zipfile
from datetime import date

import pytest

from fundline.pipelines.readers.dates_in_names import days_named, month_ends_named_briefly, months_named
from support.files import workbook
from support.plain_scheme import INFLATION, INTEREST, MEMBERS, START
from support.remedies import add_settings, follow
from support.workspaces import HEADINGS, expected_after, extract_text, fundline, nodes

MONTH = f"{START:%Y-%m}"
COLUMNS = HEADINGS.split(",")
WHOLE = expected_after(0, (INTEREST, INFLATION, INFLATION + 0.01))
STATUSES = ("active", "deferred", "pensioner", "dependant")


@pytest.fixture
def firm(firm):
    firm.extract.unlink()
    return firm


def of(*statuses):
    return [member for member in MEMBERS if member["status"] in statuses]


def rows(members, without=(), renamed=None):
    names = [name for name in COLUMNS if name not in without]
    headings = [(renamed or {}).get(name, name) for name in names]
    return [headings, *([member.get(name) for name in names] for member in members)]


def save(firm, name, content):
    path = firm.extract.parent / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def save_sheets(firm, **sheets):
    return save(firm, f"{START}.xlsx", workbook(**sheets))


def by_status(**options):
    return {f"{status.title()}s": rows(of(status), **options) for status in STATUSES}


def liability(firm):
    return firm.valued(MONTH)("liability", "gilts")


def refusal(firm, month=MONTH):
    result = firm.run(month)
    assert result.status == 1, result.err
    return result.err


def is_whole(firm):
    return liability(firm) == pytest.approx(WHOLE, rel=1e-3)


@pytest.mark.parametrize(
    "name", ["{day}-{status}s.csv", "{day}/{status}s.csv", "{day.year}/{status} {day:%d %b %Y}.csv"]
)
def test_a_file_for_each_status_is_one_extract(firm, name):
    for status in STATUSES:
        save(firm, name.format(day=START, status=status), extract_text(of(status)))
    assert is_whole(firm)


def test_the_parts_are_traced_verified_and_in_the_warehouse(firm):
    save_sheets(firm, Actives=rows(of("active")), Deferreds=rows(of("deferred")))
    save(firm, f"{START} in payment.csv", extract_text(of("pensioner", "dependant")))
    figure = firm.valued(MONTH)("liability", "gilts", field="id")

    cited = {(node.get("file"), node.get("location")) for node in nodes(firm("trace", figure, "--json").json)}
    last_row = len(of("deferred")) + 1
    assert (f"schemes/one/members/{START}.xlsx", f"Deferreds, rows 2-{last_row} where status is deferred") in cited
    member_id = of("deferred")[-1]["member_id"]
    assert f"sheet Deferreds, row {last_row} " in firm("trace", figure, "--member", member_id).out
    listed = firm("sql", f"SELECT sheet, row FROM members WHERE member_id = '{member_id}'", "--json").json
    assert listed == [{"sheet": "Deferreds", "row": last_row}]
    assert firm("sql", "SELECT count(*) AS n FROM members", "--json").json == [{"n": len(MEMBERS)}]
    firm.lose_files()
    assert firm("verify").status == 0


def test_a_change_to_any_part_restates_the_month(firm):
    save(firm, f"{START}-a.csv", extract_text(of("active", "deferred", "pensioner")))
    without_dependants = liability(firm)
    save(firm, f"{START}-b.csv", extract_text(of("dependant")))
    assert without_dependants < liability(firm) == pytest.approx(WHOLE, rel=1e-3)


def test_a_sheet_named_for_a_status_needs_no_column_of_statuses(firm):
    sheets = by_status(without=("status",))
    sheets["Pensioners"] = rows(of("pensioner"), without=("status", "salary", "date_joined"))
    sheets["Deferred pensioners"] = sheets.pop("Deferreds")
    save_sheets(firm, **sheets, Cover=[["Prepared for the trustees"]])
    assert is_whole(firm)


def test_a_name_with_two_statuses_supplies_neither(firm):
    mixed = rows(of("pensioner", "dependant"), without=("status",))
    save_sheets(firm, Others=rows(of("active", "deferred")), **{"Pensioners and widows": mixed})
    assert "sheet Pensioners and widows, column status: is missing" in refusal(firm)


def test_each_part_has_its_own_headings_and_periods(firm):
    monthly = [{**each, **{name: each[name] / 12 for name in COLUMNS[-2:] if name in each}} for each in of("pensioner")]
    paid = rows(monthly, without=("status", "salary"), renamed={"pension_old": "First", "pension_new": "Second"})
    save_sheets(firm, Others=rows(of("active", "deferred", "dependant"), renamed={"salary": "Earnings"}), Paid=paid)
    add_settings(
        firm.settings,
        'files.members.columns.salary = "Earnings"',
        'files.members.parts.paid.columns = { pension_old = "First", pension_new = "Second" }',
        'files.members.parts.paid.per = { pension_old = "month", pension_new = "month" }',
        'files.members.parts.paid.values.status = "pensioner"',
    )
    assert is_whole(firm)


def test_a_sheets_keys_do_not_reach_the_other_sheets_of_a_workbook_of_the_same_name(firm):
    sheets = {"Members": rows(of("active"), without=("status",)), "Rest": rows(of(*STATUSES[1:]))}
    save(firm, f"{START}/Members.xlsx", workbook(**sheets))
    add_settings(firm.settings, 'files.members.parts.Members.values.status = "active"')
    assert is_whole(firm)


def test_a_zip_of_files_is_one_extract(firm):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for status in STATUSES:
            archive.writestr(f"{status}s.csv", extract_text(of(status)))
        archive.writestr("letter.pdf", "%PDF-1.4 An invented covering letter")
    save(firm, f"{START}.zip", saved.getvalue())
    assert is_whole(firm)


def test_a_finding_names_its_own_sheet_and_row_and_can_be_corrected(firm):
    first, *others = of("pensioner")
    sheets = by_status() | {"Pensioners": rows([*others, first | {"pension_old": 20_000_000}])}
    save_sheets(firm, **sheets)
    assert f"{START}.xlsx, sheet Pensioners, row {len(others) + 2}" in refusal(firm)
    correction = f"""
        [[correct]]
        file = "members/{START}.xlsx"
        member = "{first["member_id"]}"
        column = "pension_old"
        was = 20000000
        value = {float(first["pension_old"])}
        reason = "Confirmed"
    """
    (firm.scheme / "decisions.toml").write_text(correction)
    assert is_whole(firm)


def test_a_copy_is_not_counted_twice(firm):
    save(firm, f"{START}.csv", extract_text())
    save(firm, f"{START} v2.csv", extract_text())
    assert "members could be counted twice" in refusal(firm)


def test_parts_that_number_different_people_alike_take_a_prefix(firm):
    renumbered = {s: [each | {"member_id": str(n)} for n, each in enumerate(of(s), 1)] for s in STATUSES}
    save_sheets(firm, **{f"{status}s": rows(members) for status, members in renumbered.items()})
    assert "id_prefix" in refusal(firm)
    add_settings(firm.settings, *(f'files.members.parts.{status}s.id_prefix = "{status}-"' for status in STATUSES))
    assert is_whole(firm)


def test_naming_one_sheet_does_not_drop_the_others(firm):
    save_sheets(firm, **by_status())
    original = firm.settings.read_text()
    firm.add('[files.members]\nsheet = "Pensioners"\n')
    message = refusal(firm)
    assert "sheet Deferreds: is not read, but seems to hold members" in message
    assert "remove the key sheet" in message
    firm.settings.write_text(original)
    assert is_whole(firm)


def test_a_sheet_of_members_under_unknown_headings_holds_the_scheme_back(firm):
    strange = [["Ref No.", "M/F", "D/B", "Amount"]]
    strange += [[f"X{number}", "F", date(1940 + number, 3, 14), 4000 + number] for number in range(8)]
    save_sheets(firm, Members=rows(MEMBERS), Annuitants=strange)
    assert "sheet Annuitants: is not read, but seems to hold members" in refusal(firm)


def test_other_sheets_about_the_same_members_get_only_a_warning(firm):
    save_sheets(
        firm, Current=rows(MEMBERS), Valuation=rows(MEMBERS[1:]), Leavers=rows([MEMBERS[0] | {"member_id": "9"}])
    )
    firm.add('[files.members]\nsheet = "Current"\n')
    result = firm.run(MONTH)
    assert result.status == 0 and "other sheets have data" in result.err
    follow(result.err, firm.settings)
    assert "other sheets" not in firm("check").err
    assert is_whole(firm)


def test_unread_leavers_may_be_the_deferred_members(firm):
    save_sheets(firm, Current=rows(of("active", "pensioner", "dependant")), Leavers=rows(of("deferred")))
    firm.add('[files.members]\nsheet = "Current"\n')
    assert "sheet Leavers: is not read, but seems to hold members" in refusal(firm)


@pytest.mark.parametrize("name", ["Deaths in year", "Another scheme"])
def test_a_sheet_that_may_not_belong_is_not_added_in_silence(firm, name):
    strangers = [each | {"member_id": f"X{each['member_id']}"} for each in of("pensioner")]
    save_sheets(firm, Members=rows(MEMBERS), **{name: rows(strangers)})
    follow(refusal(firm), firm.settings, choose=[1])
    assert is_whole(firm)


def test_sheets_by_employer_are_read_once_they_are_declared(firm):
    save_sheets(firm, North=rows(MEMBERS[::2]), South=rows(MEMBERS[1::2]))
    follow(refusal(firm), firm.settings, choose=[0, 2])
    assert is_whole(firm)


def test_a_file_of_deaths_is_not_a_part(firm):
    save(firm, f"{START}.csv", extract_text())
    save(firm, f"{START} deaths.csv", extract_text([of("pensioner")[0] | {"member_id": "X1"}]))
    follow(refusal(firm), firm.settings, choose=[1])
    assert is_whole(firm)


def test_a_part_without_a_tranche_is_told_how_to_say_so_for_itself_alone(firm):
    widow = of("dependant")[0] | {"member_id": "W1", "pension_old": 1000.0}
    widow.pop("pension_new", None)
    firm.extract.write_text(extract_text([*MEMBERS, widow]))
    on_one_sheet = liability(firm)
    firm.extract.unlink()
    save_sheets(firm, Sheet1=rows(MEMBERS), Sheet2=rows([widow], without=("pension_new",)))
    assert follow(refusal(firm), firm.settings) == ['files.members.parts.Sheet2.values.pension_new = ""']
    assert liability(firm) == pytest.approx(on_one_sheet)


def test_a_part_that_has_not_arrived_holds_the_scheme_back(firm):
    save(firm, f"{START}-actives.csv", extract_text(of("active")))
    assert "has no deferred or pensioner members" in refusal(firm)
    save(firm, f"{START}-others.csv", extract_text(of("deferred", "pensioner", "dependant")))
    assert is_whole(firm)
    save(firm, "2022-03-31-actives.csv", extract_text(of("active")))
    save(firm, "2022-03-31-pensioners.csv", extract_text(of("pensioner", "dependant")))
    assert "has no deferred members, though the extract of" in refusal(firm, "2022-03")


def test_a_value_for_a_column_that_the_sheet_has_is_refused(firm):
    save(firm, f"{START}.csv", extract_text())
    add_settings(firm.settings, 'files.members.values.status = "pensioner"')
    assert "would be ignored" in refusal(firm)


def test_a_name_that_could_be_two_dates_is_refused(firm):
    save(firm, "members 05-04-2021.csv", extract_text())
    assert "can be read in two ways" in refusal(firm)


def test_several_files_are_valued_with_no_workspace(firm):
    files = [save(firm, f"{status}s.csv", extract_text(of(status))) for status in STATUSES]
    options = ("--scheme", firm.settings, "--date", START, "--basis", "gilts", "--json")
    assert fundline("value", *files, *options).json["liability"] == pytest.approx(WHOLE, rel=1e-3)


@pytest.mark.parametrize(
    "name",
    [
        "2021-12-31-actives",
        "x_20211231",
        "31st December 2021",
        "Dec 31, 2021",
        "31.12.2021",
        "ACME31122021",
        "x12312021",
    ],
)
def test_dates_are_found_in_names(name):
    assert days_named(name) == {date(2021, 12, 31)}


def test_a_month_alone_is_not_a_day():
    assert days_named("members_Mar2024") == set()
    assert months_named("members_Mar2024") == {date(2024, 3, 31)}


@pytest.mark.parametrize("name", ["VALEXT_311221", "PN0457.D211231", "Full extract 31Dec21", "31.12.21"])
def test_a_two_digit_year_is_believed_at_a_month_end(name):
    assert month_ends_named_briefly(name) == {date(2021, 12, 31)}
    assert month_ends_named_briefly("job 150621") == set()


def test_an_undated_file_is_read_once_it_is_in_a_dated_folder(firm):
    path = save(firm, "query.txt", extract_text())
    assert "query.txt: is not named for a date" in refusal(firm)
    save(firm, f"{START}/query.txt", path.read_bytes())
    path.unlink()
    assert is_whole(firm)
