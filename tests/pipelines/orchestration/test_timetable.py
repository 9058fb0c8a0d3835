"""When the daemon and cron run a month, and what they tell of it."""

from datetime import UTC, date, datetime

import dagster as dg
import pytest

from fundline.pipelines.alerting.dispatch import open_alerts
from fundline.pipelines.alerting.failures import KILLED, failure_of
from fundline.pipelines.monthly.timetable import read_timetable
from fundline.pipelines.orchestration.definitions import definitions
from fundline.pipelines.orchestration.scheduling import tagged_months
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace
from support.receivers import keep_to_this_machine, web_server
from support.workspaces import MONTHS, SCHEME, edit

MARCH, APRIL, MAY = date(2022, 3, 31), date(2022, 4, 30), date(2022, 5, 31)


def curves_to(firm, last, curves=("nominal", "real")):
    for curve in curves:
        firm.curves(curve, [month for month in MONTHS if month <= last])


def timetable(firm, today):
    workspace = Workspace.at(firm.root)
    store = Store.of(workspace)
    with store.locked():
        return read_timetable(FirmData(workspace, store), today)


class Daemon:
    """Evaluates the schedule and the sensors as Dagster's daemon does, and gives the months of each run asked for."""

    def __init__(self, firm):
        self.graph = definitions(Workspace.at(firm.root))
        self.cursors = {}

    def schedule(self, *moment):
        repository = self.graph.get_repository_def()
        when = datetime(*moment, tzinfo=UTC)
        context = dg.build_schedule_context(scheduled_execution_time=when, repository_def=repository)
        return self._months(self.graph.resolve_schedule_def("every_month").evaluate_tick(context))

    def sensor(self, name, ticks=3):
        runs = []
        for _ in range(ticks):
            context = dg.build_sensor_context(
                instance=dg.DagsterInstance.ephemeral(), cursor=self.cursors.get(name), definitions=self.graph
            )
            result = self.graph.resolve_sensor_def(name).evaluate_tick(context)
            self.cursors[name] = result.cursor
            runs += self._months(result)
        return runs

    def _months(self, result):
        return [tagged_months(request.tags) for request in result.run_requests]


@pytest.fixture
def hook(rerun, monkeypatch):
    keep_to_this_machine(monkeypatch)
    with web_server() as server:
        rerun.add_to_firm(f'[alerts]\nwebhook = "{server.address}"\n')
        yield server


def told(hook):
    messages = [each for message in hook.received for each in message.get("alerts", [message])]
    hook.received.clear()
    return [(message["kind"], message["scheme"], message["date"]) for message in messages]


def test_a_month_waits_for_its_curves_and_is_overdue_after_its_day(rerun):
    curves_to(rerun, date(2022, 2, 28), ["real"])
    rerun.rpi(MONTHS[:16])  # prices are not waited for
    for today, is_overdue in ((date(2022, 4, 10), False), (date(2022, 4, 11), True)):
        [month] = timetable(rerun, today).months
        assert month == (date(2022, 4, 10), MARCH, ["GBP real curve"], False, is_overdue)
    rerun.add_to_firm('[schedule]\nmonthly = "0 6 20 * *"\n')
    assert timetable(rerun, date(2022, 4, 11)).months[0].due_by == date(2022, 4, 25)

    # The Bank's file of the latest data lags a day.
    rerun.curves("real", [*MONTHS[:16], date(2022, 3, 30)])
    assert timetable(rerun, date(2022, 4, 1)).runs() == []
    assert timetable(rerun, date(2022, 4, 8)).runs() == [(MARCH, MARCH)]


def test_the_schedule_asks_and_the_sensor_runs_when_the_data_comes(rerun, monkeypatch):
    assert Daemon(rerun).graph.resolve_schedule_def("every_month").cron_schedule == "30 7 * * *"
    rerun.add_to_firm('[schedule]\nmonthly = "0 6 5 * *"\n')
    daemon = Daemon(rerun)
    assert daemon.sensor("month_is_due") == []  # the data is there, but a stopped schedule asks for nothing
    curves_to(rerun, date(2022, 2, 28))
    assert daemon.schedule(2022, 5, 5, 6) == daemon.sensor("month_is_due") == []
    curves_to(rerun, MAY)
    assert daemon.sensor("month_is_due") == [[MARCH, APRIL]]

    # Dagster loses the request, so in time it is made again.
    monkeypatch.setattr("fundline.pipelines.orchestration.starting._SECONDS_TO_START", -1)
    assert daemon.sensor("month_is_due", ticks=1) == [[MARCH, APRIL]]

    # That run is killed. It is tried once more, and the schedule's next tick takes in May too.
    for expected in ([[MARCH, APRIL]], []):
        with open_alerts(Workspace.at(rerun.root)) as alerts:
            alerts.add_problems([failure_of("run", KILLED, [MARCH, APRIL])])
        assert daemon.sensor("month_is_due") == expected
    assert daemon.schedule(2022, 6, 5, 6) == [[MARCH, APRIL, MAY]]
    assert daemon.sensor("month_is_due") == []


def test_an_overdue_month_is_run_for_the_schemes_that_have_their_data(rerun):
    equities = rerun.market / "equities.csv"
    equities.write_text(equities.read_text().partition(str(MARCH))[0])
    assert timetable(rerun, date(2022, 4, 11)).runs() == []
    folder = rerun.copy_scheme("gilts", SCHEME)
    (folder / "assets.csv").write_text("date,asset_class,market_value\n2021-12-31,fixed_gilts,7e6\n")
    assert rerun.run("2022-02").status == 0
    assert [timetable(rerun, date(2022, 4, day)).runs() for day in (10, 11)] == [[], [(MARCH, MARCH)]]


def test_a_gap_is_caught_up(rerun):
    assert rerun.run("2022-04").status == 0
    assert timetable(rerun, date(2022, 6, 3)).runs() == [(MARCH, MARCH), (MAY, MAY)]


def test_cron_waits_quietly_then_tells_of_lateness_and_of_a_bad_scheme(rerun, hook):
    def overdue_after(month):
        """Sets the day so that, today, this is the last month that is overdue."""
        return f"overdue_after_days = {(datetime.now(UTC).date() - month).days - 5}\n"

    curves_to(rerun, date(2022, 2, 28))
    rerun.add_to_firm(overdue_after(date(2022, 2, 28)))
    result = rerun("catch-up", "--no-reports")
    assert result.status == 0 and "2022-03 is waiting for GBP nominal curve, GBP real curve" in result.out
    assert told(hook) == []

    edit(rerun.root / "fundline.toml", overdue_after(date(2022, 2, 28)), overdue_after(MARCH))
    Daemon(rerun).sensor("send_alerts")
    assert told(hook) == [("overdue", None, "2022-03-31")]

    curves_to(rerun, MARCH)
    bad = rerun.copy_scheme("bad", SCHEME.replace("65", "650"))
    assert rerun("catch-up", "--no-reports").status == 1
    held_back = [("held_back", "bad", "2022-02-28"), ("held_back", "bad", "2022-03-31")]
    assert sorted(told(hook)) == [("cleared", None, "2022-03-31"), *held_back]
    shown = rerun("status", "--json").json["alerts"]
    assert sorted((each["kind"], each["scheme"], each["date"]) for each in shown) == held_back

    (bad / "scheme.toml").write_text(SCHEME)
    assert rerun("catch-up", "--no-reports").status == 0
    assert sorted(told(hook)) == [("cleared", "bad", "2022-02-28"), ("cleared", "bad", "2022-03-31")]

    bad.rename(rerun.root / "elsewhere")
    rerun("run", "--changed", "--no-reports")
    assert told(hook) == [("needs_decision", None, None)]
    assert "run --from 2022-02 --to 2022-03" in rerun("status").out


def test_many_breaches_make_one_digest_except_at_a_webhook_that_has_not_asked(rerun, hook):
    with web_server() as service:
        triggers = "".join(f'over_{number} = {{ measure = "assets", above = {number} }}\n' for number in range(1, 7))
        rerun.add_to_firm(f'to.chat.address = "json://{service.host}"\n[triggers]\n{triggers}')
        assert rerun.run("2022-01").status == 0
        assert [message["title"] for message in service.received] == ["Fundline: 6 breaches"]
        breaches = list(hook.received)
        assert told(hook) == [("breach", "one", "2022-01-31")] * len(breaches) and len(breaches) == 6

        edit(rerun.root / "fundline.toml", "to.chat", "webhook_digest = true\nto.chat")
        assert rerun.run("2022-01", "2022-02").status == 0
    [digest] = hook.received
    assert [each["date"] for each in digest["alerts"]] == ["2022-02-28"] * 6 and len(service.received) == 2
    assert digest.keys() == {*breaches[0], "alerts"}  # a program written for breaches finds every key
