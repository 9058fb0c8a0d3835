"""What a file says of its own period, scale, currency and date. Every member and fund is invented."""

import io
import re
from datetime import date

import pytest
from openpyxl import load_workbook

from fundline.checks.assumptions import PROJECTIONS
from fundline.checks.columns import ASSETS, CASHFLOWS
from fundline.checks.findings import Refusal
from fundline.checks.histories import HISTORY, HOLDINGS, TRANSACTIONS
from fundline.checks.members import members_table
from fundline.pipelines.intake import Intake
from fundline.pipelines.schemes.folder import SchemeFolder
from support.files import workbook
from support.remedies import add_settings, follow

DAY = date(2021, 12, 31)
SCHEME = """\
name = "Invented"
[benefits]
retirement_age = 65
accrual = "1/60"
tranches.main = { revaluation = { fixed = 0.0 }, increase = { fixed = 0.0 } }
[mortality]
male = { table = "men.csv" }
female = { table = "women.csv" }
"""
PEOPLE = [
    ["1", "active", "F", "1975-04-12", "2001-09-01"],
    ["2", "deferred", "M", "1968-07-04", None],
    ["3", "pensioner", "F", "1951-02-19", None],
    ["4", "pensioner", "M", "1948-01-25", None],
    ["5", "pensioner", "M", "1949-03-25", None],
]
SALARY = 48_000
YEARLY = [6_240, 11_232, 3_744, 8_112]
MONTHLY = [520, 936, 312, 676]
WEEKLY = [120, 216, 72, 156]
MAPPED = "files.members.columns.pension_main = "


def extract(pensions, heading="pension_main", above=(), below=(), salary=SALARY, **more_columns):
    """Rows of an extract. Each of `more_columns` has a cell for each member with a pension."""
    rows = [["member_id", "status", "sex", "date_of_birth", "date_joined", "salary", heading, *more_columns]]
    rows.append([*PEOPLE[0], salary, None, *[None] * len(more_columns)])
    rows += [
        [*person, None, *cells] for person, *cells in zip(PEOPLE[1:], pensions, *more_columns.values(), strict=True)
    ]
    return [*([line] if isinstance(line, str) else line for line in above), *rows, *([line] for line in below)]


def statement(values=(400, 250), heading="market_value", above=(), **more_columns):
    rows = zip(("equities", "cash"), values, *more_columns.values(), strict=True)
    titles = [[line] if isinstance(line, str) else line for line in above]
    return [*titles, ["date", "asset_class", heading, *more_columns], *([str(DAY), *row] for row in rows)]


def as_csv(rows):
    return "".join(",".join("" if cell is None else f'"{cell}"' for cell in row) + "\n" for row in rows).encode()


def formatted(rows, letter, number_format):
    book = load_workbook(io.BytesIO(workbook(Data=rows)))
    for cell in book["Data"][letter]:
        cell.number_format = number_format
    book.save(saved := io.BytesIO())
    return saved.getvalue()


class Scheme:
    def __init__(self, folder):
        self.folder = folder
        self.settings = folder / "scheme.toml"
        self.settings.write_text(SCHEME)
        (folder / "members").mkdir()

    def save(self, content, *settings, table=None, name=None):
        self.table = table
        self.path = self.folder / (name or (f"{table.name}.csv" if table else f"members/{DAY}.csv"))
        self.path.write_bytes(content if isinstance(content, bytes) else as_csv(content))
        add_settings(self.settings, *settings)
        return self

    def waive(self, check):
        file = self.path.relative_to(self.folder).as_posix()
        (self.folder / "decisions.toml").write_text(f'[[waive]]\nfile = "{file}"\ncheck = "{check}"\nreason = "Seen"\n')

    def read(self):
        folder = SchemeFolder(self.settings, Intake())
        table = self.table or members_table(folder.benefits_at(DAY).benefits, DAY)
        return folder.table(self.path, table, None if self.table else DAY)[1]

    def amounts(self, column=None):
        return self.read().frame[column or ("market_value" if self.table else "pension_main")].drop_nulls().to_list()

    def said(self, severity):
        """The messages of one severity, leaving out those on the layout."""
        findings = [each for each in self.read().warnings if each.severity == severity]
        return "\n".join(each.message() for each in findings if not re.search("not (used|read)|together", each.problem))

    def refusal(self):
        with pytest.raises(Refusal) as refusal:
            self.read()
        return "\n".join(each.message() for each in refusal.value.findings if each.severity == "error")


@pytest.fixture
def scheme(tmp_path):
    return Scheme(tmp_path)


def with_row_beneath(rows, *units):
    return [rows[0], list(units), *rows[1:]]


HONOURED = {
    "heading": (extract(MONTHLY, "Monthly Pension"), MAPPED + '"Monthly Pension"'),
    "heading that is not mapped": (extract(MONTHLY, "Monthly Pension"),),
    "weekly heading": (extract(WEEKLY, "Pension pw"), MAPPED + '"Pension pw"'),
    "heading in pence": (extract([each * 100 for each in YEARLY], "Pen (pence)"), MAPPED + '"Pen (pence)"'),
    "monthly pence": (extract([each * 100 for each in MONTHLY], "Pence pm"), MAPPED + '"Pence pm"'),
    "band": (workbook(Data=extract(MONTHLY, above=[[None] * 5 + ["Annual", "Monthly"]])),),
    "row of units": (with_row_beneath(extract(MONTHLY), *[None] * 5, "£ p.a.", "£ per month"),),
    "title": (extract(MONTHLY, above=["Acme Scheme", "Pensions shown are monthly"]),),
    "title with two clauses": (extract(MONTHLY, above=["Salaries are annual; pensions are per month"]),),
    "title set to the right": (extract(MONTHLY, above=[[None, None, "All pensions are monthly amounts"]]),),
    "title with an exception": (
        extract(MONTHLY, "Pension pm", ["Amounts are annual unless stated"]),
        MAPPED + '"Pension pm"',
    ),
    "title of one status": (extract([6_240, *MONTHLY[1:]], above=["Pensions in payment are monthly"]),),
    "footnote": (extract(MONTHLY, below=["Note: pension amounts are per calendar month."]),),
    "notes": (workbook(Notes=[["Notes"], ["1. Pensions are shown gross and monthly."]], Data=extract(MONTHLY)),),
    "notes that are ignored": (
        workbook(Notes=[["Pensions are monthly"]], Data=extract(MONTHLY)),
        'files.members.ignore_sheets = ["Notes"]',
    ),
    "list of fields": (
        workbook(
            Data=extract(MONTHLY, "PEN1"), Fields=[["PEN1", "Current pension per month"], ["AVC", "Weekly amounts"]]
        ),
        MAPPED + '"PEN1"',
    ),
    "sheet's name": (workbook(**{"Monthly pensions": extract(MONTHLY)}),),
    "cells": (extract(["£520 pm", "£11,232 p.a.", "72 per week", "676 PCM"]),),
    "code for pence": (extract([f"GBX {each * 100}" for each in YEARLY]),),
    "format": (formatted(extract(MONTHLY), "G", '£#,##0.00" pm"'),),
    "frequency": (extract([6_240, 936, 72, 2_028], Frequency=["A", "M", "W", "Q"]),),
    "frequency in words": (extract([520, 936, 72, 624], Payroll=["Monthly", "Monthly", "Weekly", "4-weekly"]),),
    "ignored frequency": (extract(MONTHLY, Freq=[12] * 4), 'files.members.ignore = ["Freq"]'),
    "setting for another column": (
        extract(MONTHLY, above=["Pensions shown are monthly"], salary=4_000),
        'files.members.per.salary = "month"',
    ),
}


@pytest.mark.parametrize("case", HONOURED)
def test_what_an_extract_says_is_honoured_with_a_note(scheme, case):
    scheme.save(*HONOURED[case])
    assert scheme.amounts() == YEARLY
    assert scheme.amounts("salary") == [SALARY]
    assert "multiplied by" in scheme.said("note")
    assert scheme.said("warning") == ""


def test_a_file_s_name_is_honoured(scheme):
    assert scheme.save(extract(MONTHLY), name=f"members/monthly_pensions_{DAY}.csv").amounts() == YEARLY
    assert scheme.save(statement(), table=ASSETS, name="assets_GBP_000s.csv").amounts() == [400_000, 250_000]


NOT_UNITS = {
    **{
        title: extract(YEARLY, above=[title])
        for title in (
            "Monthly membership extract",
            "Monthly pension payroll report",
            "Pensions are paid monthly in advance",
            "Month 12",
            "Euro Foods Pension Scheme",
            "All amounts are annual, in £",
            "Lump sums are in £000",
            "Run on 14 March 2022 at 3.45 pm",
            "Membership as at 30 December 2021 (previous extract as at 31 December 2020)",
            "Salaries as at 6 April 2021",
        )
    },
    "how often it is paid": extract(YEARLY, "Annual pension", Frequency=["Monthly"] * 4),
    "how often it rises": extract(YEARLY, **{"Increase frequency": ["Q"] * 4}),
    "initials": extract(YEARLY, Initials=["PM"] * 4),
    "a summary in thousands": workbook(
        Data=extract(YEARLY), Summary=[["All in £000"], ["Pensions", 29.3], ["Pay", 48.5]]
    ),
    "a note on another sheet": workbook(
        Data=extract(YEARLY), Notes=[["The Summary tab is in £000"]], Summary=[["Pensions", 29.3], ["Pay", 48.5]]
    ),
    "another column's band": extract(YEARLY, above=[[None] * 7 + ["£000"]], CETV=[120, 130, 140, 150]),
    "a standard format": formatted(extract(YEARLY), "G", "[$£-809]#,##0.00"),
}


@pytest.mark.parametrize("case", NOT_UNITS)
def test_words_that_state_no_units_change_nothing(scheme, case):
    scheme.save(NOT_UNITS[case])
    assert scheme.amounts() == YEARLY
    assert scheme.said("note") + scheme.said("warning") == ""


def test_a_tranche_may_be_named_like_a_unit(scheme):
    scheme.settings.write_text(SCHEME.replace("main", "pm"))
    assert scheme.save(extract(MONTHLY, "pension_pm")).amounts("pension_pm") == MONTHLY


@pytest.mark.parametrize("key", ["pension_main", '"Monthly Pension"'])
def test_a_setting_that_agrees_is_not_applied_twice(scheme, key):
    scheme.save(extract(MONTHLY, "Monthly Pension"), MAPPED + '"Monthly Pension"', f'files.members.per.{key} = "month"')
    assert scheme.amounts() == YEARLY
    assert scheme.said("note") + scheme.said("warning") == ""


def test_a_setting_for_the_very_column_overrules_the_file_with_a_warning(scheme):
    scheme.save(extract(YEARLY, above=["Pensions shown are monthly"]), 'files.members.per.pension_main = "year"')
    assert scheme.amounts() == YEARLY
    assert "as the settings say" in scheme.said("warning")


def by_status(deferred_heading, in_payment_heading):
    rows = extract([6_240, None, None, None], deferred_heading, **{in_payment_heading: [None, *MONTHLY[1:]]})
    return rows, f'{MAPPED}["{deferred_heading}", "{in_payment_heading}"]'


def test_each_source_of_a_column_has_its_own_period(scheme):
    assert scheme.save(*by_status("Deferred pa", "Paid pm")).amounts() == YEARLY


def test_a_period_may_be_set_by_heading(scheme):
    assert scheme.save(*by_status("Deferred", "Current"), 'files.members.per.Current = "month"').amounts() == YEARLY


def test_a_period_for_the_whole_column_does_not_overrule_one_of_its_sources(scheme):
    scheme.save(*by_status("Deferred pa", "Current"), 'files.members.per.pension_main = "month"')
    follow(scheme.refusal(), scheme.settings, choose=[0])
    assert scheme.amounts() == YEARLY


STALE = {
    "title": extract(YEARLY, above=["Pensions shown are monthly"]),
    "title for all": extract(YEARLY, above=["All amounts are monthly"]),
    "thousands": extract(YEARLY, above=["All amounts in £000"]),
    "pence": extract(YEARLY, above=["Pensions are in pence"]),
    "frequency": extract(YEARLY, Frequency=["Monthly"] * 4),
    "title against the heading": extract(YEARLY, "Annual pension", ["Pensions shown are monthly"]),
}


@pytest.mark.parametrize("case", STALE)
def test_figures_that_were_converted_already_are_left_with_a_warning(scheme, case):
    scheme.save(STALE[case])
    assert scheme.amounts() == YEARLY
    assert scheme.amounts("salary") == [SALARY]
    assert "just as they are written" in scheme.said("warning")


def test_a_waived_title_is_not_followed(scheme):
    scheme.save(statement((400_000, 250_000), above=["All values in £'000"]), table=ASSETS).waive("title")
    assert scheme.amounts() == [400_000, 250_000]
    assert "Waived" in scheme.said("note")


def test_waiving_the_warning_on_a_conversion_does_not_undo_it(scheme):
    scheme.save(extract([1_500] * 4, above=["Pensions shown are monthly"]))
    assert "could be so already" in scheme.said("warning")
    scheme.waive("units")
    assert scheme.amounts() == [18_000] * 4


def test_totals_for_groups_are_sized_by_the_head(scheme):
    rows = extract([each * 100 for each in MONTHLY], above=["Pensions shown are monthly"], head_count=[100] * 4)
    assert scheme.save(rows, 'files.members.amounts = "total"').amounts() == YEARLY


# For each file, the pensions that result from following its first remedy, and its second.
IN_DOUBT = {
    "title and size": ((extract([3_000] * 4, above=["Pensions shown are monthly"]),), [36_000] * 4, [3_000] * 4),
    "heading and size": ((extract([9_000] * 4, "Pen pm"), MAPPED + '"Pen pm"'), [108_000] * 4, [9_000] * 4),
    "title and heading": ((extract(MONTHLY, "Annual pension", ["Pensions shown are monthly"]),), YEARLY, MONTHLY),
    "heading and title": ((extract(MONTHLY, "Pen pm", ["Pensions are annual"]), MAPPED + '"Pen pm"'), YEARLY, MONTHLY),
    "two titles": ((extract(MONTHLY, above=["Pensions are monthly", "Pensions are annual"]),), YEARLY, MONTHLY),
    "loose words": ((extract(MONTHLY, above=["We list the monthly pension that each person gets"]),), YEARLY, MONTHLY),
    "paid monthly": ((extract(MONTHLY, "Pen (paid monthly)"), MAPPED + '"Pen (paid monthly)"'), YEARLY, MONTHLY),
    "a bare cell": (
        (extract([6_240, "936 pm", "312 pm", 676]),),
        [6_240, 11_232, 3_744, 8_112],
        [6_240, 11_232, 3_744, 676],
    ),
    "frequency by row": (
        (extract([6_240, 1_500, 1_500, 1_500], Frequency=["A", "M", "M", "M"]),),
        [6_240, 18_000, 18_000, 18_000],
        [6_240, 1_500, 1_500, 1_500],
    ),
    "one status is yearly": (
        (extract([6_240, *MONTHLY[1:]], above=["Pensions shown are monthly"]),),
        [74_880, *YEARLY[1:]],
        [6_240, *MONTHLY[1:]],
    ),
}


@pytest.mark.parametrize("choice", [0, 1])
@pytest.mark.parametrize("case", IN_DOUBT)
def test_a_doubt_is_refused_and_each_remedy_gives_what_it_says(scheme, case, choice):
    file, *results = IN_DOUBT[case]
    message = scheme.save(*file).refusal()
    assert "monthly" in message
    follow(message, scheme.settings, choose=[choice])
    assert scheme.amounts() == results[choice]


@pytest.mark.parametrize(
    ("factor", "cause"), [(1 / 12, "monthly"), (100, "in pence"), (1 / 1000, "in thousands")], ids=str
)
def test_a_size_that_nothing_explains_gets_a_warning(scheme, factor, cause):
    scheme.save(extract([each * factor for each in YEARLY]))
    assert f"may be {cause}" in scheme.said("warning")
    follow(scheme.said("warning"), scheme.settings, choose=[0])
    assert scheme.amounts() == pytest.approx(YEARLY)
    assert scheme.said("warning") == ""


def test_totals_and_corrections_are_in_the_file_s_own_terms(scheme):
    scheme.save([*extract(MONTHLY, above=["Pensions shown are monthly"]), ["Total", *[None] * 5, sum(MONTHLY)]])
    correction = (
        f'[[correct]]\nfile = "members/{DAY}.csv"\nmember = "2"\ncolumn = "pension_main"\nwas = 520\nvalue = 500\n'
    )
    (scheme.folder / "decisions.toml").write_text(correction + 'reason = "Letter"\n')
    assert scheme.amounts() == [6_000, *YEARLY[1:]]
    assert not any(finding.check == "total" for finding in scheme.read().warnings)


VALUE = "files.assets.columns.market_value = "
STATEMENTS = {
    "heading": (statement(heading="Market value (£000)"), VALUE + '"Market value (£000)"'),
    "heading that is not mapped": (statement((0.4, 0.25), "Value £m"),),
    "title": (statement(above=["All values in £'000"]),),
    "name and value": (statement(above=[["Units", "£000"]]),),
    "band": (statement(heading="Value (£)", above=[[None, None, "000s"]]),),
    "row of units": (with_row_beneath(statement(), None, None, "£'000"),),
    "cover": (workbook(Cover=[["Acme"], ["Amounts are stated in thousands of pounds"]], Data=statement()),),
    "cells": (statement(("£0.4m", "250k")),),
    "cells under a title": (statement(("0.4m", 250), above=["Values in £000"]),),
    "column of units": (statement((0.4, 250), Units=["£m", "£000"]),),
    "format that adds a letter": (formatted(statement(), "C", '#,##0"k"'),),
    "format that divides": (formatted(statement((400_000, 250_000), above=["Values in £000"]), "C", "#,##0,"),),
    "format that does both": (formatted(statement((400_000, 250_000)), "C", '0.00,,"m"'),),
    "scale": (statement(), "files.assets.scale = 1000"),
    "scale by column": (statement(), 'files.assets.scale.market_value = "thousand"'),
    "scale by heading": (statement(heading="Amount"), 'files.assets.scale.Amount = "thousand"'),
    "scale that agrees": (statement(above=["All values in £'000"]), 'files.assets.scale = "thousand"'),
    "per thousand": (statement(above=["All values in £'000"]), 'files.assets.per.market_value = "thousand"'),
    "units held": (statement((400_000, 250_000), Units=[1000, 2000]),),
    "local currency": (
        statement((400_000, 250_000), "Value (GBP)", Currency=["USD", "GBP"], **{"Local (USD)": [1, 2]}),
    ),
    "base currency": (statement((400_000, 250_000), above=["Base currency: GBP"], Ccy=["USD", "GBP"]),),
}


@pytest.mark.parametrize("case", STATEMENTS)
def test_a_statement_is_read_in_whole_pounds(scheme, case):
    scheme.save(*STATEMENTS[case], table=ASSETS)
    assert scheme.amounts() == [400_000, 250_000]
    assert scheme.said("warning") == ""


def test_a_scale_for_all_columns_does_not_overrule_one(scheme):
    rows = [["date", "contributions", "Out (£m)"], [DAY, 40, 0.05]]
    scheme.save(rows, 'files.cashflows = { scale = 1000, columns.benefits = "Out (£m)" }', table=CASHFLOWS)
    follow(scheme.refusal(), scheme.settings, choose=[0])
    assert scheme.amounts("benefits") == [50_000]
    assert scheme.amounts("contributions") == [40_000]


@pytest.mark.parametrize(
    "key", ['per.market_value = "month"', "scale.date = 1000", "scale.Worth = 1000", 'currency = "EUR"']
)
def test_a_setting_that_cannot_apply_is_refused(scheme, key):
    assert key.split()[0] in scheme.save(statement(), f"files.assets.{key}", table=ASSETS).refusal()


OTHER_TABLES = [
    (CASHFLOWS, [["date", "contributions", "benefits"], [DAY, 40, 50]], {"contributions": 40e3, "benefits": 50e3}),
    (PROJECTIONS, [["year", "payments"], [1, 500]], {"year": 1, "payments": 500e3}),
    (
        HISTORY,
        [["date", "market_value", "contributions", "benefits"], [DAY, 650, 4, 5]],
        {"market_value": 650e3, "benefits": 5e3},
    ),
    (
        HOLDINGS,
        [
            ["date", "security", "asset_class", "market_value", "quantity", "dividend"],
            [DAY, "A", "equities", 50, 10_000, 0.2],
        ],
        {"market_value": 50e3, "quantity": 10_000, "dividend": 0.2},
    ),
    (
        TRANSACTIONS,
        [["date", "security", "type", "quantity", "amount"], [DAY, "A", "buy", 9, 50]],
        {"amount": 50e3, "quantity": 9},
    ),
]


@pytest.mark.parametrize(("table", "rows", "expected"), OTHER_TABLES, ids=[table.name for table, *_ in OTHER_TABLES])
def test_a_title_scales_the_sums_of_money_in_every_table(scheme, table, rows, expected):
    frame = scheme.save([["All amounts in £000"], *rows], table=table).read().frame
    assert {column: frame[column][0] for column in expected} == expected


def test_a_yearly_rate_is_not_taken_for_a_month_s_payment(scheme):
    rows = [["date", "Contributions p.a."], ["2022-01", 120_000], ["2022-02", 120_000]]
    assert "are yearly, but the rows are for other periods" in scheme.save(rows, table=CASHFLOWS).refusal()
    rows = [["date", "Contributions p.a."], ["2021-12", 120_000], ["2022-12", 120_000]]
    assert scheme.save(rows, table=CASHFLOWS).amounts("contributions") == [120_000, 120_000]


FOREIGN = {
    "heading": extract(YEARLY, "Pension (€)"),
    "cells": extract([f"€{each}" for each in YEARLY]),
    "title": extract(YEARLY, above=["All amounts in euros"]),
    "notes": workbook(Data=extract(YEARLY), Notes=[["Currency:", "EUR"]]),
    "column": extract(YEARLY, Currency=["GBP", "EUR", "GBP", "GBP"]),
    "format": formatted(extract(YEARLY), "G", "[$€-2] #,##0"),
}


@pytest.mark.parametrize("case", FOREIGN)
def test_another_currency_is_refused_unless_the_user_says_that_it_is_not(scheme, case):
    message = scheme.save(FOREIGN[case]).refusal()
    assert "in EUR, and so in another currency than the scheme's GBP" in message
    follow(message, scheme.settings)
    assert scheme.amounts() == YEARLY
    assert "the settings say that they are in GBP" in scheme.said("note" if case == "column" else "warning")


def test_a_euro_scheme_is_told_to_set_its_currency(scheme):
    assert 'put currency = "EUR" at the top of scheme.toml' in scheme.save(FOREIGN["heading"]).refusal()
    assert scheme.save(FOREIGN["heading"], 'currency = "EUR"').amounts() == YEARLY


def test_a_dollar_suits_any_scheme_in_dollars(scheme):
    assert "are in dollars" in scheme.save(extract([f"${each}" for each in YEARLY])).refusal()
    assert scheme.save(extract([f"${each}" for each in YEARLY]), 'currency = "AUD"').amounts() == YEARLY
    assert "are in USD" in scheme.save(extract([f"US${each}" for each in YEARLY])).refusal()


def test_excel_s_standard_format_for_money_names_no_currency(scheme):
    scheme.save(formatted(extract(YEARLY), "G", '"$"#,##0.00_);("$"#,##0.00)'))
    assert scheme.amounts() == YEARLY


@pytest.mark.parametrize(
    "rows",
    [
        extract(YEARLY, above=["Membership as at 31 March 2021"]),
        extract(YEARLY, above=[["Valuation date:", "31/03/2021"]]),
        extract(YEARLY, **{"As at date": ["2021-03-31"] * 4}),
    ],
)
def test_data_at_another_date_is_refused_until_waived(scheme, rows):
    assert "is as at 2021-03-31, but it is being taken as at 2021-12-31" in scheme.save(rows).refusal()
    scheme.waive("as_at")
    assert scheme.amounts() == YEARLY


def test_a_statement_s_title_and_rows_must_agree_on_its_date(scheme):
    rows = statement((400_000, 250_000), above=["Valuation as at 30 September 2021"])
    assert "is as at 2021-09-30" in scheme.save(rows, table=ASSETS).refusal()


def test_a_statement_with_a_column_for_each_date_has_its_units_honoured(scheme):
    rows = [["Asset class", "2021-09-30", "2021-12-31"], ["Equities", 390, 400], ["Cash", 240, 250]]
    expected = [240_000, 250_000, 390_000, 400_000]
    assert sorted(scheme.save([["Values in £000"], *rows], table=ASSETS).amounts()) == expected
    assert sorted(scheme.save([rows[0], [None, "£000", "£000"], *rows[1:]], table=ASSETS).amounts()) == expected
    assert "are in EUR" in scheme.save([["Values in €000"], *rows], table=ASSETS).refusal()


def test_a_line_within_the_table_speaks_of_the_rows_beneath_it(scheme):
    rows = extract([6_240, *MONTHLY[1:]])
    assert scheme.save([*rows[:3], ["Pensioners (monthly amounts)"], *rows[3:]]).amounts() == YEARLY


def test_each_sheet_has_its_own_units(scheme):
    headings, active, deferred, *pensioners = extract([6_240, *MONTHLY[1:]])
    sheets = workbook(
        Actives=[headings, active],
        Deferreds=[headings, deferred],
        Pensioners=[["Pensions shown are monthly"], headings, *pensioners],
    )
    assert scheme.save(sheets).amounts() == YEARLY


@pytest.mark.parametrize(
    ("more", "amounts", "settings"),
    [(["Frequency"], [[1_200, "A"], [420, "M"]], []), ([], [[100], [420]], ['files.members.per.pension = "month"'])],
)
def test_a_row_for_each_tranche_has_its_period_honoured(scheme, more, amounts, settings):
    gmp = "tranches.old = { revaluation = { fixed = 0.0 }, increase = { fixed = 0.0 } }\naccruing_tranche = 'main'\n"
    scheme.settings.write_text(SCHEME.replace("[mortality]", gmp + "[mortality]"))
    headings = ["member_id", "status", "sex", "date_of_birth", "Tranche", "Amount", *more]
    rows = [[*PEOPLE[2][:4], tranche, *cells] for tranche, cells in zip(("old", "main"), amounts, strict=True)]
    scheme.save([headings, *rows], *settings)
    assert (scheme.amounts("pension_old"), scheme.amounts()) == ([1_200], [5_040])
