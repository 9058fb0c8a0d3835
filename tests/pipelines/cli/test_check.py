"""`fundline check`, reconciliation, an administrator's own layout, and the actuary's decisions."""

import csv
from datetime import date

import pytest
import tomli_w
from pytest import approx

from support.derivations import searchable
from support.workspaces import HEADINGS, MEMBERS, START, edit, extract_text, fundline, nodes

LATER = date(2022, 12, 31)
FILE = f"members/{START}.csv"


def changed(changes, members=MEMBERS):
    return [
        each | changes.get(number, {}) for number, each in enumerate(members) if changes.get(number, {}) is not None
    ]


def queries(firm, number=1):
    with (firm.root / f"queries/one/queries-{number}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def decide(folder, **decisions):
    listed = {kind: [{"reason": "Confirmed by letter", "by": "The actuary"} | each] for kind, each in decisions.items()}
    (folder / "decisions.toml").write_text(tomli_w.dumps(listed))


def next_extract(firm, changes, more=()):
    (firm.extract.parent / f"{LATER}.csv").write_text(extract_text([*changed(changes), *more]))


@pytest.mark.usefixtures("no_conventions")
def test_clean_data_passes_and_nothing_is_published(firm):
    result = firm("check", "--json").json
    assert [each for each in result["findings"] if each["scheme"]] == [] and result["queries"] == {}
    assert firm.figures() == [] and not (firm.root / "queries").exists()


def test_every_problem_is_listed_in_one_pass(firm):
    faults = {
        1: {"salary": ""},
        13: {"member_id": MEMBERS[12]["member_id"]},
        14: {"date_of_birth": "1970-02-30"},
        25: {"pension_old": "inf", "date_of_birth": "1880-01-01"},
        26: {"pension_new": 400_000},
        27: MEMBERS[28] | {"member_id": "=twin"},
    }
    firm.extract.write_text(extract_text(changed(faults)) + "cut,pensioner,M,1950-01")
    firm.statements((START, "cash", -1))
    assert firm("check").status == 1
    found = {(each["row"], each["column"], each["severity"]): each for each in queries(firm)}
    assert set(found) == {
        ("2", "market_value", "error"),
        ("3", "salary", "error"),
        ("14", "member_id", "error"),
        ("15", "member_id", "error"),
        ("16", "date_of_birth", "error"),
        ("27", "pension_old", "error"),
        ("27", "date_of_birth", "error"),
        ("27", "date_of_birth", "warning"),
        ("28", "pension_old", "warning"),
        ("29", "date_of_birth", "warning"),
        ("30", "date_of_birth", "warning"),
        ("50", "", "error"),
    }
    assert (found["16", "date_of_birth", "error"]["member_id"], found["16", "date_of_birth", "error"]["value"]) == (
        "0014",
        "1970-02-30",
    )
    assert found["29", "date_of_birth", "warning"]["member_id"] == "'=twin"


def test_a_list_with_replies_in_it_is_not_overwritten(firm):
    firm.extract.write_text(extract_text(changed({1: {"salary": ""}})))
    firm("check")
    firm("check")
    first = firm.root / "queries/one/queries-1.csv"
    assert list(first.parent.iterdir()) == [first]
    first.write_text(first.read_text() + "my reply")
    firm("check")
    assert first.read_text().endswith("my reply") and len(queries(firm, 2)) == 1


def test_with_a_month_it_names_missing_market_data(firm):
    (firm.market / "rpi.csv").unlink()
    assert firm("check").status == 0
    assert "there is no rpi" in firm("check", "--month", "2022-03").err


@pytest.mark.usefixtures("no_conventions")
def test_an_extract_is_reconciled_with_the_one_before(firm):
    given = {"pension_old": 100, "pension_new": 100, "salary": ""}
    changes = {
        1: {"status": "deferred", **given},
        2: None,
        3: {"salary": MEMBERS[3]["salary"] * 2},
        23: {"status": "pensioner"},
        24: None,
        25: {"date_of_birth": "1955-05-05"},
        26: {"pension_old": 30_000},
        27: {"status": "deferred"},
    }
    next_extract(firm, changes, [MEMBERS[4] | {"member_id": "new", "salary": 31_000}])
    result = firm("check", "--json")
    assert result.status == 1
    result.status = 0
    (moved,) = result.json["movements"]
    assert [moved[key] for key in ("before", "joined", "left", "retired", "died", "vanished")] == [48, 1, 1, 1, 1, 1]
    assert {
        (each["check"], each["member_id"], each["severity"]) for each in result.json["findings"] if each["scheme"]
    } == {
        ("vanished", "002", "warning"),
        ("salary_change", "003", "warning"),
        ("presumed_dead", "0024", "warning"),
        ("changed_birth", "0025", "warning"),
        ("pension_change", "0026", "warning"),
        ("impossible_status", "0027", "error"),
        ("years_late", "0027", "warning"),
    }
    assert firm.run("2022-11").status == 0 and firm.run("2022-12").status == 1

    decide(firm.scheme, waive={"file": f"members/{LATER}.csv", "check": "impossible_status", "members": ["0027"]})
    assert firm.run("2022-12", reports=True).status == 0
    assert firm.month("2022-12")("movements", None, "vanished", field="id").encode() in b"".join(firm.pages().values())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (dict.fromkeys(range(20, 48)), "about half the last extract's members"),
        (
            {at: {name: MEMBERS[at][name] / 12 for name in ("pension_old", "pension_new")} for at in range(12, 24)},
            "threefold",
        ),
    ],
)
def test_a_truncated_or_monthly_extract_is_refused(firm, changes, message):
    next_extract(firm, changes)
    result = firm.run("2022-12")
    assert result.status == 1 and message in result.err


MAPPING = """
[files.members]
columns = { member_id = "Ref", status = "Cat", salary = "Pay/mth", pension_old = "Old weekly" }
codes.status = { A = "active", D = "deferred", P = "pensioner", W = "dependant", X = "died" }
codes.sex = { 1 = "M", 2 = "F" }
per = { salary = "month", pension_old = "week" }
ignore = ["Surname"]
"""


@pytest.mark.usefixtures("no_conventions")
def test_an_administrators_own_headings_codes_and_periods(firm, published):
    codes = {"active": "a", "deferred": "D", "pensioner": "P", "dependant": "W"}
    theirs = [
        each
        | {"status": codes[each["status"]], "sex": "MF".index(each["sex"]) + 1}
        | {name: each[name] / times for name, times in (("salary", 12), ("pension_old", 52)) if name in each}
        for each in MEMBERS
    ]
    text = extract_text([*theirs, {"member_id": "gone", "status": "X"}]).replace("\n", ",Smith\n")
    firm.extract.write_text(
        text.replace(f"{HEADINGS},Smith", "Ref,Cat,Sex,DOB,Joined,Pay/mth,Old weekly,pension_new,Surname")
    )
    firm.add(MAPPING)
    result = firm.run("2021-12")
    assert "row 50: the member has died" in result.err and "warning: schemes" not in result.err
    f = firm.month("2021-12")
    assert f("liability", "gilts") == approx(published.month("2021-12")("liability", "gilts"), rel=1e-12)
    assert "files.members" in [
        node.get("location") for node in nodes(firm("trace", f("liability", "gilts", field="id"), "--json").json)
    ]
    assert fundline("read", firm.extract).out == fundline("read", published.extract).out
    edit(firm.settings, "per = { salary", "per = { salry")
    assert "Did you mean salary?" in firm.run("2021-12").err


def test_a_correction_and_an_exclusion_show_in_the_report_and_the_lineage(firm, published):
    firm.extract.write_text(extract_text([*changed({30: {"date_of_birth": "1950-02-30"}}), MEMBERS[31]]))
    before = firm.extract.read_bytes()
    correction = {
        "member": "0030",
        "column": "date_of_birth",
        "was": "1950-02-30",
        "value": MEMBERS[30]["date_of_birth"],
    }
    decide(firm.scheme, correct={"file": FILE} | correction, exclude={"file": FILE, "member": "0031", "row": 50})
    assert firm.run("2021-12", reports=True).status == 0
    f = firm.month("2021-12")
    assert f("liability", "gilts") == approx(published.month("2021-12")("liability", "gilts"), rel=1e-12)
    page = searchable((firm.root / "output/2021-12/one/valuation.html").read_bytes()).decode()
    assert (
        "is corrected by The actuary: Confirmed by letter" in page
        and "is excluded" in page
        and "1950-02-30" not in page
    )
    tree = firm("trace", f("funding_level", "gilts", field="id"), "--json").json
    cited = {
        node["location"]: node["value"] for node in nodes(tree) if node.get("file") == "schemes/one/decisions.toml"
    }
    assert cited == dict.fromkeys(("correct[1]", "exclude[1]"), "Confirmed by letter")
    assert firm.extract.read_bytes() == before

    edit(firm.extract, "1950-02-30", "1951-01-01")
    assert "is not what correct[1] in decisions.toml says that it was" in firm.run("2021-12").err


def test_waiving_a_warning_does_not_waive_the_error(firm):
    decide(firm.scheme, waive={"file": FILE, "check": "unusual_pension_new", "members": ["0030"]})
    for pension, status in ((6e5, 0), (6e7, 1)):
        firm.extract.write_text(extract_text(changed({30: {"pension_new": pension}})))
        result = firm("check")
        assert result.status == status and ("Waived" in result.err) == (status == 0)


def test_a_corrected_number_is_read_as_written_whatever_the_files_decimal_mark(firm):
    firm.extract.write_text(extract_text().replace(",", ";").replace(".", ","))
    was = str(MEMBERS[30]["pension_new"]).replace(".", ",")
    decide(firm.scheme, correct={"file": FILE, "member": "0030", "column": "pension_new", "was": was, "value": 123.456})
    assert fundline("read", firm.extract).out.splitlines()[31].endswith(",123.456")


def test_a_wrong_count_holds_back_the_run_and_a_missing_column_hides_nothing(firm):
    firm.extract.write_text(extract_text() + "Total,60\n")
    assert "60 against 48 rows" in (result := firm.run("2021-12")).err and result.status == 1
    firm.extract.write_text(extract_text(changed({14: {"date_of_birth": "1970-02-30"}})).replace("sex", "x"))
    assert all(words in firm("check").err for words in ("column sex: is missing", "row 16, column date_of_birth"))


def test_the_layout_may_change_from_one_extract_to_the_next(firm):
    next_extract(firm, {at: {"salary": MEMBERS[at]["salary"] / 12} for at in range(12)})
    assert "salaries have risen or fallen threefold" in firm("check").err
    firm.add(f'[files.members_from.{LATER}]\nper.salary = "month"\n')
    assert firm("check").status == 0


def test_a_waiver_covers_only_the_members_that_it_names(firm):
    firm.extract.write_text(extract_text(changed({30: {"pension_new": 2e7}, 31: {"pension_new": 3e7}})))
    firm.statements((START, "cash", 7e8))  # enough to pay such pensions
    decide(firm.scheme, waive={"file": FILE, "check": "pension_new", "members": ["0030"]})
    assert "row 33, column pension_new: the pension is over 10 million\n" in firm.run("2021-12").err
    edit(firm.scheme / "decisions.toml", '"0030"', '"0030", "0031"')
    assert firm.run("2021-12", reports=True).status == 0
    assert "Waived by The actuary" in (firm.root / "output/2021-12/one/valuation.html").read_text("utf-8")
    tree = firm("trace", firm.month("2021-12")("liability", "gilts", field="id"), "--json").json
    assert "waive[1]" in [node.get("location") for node in nodes(tree)]


@pytest.mark.parametrize(
    ("decisions", "status", "message"),
    [
        ({"waive": {"file": FILE, "check": "age"}}, 0, "waive[1] matches no finding"),
        ({"waive": {"file": FILE, "check": "age", "reason": " "}}, 1, "waive.0.reason"),
        ({"exclude": {"file": "members/2020-12-31.csv", "member": "001"}}, 1, "names no such file"),
        ({"exclude": {"file": FILE, "member": "nobody"}}, 1, "should name one record"),
        ({"exclude": {"file": FILE, "row": 5}}, 1, "needs a member, or a column and what it was"),
        (
            {"correct": {"file": FILE, "member": "001", "column": "salry", "was": "", "value": 1}},
            1,
            "Did you mean salary?",
        ),
    ],
)
def test_a_decision_that_does_not_fit(firm, decisions, status, message):
    decide(firm.scheme, **decisions)
    result = firm("check")
    assert result.status == status and message in result.err


def test_a_market_value_can_be_corrected_or_its_finding_waived(firm, published):
    series = "equity_total_return_index"
    level = 1000 * 1.01**14
    edit(firm.market / "equities.csv", f"2022-01-31,{series},{level!r}", f"2022-01-31,{series},1l49")
    assert firm.run("2021-12").status == 0 and firm.run("2022-01").status == 1
    decide(firm.root, correct={"series": series, "month": "2022-01", "was": "1l49", "value": level})
    f = firm.valued("2022-01")
    assert f("assets") == approx(published.month("2022-01")("assets"))
    assert "decisions.toml" in [
        node.get("file") for node in nodes(firm("trace", f("assets", field="id"), "--json").json)
    ]

    edit(firm.market / "equities.csv", "1l49", "500")
    assert "is not what correct[1]" in firm.run("2022-01").err
    decide(firm.root, waive={"series": series, "month": "2022-01", "check": "growth"})
    assert firm.valued("2022-01")("class_return", None, "equities") == approx(500 / (level / 1.01) - 1)
