"""Units that a file states, from the file to the published figure. The scheme is invented."""

import pytest

from support.plain_scheme import MEMBERS, START, expected
from support.remedies import follow
from support.workspaces import Firm, extract_text

MONTH = f"{START:%Y-%m}"
IN_THOUSANDS = "All values in £'000\n"


@pytest.fixture
def firm(tmp_path):
    return Firm(tmp_path).create()


def with_title(path, title):
    path.write_text(title + path.read_text(encoding="utf-8"), encoding="utf-8")


def test_stated_units_reach_the_figures_the_trace_and_the_report(firm):
    monthly = [member | {name: member[name] / 12 for name in member if "pension" in name} for member in MEMBERS]
    firm.extract.write_text("Pensions shown are monthly\n" + extract_text(monthly))
    firm.statements((START, "equities", 3000), (START, "cash", 4000))
    with_title(firm.scheme / "assets.csv", IN_THOUSANDS)

    assert firm.run(MONTH, reports=True).status == 0
    figure = firm.month(MONTH)
    assert figure("assets", "gilts") == 7e6
    assert figure("liability", "gilts") == pytest.approx(expected(), rel=1e-3)
    trace = firm("trace", firm.id(MONTH), "--json").out
    report = b"".join(firm.pages().values()).decode()
    for note in ("are monthly, so they are multiplied by 12", "are in thousands, so they are multiplied by 1,000"):
        assert note in trace
        assert note in report
    assert firm("verify").status == 0


def test_a_statement_that_was_converted_under_its_title_is_held_back(firm):
    with_title(firm.scheme / "assets.csv", IN_THOUSANDS)
    refusal = firm.run(MONTH)
    assert refusal.status == 1
    follow(refusal.err[refusal.err.index("error:") :], firm.settings, choose=[0])
    assert firm.valued(MONTH)("assets", "gilts") == 7e6


def test_cash_flows_that_were_converted_under_their_title_are_held_back(firm):
    cash_flows = firm.scheme / "cashflows.csv"
    cash_flows.write_text("date,contributions,benefits\n2022-01,20000,15000\n")
    without_title = firm.valued("2022-01")("assets", "gilts")

    with_title(cash_flows, IN_THOUSANDS)
    refusal = firm.run("2022-01")
    assert "a payment is then over a quarter of the fund" in refusal.err
    follow(refusal.err[refusal.err.index("error:") :], firm.settings, choose=[0])
    assert firm.valued("2022-01")("assets", "gilts") == without_title
