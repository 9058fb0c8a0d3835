"""What invented extracts say of their members outside the columns that are read. All are at 31 December 2021."""

import io

import pytest
from openpyxl import load_workbook
from openpyxl.comments import Comment
from openpyxl.styles import Font

from fundline.pipelines.readers.tables import read_table
from fundline.pipelines.settings.decisions import Amendment
from fundline.pipelines.workspace.input_file import InputFile
from support.layouts import ONE_TRANCHE, TWO_TRANCHES, Outcome, as_workbook

TOP = "Id,Status,Sex,DOB,Date joined,Salary,Pension"
ACTIVE = "A1,active,F,1975-04-22,2011-12-31,48000,"
PLAIN = f"{TOP}\n{ACTIVE}\nP1,pensioner,F,1951-02-19,,,9000\n"


def extract(heading, pensioners="", actives="", text=PLAIN):
    cells = (heading, actives, pensioners)
    return "".join(f"{line},{cell}\n" for line, cell in zip(text.splitlines(), cells, strict=True))


def workbook(text=PLAIN, struck=(), comment=None):
    book = load_workbook(io.BytesIO(as_workbook(text)))
    for cell in struck:
        book.active[cell].font = Font(strike=True)
    if comment:
        book.active["A3"].comment = Comment(comment, "AB")
    book.save(saved := io.BytesIO())
    return saved.getvalue()


PLAIN_MARKS = {
    **{
        words: extract("Comments", words)
        for words in (
            "Died 14/11/21 - no spouse",
            "Dec'd Aug 21",
            "TV out paid 3/9/21",
            "Trivial commutation",
            "Died 3 May 2021; widow to be paid",
            "Refund of contributions",
        )
    },
    "a date of death": extract("DateOfDeath", "30/06/2021"),
    "a flag": extract("Deceased", "Y", "N"),
    "a struck row": workbook(struck=[f"{letter}3" for letter in "BCDG"]),
    "a struck id": workbook(struck=["A3"]),
    "a comment": workbook(comment="AB:\npassed away in June"),
}


@pytest.mark.parametrize("name", PLAIN_MARKS)
def test_a_plain_mark_is_refused_and_its_remedy_leaves_the_member_out(name):
    outcome = Outcome(PLAIN_MARKS[name])
    assert "row 3: the file marks the member" in outcome.errors
    assert 'waive check "fate"' in outcome.errors
    after = outcome.after_remedy()
    assert after.rows("member_id") == [("A1",)]
    assert "(member P1)" in after.warnings


def test_ignoring_a_column_does_not_hide_a_death_but_an_exclusion_settles_it():
    text = extract("Comments", "Died 14/11/21")
    assert "marks the member" in Outcome(text, settings='ignore = ["Comments"]').errors
    exclusion = Amendment(file="sent", member="P1", reason="Died")
    reading = read_table(InputFile("sent", text.encode()), ONE_TRANCHE, amendments=[exclusion])
    assert reading.frame["member_id"].to_list() == ["A1"]


@pytest.mark.parametrize(
    "sent",
    [
        *(
            extract("Notes", words)
            for words in (
                "Spouse died 2019",
                "Deceased spouse",
                "Widow of J Bell (dec'd)",
                "Transfer in 2004",
                "TV quoted",
                "TV out requested",
                "Died 14/1/22",
                "Died Feb 22",
                "Died?",
                "AVCs transferred out",
                "Tax refunded",
                "Commuted 25%",
            )
        ),
        extract("Surname", "Death"),
        extract("Spouse status", "Deceased"),
        extract("Date of death", "2022-01-14", "31/12/9999"),
        extract("Death benefit nomination", "Y"),
        extract("Trivial commutation eligible", "Y"),
        extract("Marital status", "Widow"),
        extract("Beneficiary type", "Spouse"),
        extract("Date of death", "2015-03-01").replace("pensioner", "dependant"),
        extract("Notes", "Died 1/3/15").replace("pensioner", "dependant"),
        workbook(struck=["G3"]),
    ],
    ids=lambda sent: sent[-30:] if isinstance(sent, str) else "one struck cell",
)
def test_no_other_mark_stops_the_extract_or_leaves_a_member_out(sent):
    assert Outcome(sent, settings='marked_rows = "gone"').rows("member_id") == [("A1",), ("P1",)]


def test_a_doubtful_mark_gets_a_warning():
    assert "Notes: Died?" in Outcome(extract("Notes", "Died?")).warnings
    assert "partly struck through" in Outcome(workbook(struck=["G3"])).warnings


def test_a_mark_on_any_of_a_members_rows_is_the_members():
    row = "{},pensioner,F,1951-02-19,{},900,{}\n".format
    text = "Id,Status,Sex,DOB,Tranche,Pension,Notes\n"
    text += f"{row(1, 'pre97', '')}{row(2, 'pre97', '')}{row(1, 'post97', 'Deceased')}"
    assert Outcome(text, TWO_TRANCHES).after_remedy().rows("member_id") == [("2",)]


def test_spouses_among_pensioners_are_named_and_the_remedy_makes_them_dependants():
    text = (
        "Pensioners\nId,Sex,DOB,PEN_TYPE,Pension,DOD\n1,M,1950-01-20,OWN,900,\n2,F,1940-01-20,SPOUSE,800,2015-03-20\n"
    )
    outcome = Outcome(text)
    assert "'PEN_TYPE', which is not read, says that the pensioner is a spouse" in outcome.errors
    assert outcome.after_remedy().rows("status") == [("pensioner",), ("dependant",)]


def test_extra_years_are_refused_until_they_are_added_to_the_time_since_joining():
    text = extract("Added years", actives="1.5", text=extract("TV-in Yrs", actives="4"))
    outcome = Outcome(text)
    assert "'TV-in Yrs' seems to give extra service" in outcome.errors
    assert outcome.after_remedy().rows("pensionable_service") == [(pytest.approx(15.5, abs=0.002),), (None,)]
    assert not Outcome(text.replace("48000,", "48000,7000")).errors


def test_extra_service_is_in_the_unit_of_the_other_service():
    text = extract("Extra service", actives="18", text=extract("Pensionable service", actives="96"))
    assert Outcome(text, settings='service_in = "months"').rows("pensionable_service") == [(9.5,), (None,)]


def test_the_error_for_a_missing_salary_points_to_a_likely_column():
    outcome = Outcome(PLAIN.replace("Salary", "BASIC_SAL"))
    assert "the unused column 'BASIC_SAL' is salary" in outcome.errors
    assert outcome.after_remedy().rows("salary") == [(48000,), (None,)]


def test_unused_amounts_the_size_of_pensions_are_named():
    assert "size of pensions in 'Field 12'" in Outcome(extract("Field 12", "2400.50")).warnings
    for heading, cell in (("Field 12", "1998"), ("Field 12", "65"), ("Transfer value", "24000"), ("Pay ref", "4410")):
        assert "size of pensions" not in Outcome(extract(heading, cell)).warnings


def test_a_frequency_that_is_read_is_not_reported_as_unused():
    assert "not used" not in Outcome(extract("Pay Freq", "Annual")).warnings


@pytest.mark.parametrize("trailer", ["TRL|{:06}", "TRAILER|PN04|20211231|{}", "T|{}", "({} rows affected)"])
def test_a_trailer_is_passed_over_and_its_count_is_checked(trailer):
    text = "HDR|PN04|20211231\n" + PLAIN.replace(",", "|") + trailer + "\n"
    assert Outcome(text.format(2)).rows("member_id") == [("A1",), ("P1",)]
    assert "count is not that of the rows" in Outcome(text.format(4)).warnings
    assert "count is not that of the rows" in Outcome(text.format(38)).errors


def test_a_heading_of_notes_beneath_a_total_is_passed_over():
    assert len(Outcome(f"{PLAIN}Total,,,,,48000,9000\n\nNotes:\n1. Excludes AVCs.\n").rows("member_id")) == 2


def test_a_date_of_exit_is_a_date_of_leaving():
    text = extract("DateOfExit", "2015-03-20").replace("pensioner", "deferred")
    assert str(Outcome(text).rows("date_left")[1][0]) == "2015-03-20"
