"""Columns that the settings add together, on invented sheets."""

import pytest

from fundline.checks.columns import ASSETS
from support.layouts import Outcome, as_workbook

SUM = 'columns.pension_main.sum = ["Early", "Late"]'


def sheet(*pairs, headings="Early;Late"):
    rows = [f"P{number};pensioner;F;1951-02-19;{pair}\n" for number, pair in enumerate(pairs)]
    return f"Id;Status;Sex;DOB;{headings}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("pairs", "pensions"),
    [
        (("1000.10;2000.20", ";700", "n/a;800", "900;0"), [3000.30, 700, 800, 900]),
        (("1.000,10;2.000,20", "1.500;500"), [3000.30, 2000]),
        (("£1,000.50;£2,000.00", "£4,000.00;(£500.00)"), [3000.50, 3500]),
        (("100 pm;200 pm", "400 pm;0"), [3600, 4800]),
    ],
)
def test_columns_are_added_however_their_numbers_are_written(pairs, pensions):
    assert Outcome(sheet(*pairs), settings=SUM).rows("pension_main") == [(pension,) for pension in pensions]


def test_a_workbook_is_added_and_then_converted():
    data = as_workbook(sheet("100.5;200").replace(";", ","))
    assert Outcome(data, settings=f'{SUM}\nper.pension_main = "month"').rows("pension_main") == [(3606,)]


def test_accrued_interest_is_added_to_a_market_value():
    text = (
        'Date,Asset class,Clean,Accrued\n2021-12-31,fixed_gilts,"3,200,000.00","41,200.00"\n2021-12-31,cash,410000,\n'
    )
    outcome = Outcome(text, ASSETS, 'columns.market_value.sum = ["Clean", "Accrued"]')
    assert outcome.rows("market_value") == [(3_241_200,), (410_000,)]


@pytest.mark.parametrize(
    ("text", "settings", "error"),
    [
        (sheet("1000;tbc"), SUM, "1000 plus tbc"),
        (sheet("100 pm;2000"), SUM, "100 pm plus 2000"),
        (sheet("€1000;£2000"), SUM, "€1000 plus £2000"),
        (sheet("1000;2000", headings="Early;Lte"), SUM, "lacks some of the headings"),
        (sheet("1000;200"), f'{SUM}\nper.Late = "month"', "names a column that is added"),
        (sheet("1000;200", headings="Early;Late monthly"), SUM.replace("Late", "Late monthly"), "different units"),
        (sheet("1000;200"), f'{SUM}\ncolumns.sex.sum = ["Sex"]', "cannot be a sum"),
    ],
)
def test_a_sum_that_may_be_wrong_is_refused(text, settings, error):
    assert error in Outcome(text, settings=settings).errors
