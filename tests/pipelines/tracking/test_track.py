"""`fundline track` on invented data, in which yields spike within January 2022."""

import json
import math
import shutil
import zipfile
from datetime import date

import pytest
from pytest import approx

from fundline.pipelines.orchestration.definitions import definitions
from fundline.pipelines.workspace.paths import Workspace
from support.daily import DAYS, RISES, loopback_server, write_days
from support.plain_scheme import INFLATION, INTEREST, expected
from support.workspaces import MONTHS, REPOSITORY, START, Firm, edit, nodes

TRIGGERS = """
[triggers]
cheap = { measure = "liability", fall = 0.1 }
shortfall = { measure = "vested_benefits_index", below = 0.5 }
longer = { measure = "duration", rise = 5 }
rate = { measure = "standard_contribution_rate", above = 0.9 }
"""
LAST_DAY = "2022-01-31"


def track(firm, to=LAST_DAY, *options):
    return firm("track", "--to", to, "--json", *options)


def sql(firm, query):
    return firm("sql", query, "--json").json


@pytest.fixture(scope="module")
def december(tmp_path_factory):
    """A firm that is published to December 2021, and has the daily curves of January."""
    firm = Firm(tmp_path_factory.mktemp("tracked")).create()
    firm.statements((START, "cash", 7e6))
    firm.add(TRIGGERS)
    write_days(firm)
    assert firm.run("2021-12").status == 0
    return firm


@pytest.fixture
def firm(december, tmp_path):
    return Firm(shutil.copytree(december.root, tmp_path / "firm"))


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with loopback_server() as server:
        yield server


def liability_by_hand(day, rise):
    """Follows each member, on flat rates from the day on, and leaves out the few days' pensions and accrual."""
    years = (day - START).days / 365
    rates = ((1 + INTEREST) * math.exp(rise) - 1, INFLATION, INFLATION + 0.01)
    return expected(rates=rates) * (1 + rates[0]) ** years


def test_each_day_is_valued_on_its_own_curves(firm):
    rows = track(firm).json
    assert [(row["date"], row["scheme"], row["basis"]) for row in rows] == [(str(day), "one", "gilts") for day in DAYS]
    for row, day in zip(rows, DAYS, strict=True):
        # A month's pensions and accrual are each under 0.5% of the liability, and a day's rise moves it by 4% or more.
        assert row["liability"] == approx(liability_by_hand(day, RISES[day.day]), rel=0.005)
        assert row["assets"] == approx(7e6 * (1 + INTEREST) ** ((day - START).days / 365), rel=0.005)
        assert row["funding_level"] == approx(row["assets"] / row["liability"])
    assert [row["date"] for row in track(firm, "2022-01-12").json] == ["2022-01-10", "2022-01-11", "2022-01-12"]


def test_triggers_fire_on_the_days_of_the_spike_and_not_at_the_months_end(firm):
    # The limit of the trigger named "cheap" lies between the liabilities after rises of 0.4 and 0.8 points.
    assert liability_by_hand(DAYS[2], 0.008) < 0.9 * expected() < liability_by_hand(DAYS[1], 0.004)
    result = track(firm)
    breached = [int(row["date"][-2:]) for row in result.json if "cheap" in row["breaches"]]
    assert breached == [12, 13, 14, 18]
    assert "trigger rate is not tested daily, since standard_contribution_rate is worked out only" in result.err
    assert "2022-01-12  one, cheap: liability, gilts fell by" in firm("track", "--to", LAST_DAY).out
    assert firm.run("2022-01").status == 0
    assert sql(firm, "FROM breaches WHERE trigger = 'cheap'") == []


def test_the_last_day_agrees_with_the_month_and_no_estimate_is_among_the_months_figures(firm):
    monthly_figures = firm.figures()
    track(firm)
    assert firm.figures() == monthly_figures
    assert len(sql(firm, "FROM runs")) == 1
    last_day = sql(firm, f"FROM daily_figures WHERE date = '{LAST_DAY}'")
    assert {"duration", "vested_benefits_index", "trigger_margin"} < {row["measure"] for row in last_day}

    month = firm.valued("2022-01")
    for row in last_day:
        name = (row["measure"], row["basis"], row["part"])
        assert (row["value"], row["id"]) == (approx(month(*name), rel=1e-12), month(*name, field="id"))
    assert track(firm).json == []
    assert [row["overtaken"] for row in sql(firm, "FROM daily_funding")] == [True] * len(DAYS)
    assert [row["date"] for row in sql(firm, "FROM funding ORDER BY date")] == [str(START), LAST_DAY]


def test_an_estimate_is_traced_to_its_days_curve_and_restated_when_that_changes(firm):
    before = {row["date"]: row for row in track(firm).json}
    tree = firm("trace", before["2022-01-13"]["id"], "--json").json
    assert tree["status"] == "daily"
    curve = next(node for node in nodes(tree) if node.get("label") == "GBP nominal curve on 2022-01-13")
    assert curve["file"] == "market/daily nominal.xlsx"
    assert "0 are new and 0 are restated" in firm("track", "--to", LAST_DAY).out
    assert len(list(firm.root.glob("store/daily/runs/*"))) == 1

    write_days(firm, {day: rise for day, rise in (RISES | {13: 0.009, 19: 0.01}).items() if day != 10})
    result = firm("track", "--to", LAST_DAY)
    assert "1 are new and 1 are restated" in result.out and "Withdrawn: one for 2022-01-10" in result.err
    after = {row["date"]: row for row in sql(firm, "FROM daily_funding")}
    assert after["2022-01-13"]["liability"] == approx(liability_by_hand(date(2022, 1, 13), 0.009), rel=0.005)
    assert after["2022-01-12"]["id"] == before["2022-01-12"]["id"] and "2022-01-10" not in after
    old = firm("trace", before["2022-01-13"]["id"], "--json").json
    assert old["superseded_by"]["id"] == after["2022-01-13"]["id"]
    assert "Superseded by" in firm("trace", before["2022-01-13"]["id"], "--depth", 1).out
    assert firm("trace", before["2022-01-10"]["id"], "--json").json["status"] == "withdrawn"

    firm.statements((START, "cash", 7e6), ("2022-01-17", "cash", 6.5e6))
    restated = {row["date"]: row for row in track(firm).json}
    assert restated["2022-01-17"]["assets"] == 6.5e6
    assert restated["2022-01-14"]["id"] == before["2022-01-14"]["id"]


def test_a_new_day_leaves_the_earlier_days_unvalued(firm):
    write_days(firm, {day: rise for day, rise in RISES.items() if day < 18})
    track(firm, "2022-01-18")
    write_days(firm)
    track(firm, "2022-01-18")
    assert sql(firm, "SELECT date FROM history.daily_latest WHERE run LIKE '00000002-%'") == [{"date": "2022-01-18"}]


def test_verify_replays_the_estimates_and_finds_an_altered_file(firm):
    track(firm)
    firm.lose_files()
    assert firm("verify", "--json").json["daily_estimates"] == len(DAYS)
    (stored,) = firm.root.glob("store/daily/runs/*/breaches.parquet")
    stored.write_bytes(stored.with_name("findings.parquet").read_bytes())
    result = firm("verify")
    assert result.status == 1 and "store/daily/runs/" in result.err and "has been altered" in result.err
    shutil.rmtree(firm.root / "store/daily")
    assert firm("verify").status == 0 and len(sql(firm, "FROM funding")) == 1


def test_one_schemes_fault_stops_no_other_and_leaves_it_no_estimate(firm):
    other = firm.copy_scheme("two", firm.settings.read_text())
    assert firm.run("2021-12").status == 0
    assert len(track(firm).json) == 2 * len(DAYS)
    edit(other / "assets.csv", "7000000.0", "seven")
    for _ in range(2):
        result = track(firm)
        assert result.status == 1 and "schemes/two/assets.csv" in result.err and "Held back: two" in result.err
        assert [row["scheme"] for row in json.loads(result.out)] == ["one"] * len(DAYS)
    assert sql(firm, "SELECT DISTINCT scheme FROM daily_funding") == [{"scheme": "one"}]
    assert len(sql(firm, "FROM daily_findings WHERE scheme = 'two' AND severity = 'error'")) >= len(DAYS)
    assert track(firm, LAST_DAY, "--scheme", "one").status == 0

    edit(other / "assets.csv", "seven", "7000000.0")
    firm.copy_scheme("new", firm.settings.read_text())
    result = track(firm)
    assert len(result.json) == 2 * len(DAYS) and "schemes/new: has no published month" in result.err
    assert track(firm, LAST_DAY, "--scheme", "new").status == 1


def test_wrong_usage_and_an_empty_workspace(firm):
    assert track(firm, "2022-01").status == 2
    assert track(firm, LAST_DAY, "--scheme", "onne").status == 2
    early = track(firm, "2022-01-05")
    assert early.json == [] and "No day up to 2022-01-05 has market data" in early.err
    shutil.rmtree(firm.root / "store")
    result = track(firm)
    assert result.status == 1 and "nothing is published" in result.err


def test_collateral_is_called_on_the_first_day_beyond_the_limit(firm):
    """LDI of 1m holds 2m of 20-year gilts. A rise of y leaves 1 - 2(1 - d) of it, where d = exp(-20y).

    Leverage is then 2d / (2d - 1): 2.18 after 0.4 points, 2.42 after 0.8, 2.74 after 1.2, 2.65 after 1.1, and 2.57
    after 1.0.
    """
    (firm.scheme / "assets.csv").write_text(
        f"date,asset_class,market_value,duration,inflation_duration\n{START},ldi,1000000,40,0\n{START},cash,6000000,,\n"
    )
    firm.add('geared = { measure = "ldi_leverage", above = 2.3 }\n')
    firm.add('[assets.collateral]\nmax_leverage = 2.61\ntarget_leverage = 2\nsell = ["cash"]\n')
    assert firm.run("2021-12").status == 0
    rows = track(firm).json
    for row, rise in zip(rows, RISES.values(), strict=True):
        gilts = 2 * math.exp(-20 * rise)
        assert row["ldi_leverage"] == approx(gilts / (gilts - 1), rel=0.005)
    assert [row["date"][-2:] for row in rows if row["collateral_call"]] == ["13", "14"]
    assert [row["date"][-2:] for row in rows if "geared" in row["breaches"]] == ["12", "13", "14", "18"]
    assert "Collateral calls:\n  2022-01-13  one: " in firm("track", "--to", LAST_DAY).out


def test_each_spell_of_breach_is_sent_once(firm, server):
    firm.add('always = { measure = "assets", above = 1 }\n')  # breached in December already, so not new
    assert firm.run("2021-12").status == 0
    firm.add_to_firm(f'[alerts]\nwebhook = "{server.address}/SECRET"\n')
    server.is_down = True
    result = track(firm, "2022-01-12")
    assert result.status == 1 and "status 503" in result.err and "SECRET" not in result.err
    server.is_down = False
    for to in ("2022-01-13", "2022-01-14", LAST_DAY, LAST_DAY):
        assert track(firm, to).status == 0
    write_days(firm, RISES | {11: 0.008})  # the first spell starts a day sooner, and is still the same news
    assert track(firm).status == 0
    assert [(each["date"], each["trigger"]) for each in server.received] == [
        ("2022-01-12", "cheap"),
        ("2022-01-18", "cheap"),
    ]
    assert server.received[0]["text"].startswith("Invented Scheme, estimated at 12 January 2022: trigger cheap")


def test_the_daemons_refresh_tracks_even_if_a_download_fails(firm, server, tmp_path):
    for path in firm.market.glob("daily *"):
        path.unlink()
    for curve in ("nominal", "real"):
        firm.curves(curve, MONTHS[: MONTHS.index(START) + 1])
    sources = "".join(f'{name} = "{server.address}/{name}"\n' for name in ("nominal", "real", "lost"))
    firm.add_to_firm(f'[alerts]\nwebhook = "{server.address}"\n[refresh.sources]\n{sources}')
    graph = definitions(Workspace.at(firm.root))
    job = graph.resolve_job_def(graph.resolve_schedule_def("refresh_schedule").job_name)

    def refresh(last_day):
        write_days(firm, {day: rise for day, rise in RISES.items() if day <= last_day}, folder=tmp_path)
        server.files = {curve: (tmp_path / f"daily {curve}.xlsx").read_bytes() for curve in ("nominal", "real")}
        result = job.execute_in_process(raise_on_error=False)
        assert result.get_failed_step_keys() == {"check_downloads"}
        return [message["date"] for message in server.received if message["kind"] == "breach"]

    assert refresh(11) == []
    assert refresh(12) == ["2022-01-12"]
    assert refresh(14) == ["2022-01-12"]
    assert [message["kind"] for message in server.received].count("refresh_failed") == 1
    assert len(sql(firm, "FROM daily_funding")) == 5
    assert graph.resolve_job_def("track").execute_in_process().success


def test_a_workspace_from_the_first_release_can_be_tracked(tmp_path):
    with zipfile.ZipFile(REPOSITORY / "tests/stored/format-1.zip") as zipped:
        zipped.extractall(tmp_path)
    stored = Firm(tmp_path)
    figures = stored.figures()
    write_days(stored)
    assert len(track(stored).json) == len(sql(stored, "FROM daily_funding")) == len(DAYS)
    assert stored.figures() == figures
    assert stored("verify", "--json").json["warehouse_checked"]
