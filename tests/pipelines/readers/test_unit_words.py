"""The words in which files state their units."""

import pytest

from fundline.pipelines.readers.unit_words import (
    is_currency,
    is_only_units,
    units_in_prose,
    units_of_heading,
    without_units,
)


def stated(units):
    return {part for part in (units.period, units.scale, units.currency, units.rate_per, units.returns) if part}


@pytest.mark.parametrize(
    ("heading", "units", "rest"),
    [
        ("Monthly Pension", {"month"}, "Pension"),
        ("MonthlyPension", {"month"}, "Pension"),
        ("pension_pcm", {"month"}, "pension"),
        ("Pension/month", {"month"}, "Pension"),
        ("Pension per 4 weeks", {"four_weeks"}, "Pension"),
        ("Pension (half-yearly)", {"half_year"}, "Pension"),
        ("Annual pension (paid monthly)", {"year"}, "pension"),
        ("Salary (£ p.a.)", {"year", "GBP"}, "Salary"),
        ("Pension (pence)", {0.01}, "Pension"),
        ("Pension in pounds and pence", {1.0, "GBP"}, "Pension"),
        ("Market value (£000)", {1e3, "GBP"}, "Market value"),
        ("Value £\u2019000s", {1e3, "GBP"}, "Value"),
        ("Value A$'000", {1e3, "AUD"}, "Value"),
        ("Value in thousands of euros", {1e3, "EUR"}, "Value"),
        ("MV (EURm)", {1e6, "EUR"}, "MV"),
        ("market_value_gbp_m", {1e6, "GBP"}, "market_value"),
        ("Value USD ($)", {"USD"}, "Value"),
        ("Cash flows (£bn) accrued", {1e9, "GBP"}, "Cash flows accrued"),
        ("qx per 1,000", {1000}, "qx"),
        ("Rate per 100,000", {100_000}, "Rate"),
        ("Yield (per cent)", {100}, "Yield"),
        ("World Price Index (USD)", {"price", "USD"}, "World"),
        ("World TR", {"total"}, "World"),
        *(
            (heading, set(), heading)
            for heading in ("Month 12", "Sex (M/F)", "pension_pre_2000", "Euro bonds", "Pension at year end")
        ),
    ],
)
def test_a_heading_states_its_units(heading, units, rest):
    assert stated(units_of_heading(heading)) == units
    assert units_of_heading(heading).is_certain
    assert without_units(heading) == rest


@pytest.mark.parametrize("heading", ["Monthly pension p.a.", "Pension (paid monthly)", "Value GBP/USD"])
def test_a_heading_may_leave_its_units_in_doubt(heading):
    assert not units_of_heading(heading).is_certain


@pytest.mark.parametrize(
    ("text", "clauses"),
    [
        ("All values in £'000", [({1e3, "GBP"}, set())]),
        ("Pensions shown are monthly", [({"month"}, {"pension"})]),
        ("Salaries and pensions are monthly", [({"month"}, {"salary", "pension"})]),
        ("Salaries are annual, and pensions are monthly", [({"year"}, {"salary"}), ({"month"}, {"pension"})]),
        ("Amounts are annual, not monthly", [({"year"}, set())]),
        ("Acme valuation (£000)", [({1e3, "GBP"}, set())]),
        ("Acme Ireland valuation in EUR", [({"EUR"}, set())]),
        ("Base currency: USD", [({"USD"}, set())]),
        *(
            (text, [])
            for text in (
                "Monthly membership extract",
                "Pension extract (monthly)",
                "Monthly pension data",
                "Quarterly valuation",
                "Pensions are paid monthly in advance",
                "Pensions are monthly except for deferreds",
                "Pensions under £50 per month are commuted",
                "Pensions increase at 3% per annum",
                "Euro Foods Pension Scheme",
                "Sterling Engineering Pension Fund",
                "Includes the £5m buy-in",
                "Last year's figures were in £000",
                "Rounded to the nearest thousand",
                "1 GBP = 1.19 EUR",
                "Run 3.45 pm",
            )
        ),
    ],
)
def test_prose_is_certain_only_where_it_is_plain(text, clauses):
    assert [(stated(units), units.subjects) for units in units_in_prose(text) if units.is_certain] == clauses


def test_a_cell_may_hold_only_units():
    assert all(map(is_only_units, ["£'000", "(per month)", "% p.a."]))
    assert not any(map(is_only_units, ["", "£1,000", "2000", "Monthly pension"]))


def test_a_bare_dollar_may_be_any_country_s():
    assert [is_currency("$", code) for code in ("AUD", "USD", "CAD", "NZD", "GBP")] == [True] * 4 + [False]
    assert not is_currency("USD", "AUD")
