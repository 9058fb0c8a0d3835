"""The schedule of contributions, and mistakes in the settings of a plan."""

from datetime import date

import pytest
from pytest import approx

from fundline.checks.findings import Refusal
from fundline.pipelines.intake import Intake
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.schedule import Schedule
from support.agreed_plan import signed
from support.workspaces import SCHEME

LINE = "[funding.schedule.main]\n"
REGULAR = LINE + "yearly_amount = 1200\nstarts = 2022-01-30\n"


def schedule(tmp_path, toml, known_on=date(2030, 12, 31)):
    (tmp_path / "scheme.toml").write_text(SCHEME + toml)
    return Schedule(SchemeFolder(tmp_path / "scheme.toml", Intake()), known_on)


@pytest.mark.parametrize(
    ("starts", "days"),
    [
        ("2022-01-30", ["01-30", "02-28", "03-30"]),
        ("2022-02-28", ["02-28", "03-31"]),
        ("2022-01-01", ["02-01", "03-01"]),
    ],
)
def test_instalments_keep_their_day_of_the_month(tmp_path, starts, days):
    payments = schedule(tmp_path, REGULAR.replace("2022-01-30", starts)).payments(date(2022, 1, 1), date(2022, 3, 31))
    assert [(f"{payment.day:%m-%d}", payment.amount) for payment in payments] == [(day, 100) for day in days]


def test_increases_come_on_anniversaries_until_the_line_ends(tmp_path):
    due = schedule(tmp_path, REGULAR + "increase = 0.1\nends = 2024-02-29\n").amounts_due
    assert due(date(2021, 12, 31), date(2040, 1, 1)).value == approx(1200 + 1320 + 2 * 121)
    assert due(date(2024, 2, 29), date(2040, 1, 1)) is None


def test_a_dated_table_ends_a_line_from_its_own_day_and_is_not_known_before(tmp_path):
    toml = REGULAR + "[from.2022-04-15.funding.schedule]\nmain = false\n"
    year = (date(2021, 12, 31), date(2022, 12, 31))
    assert schedule(tmp_path, toml).amounts_due(*year).value == 300
    assert schedule(tmp_path, toml, known_on=date(2022, 3, 31)).amounts_due(*year).value == 1200


def test_rates_that_overlap_are_added(tmp_path):
    toml = LINE + "rate = 0.2\nstarts = 2022-01-01\n[funding.schedule.members]\nrate = 0.05\nstarts = 2022-03-10\n"
    rates = schedule(tmp_path, toml)
    assert rates.rate_on(date(2021, 12, 31)) is None
    assert [rates.rate_on(date(2022, 3, day)).value for day in (9, 10)] == approx([0.2, 0.25])
    assert rates.rate_changes(date(2022, 2, 28), date(2022, 3, 31)) == [date(2022, 3, 9)]


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        (LINE + "amount = 5000\n", "needs on"),
        (LINE + "amount = 5000\nstarts = 2022-01-01\n", "has starts, which would be ignored"),
        (REGULAR + "rate = 0.1\n", "needs exactly one of"),
        (REGULAR + "ends = 2021-01-01\n", "ends before it starts"),
        (REGULAR + "first_increase = 2023-01-01\n", "ignored without increase"),
        ("[funding]\ndeficit_contributions = 1200\n" + REGULAR, "same money twice"),
        ("[funding]\ncontribution_rate = 0.2\n" + LINE + "rate = 0.2\nstarts = 2022-01-01\n", "same money twice"),
        (REGULAR.replace("[funding", "[from.2022-06-30.funding"), "not in force until 2022-06-30"),
        (signed(1, 2, basis="gilt"), "is not a basis"),
        (signed(1, 2, "outperformance = 0.01"), "needs outperformance_until"),
        (signed(1, 2) + "[from.2025-01-01.funding.valuation]\ndate = 2024-12-31\n", "liability is missing"),
        (signed(1, 2, basis="old") + '[bases.old]\nmethod = "mva"\n', "cannot be projected"),
        ('[funding.target]\nbasis = "gilts"\nlevel = 105\ndate = 2030-12-31\n', "write 105% as 1.05"),
    ],
)
def test_mistakes_are_refused(tmp_path, toml, message):
    with pytest.raises(Refusal, match=message):
        schedule(tmp_path, toml)
