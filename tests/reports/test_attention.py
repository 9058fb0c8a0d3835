"""Which schemes the firm's page leads with, and in what order."""

import re
from dataclasses import replace

from fundline.reports.attention import needing_attention
from fundline.reports.contents import FirmMonth, Remark, ReportedMonth
from fundline.reports.figures import Figures, PublishedFigure
from fundline.reports.formats import Renderer
from fundline.reports.house import HouseStyle
from fundline.reports.render import Engine
from support.crowd import DAY, crowd

OLD = Remark("warning", "schemes/old", "the asset statement is over a year old", "It is old.")
QUERY = Remark("warning", "schemes/query/members/2021-12-31.csv, row 4", "is blank", sentence="One row is blank.")
MARKET = Remark("warning", "market/rpi.csv, row 9", "is unchanged")


def figure(measure, value, unit="GBP", basis=None, part=None, estimate=False):
    return PublishedFigure("0" * 20, DAY, basis, measure, part, value, unit, estimate, "GBP")


def scheme(name, *figures, level=0.9, findings=(), triggers=()):
    about = {"name": name, "solvency_basis": "gilts", "plan": {"basis": "gilts"}, "triggers": list(triggers)}
    balance = [figure("assets", 1e6), figure("extract_age", 2.0, "months"), figure("surplus", -1e5, basis="gilts")]
    balance.append(figure("funding_level", level, "ratio", "gilts"))
    return ReportedMonth(name, about, DAY, DAY, Figures([*balance, *figures]), list(findings))


def unpaid(amount, estimate):
    return figure("contributions_unpaid", amount), figure("contributions_due", 1e6, estimate=estimate)


def behind(points):
    return figure("funding_level_ahead", -points / 100, "points", "gilts"), figure("ahead_of_plan", -4e4, basis="gilts")


def fall(points):
    return figure("funding_level_change", -points / 100, "points", "gilts")


def source_of(index):
    return Renderer(HouseStyle("Invented Firm"), Engine()).make_source("index", DAY, index=index)


def troubled_firm():
    readings = {"trigger_margin": -0.05, "trigger_reading": 0.9, "trigger_limit": 0.95}
    breach = [figure(measure, value, "ratio", part="floor") for measure, value in readings.items()]
    schemes = [
        scheme("fine", fall(1.9), *behind(2.9), *unpaid(9000, estimate=True), findings=[MARKET]),
        scheme("overpaid", *unpaid(-5e4, estimate=False)),
        scheme("query", findings=[QUERY]),
        scheme("old", findings=[OLD]),
        scheme("fell", fall(2.1)),
        scheme("fell_lower", fall(2.1), level=0.7),
        scheme("behind", *behind(4)),
        scheme("behind_and_fell", *behind(4), fall(3), level=1.2),
        scheme("unpaid", *unpaid(9000, estimate=False)),
        scheme("called", figure("collateral_call", 2e5), figure("ldi_hedge_kept", 0.8, "ratio")),
        scheme("breach", *breach, triggers=[["floor", "below", "funding_level", "gilts", None]]),
        scheme("changed"),
    ]
    counts = [replace(figure(name, 1, "count"), currency=None) for name in ("schemes_in_breach", "schemes_missing")]
    missing = {"unrun": [], "refused": [replace(QUERY, severity="error")]}
    return FirmMonth(counts, schemes, missing, behind=["changed"], history={})


def test_schemes_rank_by_their_reasons_and_then_by_funding_level():
    assert [(concern.id, *concern.reasons) for concern in needing_attention(troubled_firm())] == [
        ("refused", "held_back"),
        ("unrun", "not_run"),
        ("changed", "inputs_changed"),
        ("breach", "breach"),
        ("called", "collateral"),
        ("unpaid", "unpaid"),
        ("behind_and_fell", "behind_plan", "large_fall"),
        ("behind", "behind_plan"),
        ("fell_lower", "large_fall"),
        ("fell", "large_fall"),
        ("old", "old_data"),
        ("query", "query"),
    ]


def test_each_reason_is_put_into_words():
    words = re.sub(r"\{[^}]*\}|[][\\*]", "", source_of(troubled_firm()))
    for sentence in (
        "Held back One row is blank.",
        "Funding level, on the gilts basis: 90.00% (agreed limit: at least 95.00%). No action is recorded.",
        "calls for £200k. Not every call for collateral has been met, so only 80.0% of the hedge is left.",
        "£9.00k less has been paid than was due.",
        "The funding level is 4.0 points below the plan's, and the scheme is £40.0k behind.",
        "The funding level fell by 2.1 points in the month.",
        "Old data It is old.",
    ):
        assert sentence in words


def test_a_large_firm_leads_with_ten_and_lists_all_the_rest():
    index = crowd(1000)
    fallen = [each for each in index.schemes if each.move and each.move.value <= -0.02]
    lead, _, rest = source_of(index).partition("## Other schemes that need attention")
    assert len(fallen) > 10 and lead.count("[Large fall]") == 10 and rest.count("[Large fall]") == len(fallen) - 10
    assert "## Largest movers" in lead
