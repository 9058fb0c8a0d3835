"""Sheets of many shapes, all invented, which hold the same three members."""

from datetime import date

import pytest

from fundline.checks.assumptions import MORTALITY
from fundline.checks.columns import ASSETS, CASHFLOWS
from support.files import read
from support.layouts import ONE_TRANCHE, TWO_TRANCHES, Outcome, as_workbook, extract_of
from support.remedies import settings_in

TOP = "Member No,Status,Sex,DOB,Date joined,Salary"
A = "A1,active,F,1975-04-22,2001-09-21,48000"
D = "D1,deferred,M,1968-07-24,,"
P = "P1,pensioner,F,1951-02-19,,"
PLAIN = f"{TOP},Pension\n{A},\n{D},6000\n{P},9000\n"
SPLIT = f"{A},,\n{D},1000,5000\n{P},2000,7000\n"
MEMBERS = [
    ("A1", "active", "F", date(1975, 4, 22), 48000, None),
    ("D1", "deferred", "M", date(1968, 7, 24), None, 6000),
    ("P1", "pensioner", "F", date(1951, 2, 19), None, 9000),
]
TRANCHES = [("A1", None, None), ("D1", 1000, 5000), ("P1", 2000, 7000)]
BLOCKS = """\
Acme Pension Scheme
Active members
Member No,Sex,DOB,Date joined,Salary
A1,F,1975-04-22,2001-09-21,48000
Total,1,,,48000

Deferred members (1)
Pension,DOB,Member No,Sex
6000,1968-07-24,D1,M
6000,,Deferred total,

Pensioners
Sex,Member No,Pension in payment,Name,Town,Postcode,DOB
F,P1,9000,Ann,Ely,CB7 4DL,1951-02-19
"""
BANDED = """\
Member No,Sex,DOB,Date joined,Salary,Pension
Actives
A1,F,1975-04-22,2001-09-21,48000,
Preserved members
D1,M,1968-07-24,,,6000
,,,,,6000
Pensioners
P1,F,1951-02-19,,,9000
Subtotal,1,,,,9000
Grand total,3,,,48000,15000
"""
BY_STATUS = f"{TOP},Deferred pension,Pension in payment\n{A},,\n{D},6000,\n{P},,9000\n"
LONG = f"{TOP},Tranche,Pension\n{A},,\n{D},Pre 97,1000\n{P},pre97,2000\n{D},Post-97,5000\nP1,,,,,,post97,7000\n"


def members(outcome):
    return outcome.rows("member_id", "status", "sex", "date_of_birth", "salary", "pension_main")


def tranches(outcome):
    return outcome.rows("member_id", "pension_pre97", "pension_post97")


def with_column(heading, *cells, text=PLAIN):
    return "".join(f"{line},{cell}\n" for line, cell in zip(text.splitlines(), (heading, *cells), strict=True))


READ_AS_SENT = {
    "words split over two rows": "Member,,,Date of,Date,Pensionable,Annual\nNo,Status,Sex,Birth,Joined,Salary,Pension\n"
    + PLAIN.partition("\n")[2],
    "a row of units": PLAIN.replace("Pension\n", "Pension\n,,M/F,dd/mm/yyyy,,£,£ p.a.\n"),
    "bands that name no column": f"Personal details,,,,Service,Benefits,\n{PLAIN}",
    "a centred title": f",,,Spouses and members,,,\n{PLAIN}",
    "headings repeated": PLAIN.replace("\nP1", f"\n{TOP},Pension\nP1"),
    "pages with titles": f"Acme scheme,,,Page 1 of 2\n{PLAIN}".replace(
        "\nP1", f"\n\nAcme scheme,,,Page 2 of 2\n{TOP},Pension\nP1"
    ),
    "two rows of headings repeated": f"{TOP},Pension\n,,,,,£,£\n{A},\n{D},6000\n{TOP},Pension\n,,,,,£,£\n{P},9000\n",
    "later headings in another order": f"{TOP},Pension\n{A},\n{D},6000\n"
    "Member No,Status,Sex,DOB,Date joined,Pension,Salary\nP1,pensioner,F,1951-02-19,,9000,\n",
    "blocks with their own headings": BLOCKS,
    "bands that give the status": BANDED,
    "bands beside a column of statuses": PLAIN.replace("\nD1", "\nDeferreds\nD1").replace("\nP1", "\nPensioners\nP1"),
    "a column for each status": BY_STATUS,
    "nils in the other column": f"{TOP},deferred_pension,pension_in_payment\n{A},0,0\n{D},6000,0\n{P},0,9000\n",
    "a pensioner's old deferred pension": BY_STATUS.replace(",9000", "4000,9000"),
    "statuses as bands over one heading": f",,,,,,Deferred,Pensioner\n{TOP},Pension,Pension\n"
    + BY_STATUS.partition("\n")[2],
    "other usual words": PLAIN.replace("Member No", "Unique Ref")
    .replace("DOB", "Member's D.O.B. (dd/mm/yyyy)")
    .replace("Pension", "Current Pension")
    .replace("deferred", "Preserved")
    .replace("pensioner", "RETIRED"),
    "a word to the right of the headings": f"Acme,,,,,,,,,Confidential\n{PLAIN}",
    "a ruled line": PLAIN.replace("Pension\n", "Pension\n-----,------,---,---,-----,------,-------\n"),
    "the system's names too": PLAIN.replace("Pension\n", "Pension\nMEMNO,STAT,SEX,DOB,DJS,SAL,PEN\n"),
    "a monthly heading": f"{TOP},Monthly Pension\n{A},\n{D},500\n{P},750\n",
    "a monthly band": f"Member,,,,,Annual,Monthly\n{TOP},Pension\n{A},\n{D},500\n{P},750\n",
    "one status paid monthly": BY_STATUS.replace("payment", "payment (£ pm)").replace("9000", "750"),
    "a later block paid monthly": f"{TOP},Pension\n{A},\n{D},6000\n{TOP},Pension\n,,,,,,per month\n{P},750\n",
    "a band that says monthly": BANDED.partition("Subtotal")[0]
    .replace("Pensioners", "Pensioners (monthly amounts)")
    .replace("9000", "750"),
    "both periods": f"{TOP},Pension,\n,,,,,,Annual,Monthly\n{A},,\n{D},6000,500\n{P},9000,750\n",
    "a total that agrees": with_column("Total pension", "", 6000, 9000),
}


@pytest.mark.parametrize("saved", [str, as_workbook])
@pytest.mark.parametrize("shape", READ_AS_SENT)
def test_a_sheet_is_read_with_no_settings(shape, saved):
    outcome = Outcome(saved(READ_AS_SENT[shape]))
    assert members(outcome) == MEMBERS
    assert bool(outcome.warnings) == (shape in ("blocks with their own headings", "both periods")), outcome.warnings


@pytest.mark.parametrize(
    "data",
    [
        f"{TOP},Pension,\n,,,,,,Pre97,Post97\n{SPLIT}",
        as_workbook(f"{TOP},Pension,\n,,,,,,Pre 97,Post 97\n{SPLIT}", "G1:H1", "A1:A2", "B1:B2"),
        f",,,,,,Pension (£ pa),\n{TOP},Pre 97,Post 97\n{SPLIT}",
        f"Member,,,,,,Benefits,\n,,,,Service,Pay,Pension,\n{TOP},Pre97,Post97\n,,,,,£,£,£\n{SPLIT}",
        f"{TOP},Pension (Pre 97),Pension (Post 97)\n{SPLIT}",
        LONG,
        f"{TOP},Element,Amount\n{A},,\n{D},pre97,1000\n,,,,,,post97,5000\n{P},pre97,2000\n,,,,,,post97,7000\n",
        f"{LONG}Total,3,,,,,,15000\n",
    ],
)
def test_tranches_are_read_with_no_settings(data):
    outcome = Outcome(data, TWO_TRANCHES)
    assert (tranches(outcome), outcome.warnings) == (TRANCHES, "")


SPOUSES = f"{TOP},Pension,Sex,DOB\n{A},,,\n{D},6000,,\n{P},9000,M,1949-03-14\n"
SPOUSE = [(None, None), (None, None), ("M", date(1949, 3, 14))]


@pytest.mark.parametrize(
    "data",
    [
        f"Member,,,,,,,Spouse,\n{SPOUSES}",
        f",,,,,,,Spouse's details,\n{SPOUSES}",
        as_workbook(f"Member,,,,,,,Spouse,\n{SPOUSES}", "A1:G1", "H1:I1"),
    ],
)
def test_a_band_tells_the_spouse_from_the_member(data):
    outcome = Outcome(data)
    assert (members(outcome), outcome.rows("spouse_sex", "spouse_date_of_birth")) == (MEMBERS, SPOUSE)


def test_the_remedy_for_a_repeated_heading_tells_the_spouse_from_the_member():
    spouse_first = "".join(f"{','.join(line.split(',')[::-1])}\n" for line in SPOUSES.splitlines())
    for text in (SPOUSES, spouse_first):
        outcome = Outcome(text).after_remedy()
        assert (members(outcome), outcome.rows("spouse_sex", "spouse_date_of_birth")) == (MEMBERS, SPOUSE)


def test_settings_name_a_column_by_its_letter_or_its_band():
    text = f"Ours,,,,,,,Theirs,\n{SPOUSES}"
    settings = 'columns = { date_of_birth = "Ours / DOB", sex = "column C" }\nignore = ["column H", "Theirs / DOB"]'
    outcome = Outcome(text, settings=settings)
    assert (members(outcome), outcome.warnings) == (MEMBERS, "")


def test_every_column_may_be_named_by_its_letter():
    names = ("member_id", "status", "sex", "date_of_birth", "date_joined", "salary", "pension_main")
    settings = "\n".join(f'columns.{name} = "column {letter}"' for name, letter in zip(names, "ABCDEFG", strict=True))
    records = PLAIN.partition("\n")[2]
    assert members(Outcome(f"Acme\nk,l,m,n,o,p,q\n{records}", settings=settings)) == MEMBERS
    assert "has no row of headings" in Outcome(records, settings=settings).errors


SIDE_BY_SIDE = f"{TOP},Pension,,{TOP},Pension\n{A},,,{P},9000\n{D},6000,,,,,,,,\n"
REFUSED = {
    "half of a merged heading": (as_workbook(f"{TOP},Pension,\n{SPLIT}", "G1:H1"), "column H has amounts, but no head"),
    "an unheaded column in the middle": (
        with_column("Name", "a", "b", "c", text=with_column("", "", 50, 70)),
        "column H has amounts, but no heading",
    ),
    "equal halves": (with_column("", "", 6000, 9000), "column H has amounts, but no heading"),
    "amounts beyond the last heading": (f"{TOP},Pension\n{SPLIT}", "column H has amounts, but no heading"),
    "two units under one heading": (f"{TOP},Pension,\n,,,,,,£,£\n{SPLIT}", "column H has amounts, but no heading"),
    "two parts of the only tranche": (f"{TOP},Pension,\n,,,,,,Pre97,Post97\n{SPLIT}", "pension_main: is missing"),
    "two columns of pensions": (f"{TOP},Pension,Pension\n{SPLIT}", "pension_main: appears more than once"),
    "two full columns of births": (with_column("DOB", *["1950-01-31"] * 3), "date_of_birth: appears more than once"),
    "a second table": (SIDE_BY_SIDE, "a second table seems to stand beside the first"),
    "a second table with other headings": (
        f"{TOP},Pension,,Staff,M or F,When born,Pay\n{D},6000,,A1,F,1975-04-22,48000\n{P},9000,,,,,\n",
        "a second table seems to stand beside the first",
    ),
    "a total that is larger": (with_column("Total pension (£)", "", 6000, 9500), "is not the sum of the pensions"),
    "a nil beside a pension at leaving": (
        with_column("Pension at leaving", "", 4000, "", text=PLAIN.replace("6000", "0")),
        "only pension is in the column 'Pension at leaving'",
    ),
    "only the spouse's pension": (
        f"Member,,,,,,Spouse\n{TOP},Pension\n{A},\n{P},4500\n",
        "pension_main: is missing",
    ),
    "an active with a deferred pension": (BY_STATUS.replace("48000,", "48000,700"), "not read for a member of that"),
    "a band of deaths": (PLAIN.replace("\nP1", "\nDeaths in the year\nP1"), "is words among the records"),
    "deaths under repeated headings": (
        PLAIN.replace("\nP1", f"\nPensioner deaths\n{TOP},Pension\nP1"),
        "is words among the records",
    ),
    "a first block of deaths": (
        "Deaths in the year\n" + PLAIN.replace("\nP1", "\nPensioners\nP1"),
        "is words among the records",
    ),
    "units that are not repeated": (
        f"{TOP},Pension\n,,,,,,per month\n{D},500\n{TOP},Pension\n{P},750\n",
        "has 'per month' with its first heading, but not where that heading is repeated",
    ),
    "a band of two statuses": (BANDED.replace("Pensioners", "Pensioners and dependants"), "column status: is blank"),
    "no band over the first block": (BANDED.replace("Actives\n", ""), "column status: is blank"),
    "a block with no births": (BLOCKS.replace("Pension,DOB,", "Pension,When,"), "missing from the headings in row 8"),
    "a block with an unknown pension": (BLOCKS.replace("Pension,DOB", "Annuity,DOB"), "'Annuity' looks like a pension"),
    "a wrong subtotal": (BANDED.replace(",,,,,6000", ",,,,,6100"), "is not that of the rows above"),
    "members above the headings": (f"{P},9000\n{TOP},Pension\n{D},6000\n", "looks like a member, but stands above"),
    "tranches in a scheme of one": (LONG, "is not a tranche of the scheme"),
    **{
        f"an unused {heading}": (with_column(heading, "", 300, 400), f"{heading!r} looks like a pension")
        for heading in ("GMP", "Pre 97", "Annuity", "AVC pension", "Bridging", "Post88GMP (£ pa)", "Deferred pension")
    },
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_refusal_names_its_cause_and_its_remedy_gives_no_wrong_figure(fault):
    data, cause = REFUSED[fault]
    outcome = Outcome(data)
    assert cause in outcome.errors
    if settings_in(outcome.errors):
        assert outcome.after_remedy().errors


@pytest.mark.parametrize(
    "heading",
    [
        *("Pension at leaving", "Original pension (£)", "Spouse's GMP", "Pension age", "Pre 97 service", "AVC fund"),
        *("Transfer value", "Projected pension at NRD", "Pension increase (%)", "Member contributions", "Payroll No"),
    ],
)
def test_a_column_that_is_no_part_of_the_pension_is_only_reported(heading):
    outcome = Outcome(with_column(heading, 61, 62, 63))
    assert members(outcome) == MEMBERS and heading in outcome.warnings


@pytest.mark.parametrize(
    "text",
    [
        with_column("GMP", "", 0, "0.00"),
        with_column("GMP", "N", "Y", "Y"),
        with_column("GMP", "", 300, 400, text=PLAIN.replace("Pension", "Total pension")),
        with_column("Post 97", "", 5000, 7000, text=with_column("Pre 97", "", 1000, 2000)),
        "".join(f"{number},{line}\n" for number, line in zip(("", 0, 1, 2), PLAIN.splitlines(), strict=True)),
        with_column("Name", "a", "b", "c", text=with_column("", "see note", "", "")),
    ],
)
def test_a_column_that_changes_no_figure_is_only_reported(text):
    outcome = Outcome(text)
    assert members(outcome) == MEMBERS and "some columns are not used" in outcome.warnings


def test_a_subtotal_of_some_tranches_is_a_check():
    text = f"{TOP},pension_pre88,pension_post88,pension_excess,Total GMP\n{P},100,200,5000,300\n"
    table = extract_of("pre88", "post88", "excess")
    assert "'Total GMP' agrees" in Outcome(text, table).notes
    assert "is not the sum" in Outcome(text.replace(",300", ",350"), table).errors


def test_a_total_may_be_for_another_period():
    text = with_column("Monthly pension", "", 500, 750, text=f"{TOP},pension_pre97,pension_post97\n{SPLIT}")
    outcome = Outcome(text, TWO_TRANCHES)
    assert (tranches(outcome), outcome.warnings) == (TRANCHES, "") and "agrees" in outcome.notes


def test_a_band_chooses_between_two_pensions():
    text = f",,,,,,At leaving,Current\n{TOP},Pension,Pension\n{A},,\n{D},4000,6000\n{P},5000,9000\n"
    assert members(Outcome(text)) == MEMBERS


def test_a_band_of_units_that_is_not_merged_may_not_reach_the_next_column():
    text = f"Member,,,,,Monthly,\n{PLAIN.replace('48000', '4000')}"
    assert "pension_main: may or may not be under the band 'Monthly'" in Outcome(text).errors
    assert members(Outcome(text, settings='per.pension_main = "year"')) == MEMBERS
    monthly = text.replace("6000", "500").replace("9000", "750")
    assert members(Outcome(monthly, settings='per.pension_main = "month"')) == MEMBERS
    assert members(Outcome(as_workbook(monthly, "F1:G1"))) == MEMBERS


def test_the_remedy_for_a_yearly_and_a_monthly_column():
    text = f"{TOP},Annual pension,Monthly pension\n{A},,\n{D},6000,\n{P},,750\n"
    assert members(Outcome(text).after_remedy()) == MEMBERS


def test_a_band_in_the_settings_finds_a_table_of_two_columns():
    text = ",Males,Females\nage,qx,qx\n60,0.01,0.005\n61,0.02,0.006\n"
    assert Outcome(text, MORTALITY, 'columns.qx = "Females / qx"').rows("qx") == [(0.005,), (0.006,)]


def test_an_unheaded_column_can_be_given_its_tranche():
    settings = 'columns = { pension_pre97 = "Pension", pension_post97 = "column H" }'
    assert tranches(Outcome(as_workbook(f"{TOP},Pension,\n{SPLIT}", "G1:H1"), TWO_TRANCHES, settings)) == TRANCHES


def test_the_remedy_for_tranches_headed_by_their_bare_names():
    assert tranches(Outcome(f"{TOP},Pre 97,Post 97\n{SPLIT}", TWO_TRANCHES).after_remedy()) == TRANCHES


def test_a_date_of_death_is_pointed_out_for_members_who_are_valued():
    text = with_column("Date of death", "", "", "2021-06-30")
    assert "row 4: the file marks the member as having died" in Outcome(text).errors
    assert not Outcome(text.replace("pensioner", "Widow")).errors
    assert not Outcome(text.replace("pensioner", "X"), settings='codes.status.X = "died"').errors


def test_remedies_lead_from_one_column_to_a_list_and_then_to_statuses():
    text = BY_STATUS.replace(",9000", "4000,9000")
    one = Outcome(text, settings='columns.pension_main = "Pension in payment"')
    assert "only pension is in the column 'Deferred pension'" in one.errors
    listed = one.after_remedy()
    assert "row 4, column pension_main: is given in more than one of the columns" in listed.errors
    assert members(listed.after_remedy()) == MEMBERS


@pytest.mark.parametrize("value", ['["X", "Y"]', '{ deferred = "X", pensioner = "Y" }'])
def test_settings_give_a_column_for_each_status(value):
    text = f"{TOP},X,Y\n{A},,\n{D},6000,0\n{P},,9000\nW1,widow,F,1940-05-25,,,,800\n"
    *others, widow = members(Outcome(text, settings=f"columns.pension_main = {value}"))
    assert (others, widow[1], widow[-1]) == (MEMBERS, "dependant", 800)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ('columns.pension_main = { defered = "Pension" }', "Did you mean deferred?"),
        ('columns.pension_main = "Salary"\ncolumns.salary = "Salary"', "one heading stands for two columns"),
        ('columns.pension_main = "column Z"', "pension_main: is missing"),
        ('columns.tranche = "Part"', "names no such column"),
    ],
)
def test_a_setting_that_does_not_fit_is_refused(settings, cause):
    assert cause in Outcome(PLAIN, settings=settings).errors


def test_a_letter_is_refused_where_blocks_differ():
    assert "letter in the settings" in Outcome(BLOCKS, settings='columns.salary = "column E"').errors


def test_a_band_of_former_members_can_be_given_its_meaning():
    for text, record in (
        (PLAIN, f"{P.replace('P1', 'P2')},500"),
        (BANDED.partition("Subtotal")[0], "P2,M,1940-05-25,,,5"),
    ):
        outcome = Outcome(
            f"{text}Deaths in the year\n{record}\n", settings='codes.status."Deaths in the year" = "died"'
        )
        assert members(outcome) == MEMBERS


def test_statuses_within_sections():
    row = "{},F,1951-02-19,900\n".format
    text = (
        f"Id,Sex,DOB,Pension\nWorks section\nDeferreds\n{row(1)}Pensioners\n{row(2)}Staff section\nDeferreds\n{row(3)}"
    )
    table = extract_of("main", sections=("works", "staff"))
    assert Outcome(text, table).rows("section", "status") == [
        ("works", "deferred"),
        ("works", "pensioner"),
        ("staff", "deferred"),
    ]
    assert "status: is blank" in Outcome(text.replace("Staff section\nDeferreds", "Staff section"), table).errors


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LONG.replace("Post-97", "PRE97"), "rows 3, 5, column tranche: more than one row has the same member_id and"),
        (LONG.replace("P1,,,", "P1,,M,"), "rows 4, 6, column sex: differs between the rows of one member"),
        (LONG.replace("Post-97", "GMP"), "row 5, column tranche: is not a tranche of the scheme"),
        (LONG.replace("Post-97", ""), "row 5, column tranche: is not a tranche of the scheme"),
        (with_column("Total pension", "", 6000, 9000, 6000, 9999, text=LONG), "row 6: 'Total pension' is not the sum"),
    ],
)
def test_a_members_rows_must_fit_together(text, cause):
    outcome = Outcome(text, TWO_TRANCHES)
    assert cause in outcome.errors
    assert not settings_in(outcome.errors) or outcome.after_remedy().errors


def test_settings_describe_a_row_for_each_tranche():
    text = LONG.replace("Tranche,Pension", "Kind,Paid").replace("Pre 97", "E1").replace("Post-97", "E2")
    settings = 'columns = { tranche = "Kind", pension = "Paid" }\ncodes.tranche = { E1 = "pre97", E2 = "post97" }'
    assert tranches(Outcome(text, TWO_TRANCHES, settings)) == TRANCHES


def test_a_further_heading_yields_to_a_declared_one():
    assert members(Outcome(with_column("Reference No", "x", "y", "z"), ONE_TRANCHE)) == MEMBERS


def test_service_written_as_text_is_refused_only_where_it_is_needed():
    assert members(Outcome(with_column("Pensionable service", 12, "3y 2m", "20y"))) == MEMBERS
    assert "column pensionable_service" in Outcome(with_column("Pensionable service", "12y 6m", "", "")).errors


def test_other_tables_have_the_same_shapes():
    ledger = "Date,Contributions,Benefits\n2022-01-31,10,1\nDate,Benefits,Contributions\n2022-02-28,2,20\n"
    assert Outcome(ledger, CASHFLOWS).rows("contributions", "benefits") == [(10, 1), (20, 2)]
    ledger = "Date,Contributions,,Benefits\n2022-01-31,10,5,1\n"
    assert "column C has amounts, but no heading" in Outcome(ledger, CASHFLOWS).errors
    statement = "Date,Class,Value,,Class,Value\n2021-12-31,cash,50,,equities,70\n"
    assert "a second table" in Outcome(statement, ASSETS).errors
    statement = "Date,Class,Value,Value\n,,£,%\n2021-12-31,cash,50,100\n"
    assert Outcome(statement, ASSETS).rows("market_value") == [(50,)]


@pytest.mark.parametrize("text", ["date,year,close\n2022-01-31,2022,101.5\n", "Age,Close\n50,101.5\n"])
def test_prices_are_not_taken_for_improvements(tmp_path, text):
    result = read(tmp_path, text.encode())
    assert result.status == 1 and "improvement" not in result.err
