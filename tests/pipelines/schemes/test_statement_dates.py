"""Statements days apart: parts of one fund are added or refused, and whole funds still publish."""

from datetime import date

import pytest

from support.remedies import follow
from support.statements import DECEMBER, Sent, listed


def sent_with(tmp_path, rows, settings=""):
    """Each row is like "12-30 equities 330", in thousands. January is in 2022, and the other months are in 2021."""
    lines = []
    for row in rows.split(", "):
        day, name, thousands = row.split()
        lines.append(f"{2022 if day < '06' else 2021}-{day},{name},{float(thousands) * 1000}")
    return Sent(tmp_path, {"assets.csv": listed(*lines)}, settings)


PARTS = {
    "a day apart": "12-30 equities 330, 12-31 cash 320",
    "weeks apart": "12-10 equities 330, 12-31 cash 320",
    "three managers": "12-29 equities 300, 12-30 fixed_gilts 200, 12-31 cash 150",
    "sharing cash": "12-30 equities 300, 12-30 cash 30, 12-31 fixed_gilts 300, 12-31 cash 20",
    "sharing equities": "12-30 equities 400, 12-31 equities 250",
    "equal halves after a whole": "11-30 equities 320, 11-30 cash 320, 12-30 equities 325, 12-31 cash 325",
    "across a month's end": "12-31 equities 330, 01-04 cash 320",
    "each month": "11-29 equities 326, 11-30 cash 324, 12-30 equities 326.5, 12-31 cash 323.5",
    "taking turns": "11-15 equities 325, 11-30 cash 319, 12-15 equities 330, 12-31 cash 320",
    "each quarter": "09-29 equities 400, 09-30 cash 240, 12-30 equities 410, 12-31 cash 240",
}


@pytest.mark.parametrize("rows", PARTS.values(), ids=PARTS)
def test_parts_are_refused_and_then_added_by_the_remedy(tmp_path, rows):
    sent = sent_with(tmp_path, rows)
    message = sent.refusal()
    assert "parts of one fund" in message
    follow(message, sent.settings)
    assert sum(sent.holdings().values()) == 650_000
    assert "are added as at 2021-12-31" in sent.remarks()


WHOLES = {
    "daily": "12-29 equities 400, 12-29 cash 240, 12-30 equities 390, 12-30 cash 240, "
    "12-31 equities 410, 12-31 cash 240",
    "weekly": "12-17 equities 600, 12-24 equities 560, 12-31 equities 650",
    "a switch": "12-30 equities 651, 12-31 cash 650",
    "a switch with a history": "11-30 equities 660, 12-24 equities 680, 12-31 cash 650",
    "a switch between months": "11-30 equities 600, 12-31 cash 650",
    "a partial switch": "12-30 equities 602, 12-30 cash 50, 12-31 fixed_gilts 600, 12-31 cash 50",
    "a switch through cash": "12-29 equities 652, 12-30 cash 651, 12-31 fixed_gilts 650",
    "a contribution": "12-29 equities 398, 12-30 equities 401, 12-31 equities 400, 12-31 cash 250",
    "a contribution invested": "12-17 equities 398, 12-24 equities 401, 12-31 equities 650",
}


@pytest.mark.parametrize("rows", WHOLES.values(), ids=WHOLES)
def test_whole_funds_publish(tmp_path, rows):
    sent = sent_with(tmp_path, rows)
    assert sum(sent.holdings().values()) == 650_000
    assert all(sent.at(day) for day in sent.statements().dates)


@pytest.mark.parametrize(
    "rows",
    [
        "12-24 equities 400, 12-24 cash 250, 12-31 equities 405",
        "11-30 equities 400, 11-30 cash 250, 12-31 equities 405, 01-31 equities 410, 01-31 cash 250",
    ],
)
def test_a_part_beside_the_whole_is_refused_and_never_added_to_it(tmp_path, rows):
    assert "seems to lack cash" in sent_with(tmp_path, rows).refusal()
    assert sent_with(tmp_path, rows, "days_apart = 31").refusal()


def test_the_setting_does_not_add_whole_funds(tmp_path):
    assert sent_with(tmp_path, WHOLES["daily"], "days_apart = 1").refusal()


def test_a_part_whose_fellow_has_not_arrived_is_refused(tmp_path):
    sent = sent_with(tmp_path, "11-29 equities 330, 11-30 cash 320, 12-30 equities 335", "days_apart = 1")
    assert "seems to lack" in sent.refusal()


def test_managers_who_are_known_to_be_side_by_side_are_added(tmp_path):
    north = listed("2021-11-30,equities,320000", "2021-12-30,equities,330000")
    bank = listed("2021-11-30,cash,319000", "2021-12-31,cash,320000")
    sent = Sent(tmp_path, {"assets/North.csv": north, "assets/Bank.csv": bank})
    assert sent.holdings() == {"equities": 330_000, "cash": 320_000}
    assert sent.statements().dates == [date(2021, 11, 30), DECEMBER]


def test_the_check_can_be_waived(tmp_path):
    sent = sent_with(tmp_path, PARTS["a day apart"])
    waiver = '[[waive]]\nfile = "assets.csv"\ncheck = "part_of_fund"\nreason = "Sold at a loss"\n'
    (sent.folder / "decisions.toml").write_text(waiver)
    assert sent.holdings() == {"cash": 320_000}
