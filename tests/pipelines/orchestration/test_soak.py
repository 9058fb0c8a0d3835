"""Six months under the real daemon, with a late curve, a bad extract and a killed run. `make soak` runs it.

The data is invented, and comes from publishers on this machine. Each step says how things should then stand. Once the
daemon is idle, Dagster, `fundline status`, the warehouse, the reports and the alerts must all say the same.
"""

import json
import shutil
import time
from contextlib import ExitStack
from datetime import UTC, date, datetime

import duckdb
import pytest

from support.daemon import running_daemon
from support.receivers import keep_to_this_machine, web_server
from support.workspaces import MEMBERS, MONTHS, SCHEME, START, Firm, extract_text

pytestmark = pytest.mark.soak

DEC, JAN, FEB, MAR, APR, MAY, JUN = "2021-12", *(f"2022-0{number}" for number in range(1, 7))
MONTH_END = {f"{month:%Y-%m}": month for month in MONTHS}
SOURCES = ("nominal", "real", "equities")
CURVES = ("GBP nominal curve", "GBP real curve")
NOT_FROM_EXTRACTS = ("gilt_curves", "index_yields_and_dividends", "prices", "market_data", "asset_statements")
FROM_EXTRACTS = ("membership_extracts", "scheme_data", "figures", "firm_index", "alerts", "reports")
NO_SUCH_BIRTHDAY = "1950-02-30"

# An alert is its kind, scheme and month. The sources' data is years old, so each is stale from the first refresh on.
STALE = [("refresh_stale", None, None)] * len(SOURCES)
UNTRACKED = ("tracking_failed", None, None)
OVERDUE = ("overdue", None, FEB)
KILLED = ("run_failed", None, MAY)


def breach(month):
    return "breach", "two", month


def held_back(month):
    return "held_back", "two", month


def cleared(alert):
    return "cleared", *alert


def test_six_months_unattended(soak):
    soak.check("December was run by hand", done=DEC, runs={DEC: "SUCCESS"}, told=[breach(DEC)])

    soak.publish(JAN)
    soak.check(
        "January arrives",
        done=JAN,
        runs={"refresh": "SUCCESS", JAN: "SUCCESS"},
        told=[*STALE, breach(JAN)],
        problems=STALE,
    )

    # The nominal curve makes 28 February a day to track, which cannot be done on January's real curve.
    soak.publish(FEB, sources=["nominal", "equities"])
    soak.check(
        "February's real curve is late",
        done=JAN,
        waiting_for=["GBP real curve"],
        runs={"refresh": "FAILURE"},
        told=[UNTRACKED],
        problems=[*STALE, UNTRACKED],
    )

    soak.make_overdue(FEB)
    soak.check(
        "February is overdue",
        done=JAN,
        waiting_for=["GBP real curve"],
        told=[OVERDUE],
        problems=[*STALE, UNTRACKED, OVERDUE],
    )

    soak.publish(FEB, sources=["real"])
    soak.check(
        "The late curve arrives",
        done=FEB,
        runs={"refresh": "SUCCESS", FEB: "SUCCESS"},
        told=[cleared(UNTRACKED), cleared(OVERDUE), breach(FEB)],
        problems=STALE,
    )

    soak.send_extract(MAR, [MEMBERS[0] | {"date_of_birth": NO_SUCH_BIRTHDAY}, *MEMBERS[1:]])
    soak.publish(MAR)
    soak.check(
        "March arrives, with a bad extract",
        done=FEB,
        held=[MAR],
        runs={"refresh": "FAILURE", MAR: "FAILURE"},
        told=[UNTRACKED, held_back(MAR)],
        problems=[*STALE, UNTRACKED, held_back(MAR)],
    )

    soak.publish(APR)
    soak.check(
        "April arrives, and the extract is still bad",
        done=FEB,
        held=[MAR, APR],
        runs={"refresh": "FAILURE", APR: "FAILURE"},
        told=[held_back(APR)],
        problems=[*STALE, UNTRACKED, held_back(MAR), held_back(APR)],
    )

    soak.send_extract(MAR, MEMBERS)
    soak.check(
        "The extract is mended",
        done=APR,
        told=[cleared(held_back(MAR)), cleared(held_back(APR)), breach(MAR), breach(APR)],
        problems=[*STALE, UNTRACKED],
    )

    # The two that would try May again are stopped for a step, so that what the kill left can be seen.
    soak.daemon.stop("every_month")
    soak.publish(MAY)
    run = soak.wait_for_run(MAY)
    soak.daemon.stop("month_is_due")
    soak.kill_before_publishing(run)
    soak.check(
        "May's run is killed",
        done=APR,
        killed=[MAY],
        waiting_for=[],
        runs={"refresh": "SUCCESS", MAY: "FAILURE"},
        told=[cleared(UNTRACKED), KILLED],
        problems=[*STALE, KILLED],
    )

    soak.daemon.start("month_is_due")
    soak.daemon.start("every_month")
    soak.check("May is run again", done=MAY, runs={MAY: "SUCCESS"}, told=[cleared(KILLED), breach(MAY)], problems=STALE)

    soak.publish(JUN)
    soak.check(
        "June arrives", done=JUN, runs={"refresh": "SUCCESS", JUN: "SUCCESS"}, told=[breach(JUN)], problems=STALE
    )

    soak.compare("the figures of one untroubled run", soak.firm.figures() == figures_by_hand(soak.firm), True)
    for record in (json.dumps(soak.receiver.received), soak.firm.root.with_name("daemon.log").read_text()):
        assert NO_SUCH_BIRTHDAY not in record
    assert soak.firm("verify").status == 0
    assert not soak.disagreements, "\n".join(soak.disagreements)


def figures_by_hand(firm):
    """The figures that the same files give in a new workspace, in a single run."""
    fresh = Firm(firm.root.with_name("by hand"))
    for folder in ("market", "schemes"):
        shutil.copytree(firm.root / folder, fresh.root / folder)
    (fresh.root / "fundline.toml").write_text('name = "Invented Firm"\n[compute]\nworkers = 1\n')
    assert fresh.run(DEC, JUN).status == 0
    return fresh.figures()


@pytest.fixture
def soak(tmp_path, monkeypatch):
    """Two schemes that have been run for December, under a daemon that has asked for the later months."""
    keep_to_this_machine(monkeypatch)
    firm = Firm(tmp_path / "firm").create()
    always_breached = '[triggers]\nfunded = { measure = "funding_level", above = 0.01 }\n'
    firm.copy_scheme("two", SCHEME.replace("Invented Scheme", "Second Invented Scheme") + always_breached)
    outside = Firm(tmp_path / "publishers").create()  # it has every month's market data
    for curve in ("nominal", "real"):
        firm.curves(curve, [month for month in MONTHS if month <= START])
    (firm.market / "equities.csv").write_bytes(equities_to(outside, START))

    with ExitStack() as stack:
        receiver = stack.enter_context(web_server())
        publishers = {source: stack.enter_context(web_server()) for source in SOURCES}
        sources = "".join(f'sources.{source} = "{server.address}"\n' for source, server in publishers.items())
        far_hour = (datetime.now(UTC).hour + 12) % 24
        firm.add_to_firm(
            "[compute]\nworkers = 1\n"
            '[schedule]\nmonthly = "* * * * *"\nwatch_seconds = 1\n'
            f'[refresh]\nschedule = "0 {far_hour} * * *"\n{sources}'
            f'[alerts]\nwebhook = "{receiver.address}"\n{overdue_up_to(DEC)}'
        )
        assert firm.run(DEC, reports=True).status == 0
        daemon = stack.enter_context(running_daemon(firm))
        yield Soak(firm, daemon, receiver, publishers, outside)


def equities_to(outside, month):
    headings, *rows = (outside.market / "equities.csv").read_bytes().splitlines(keepends=True)
    return b"".join([headings, *(row for row in rows if row[:10].decode() <= str(month))])


def overdue_up_to(month):
    """The setting by which that month's day has passed and the next one's has not. It stands in for time passing."""
    return f"overdue_after_days = {(date.today() - MONTH_END[month]).days - 14}\n"


class Soak:
    """What the world does to the workspace, and the comparisons that follow each step."""

    def __init__(self, firm, daemon, receiver, publishers, outside):
        self.firm, self.daemon, self.receiver = firm, daemon, receiver
        self.publishers, self.outside = publishers, outside
        self.started = time.monotonic()
        self.step = None
        self.runs_seen = self.alerts_seen = 0
        self.disagreements = []  # they are gathered, since one long test should show all that is wrong

    def publish(self, month, sources=SOURCES):
        """The sources put out a month's data, and the daemon's refresh job is launched."""
        for source in sources:
            if source == "equities":
                self.publishers[source].body = equities_to(self.outside, MONTH_END[month])
            else:
                self.outside.curves(source, [MONTH_END[month]])
                self.publishers[source].body = (self.outside.market / f"{source}.xlsx").read_bytes()
        self.daemon.launch("refresh")

    def send_extract(self, month, members):
        self.write(f"schemes/two/members/{MONTH_END[month]}.csv", extract_text(members))

    def make_overdue(self, month):
        other_settings = (self.firm.root / "fundline.toml").read_text().partition("overdue_after_days")[0]
        self.write("fundline.toml", other_settings + overdue_up_to(month))
        self.daemon.until("an alert is sent", lambda: self.receiver.received[self.alerts_seen :])

    def write(self, name, text):
        """Puts a file in place whole, since the daemon may read it at any moment."""
        draft = self.firm.root.with_name("draft")
        draft.write_text(text)
        draft.replace(self.firm.root / name)

    def wait_for_run(self, month):
        def runs():
            return [run for run in self.daemon.runs() if run.month == month]

        return self.daemon.until(f"{month} is started", runs, pause=0.5)[0]

    def kill_before_publishing(self, run):
        """Sends SIGKILL to a run once it has drafted some figures."""
        store = self.firm.root / "store"

        def has_drafted():
            drafts = store.glob("scratch/*/runs/*/figures/*.parquet")
            return any(drafts) and self.daemon.process_holding(store / "lock") == process

        running = store / "running" / f"{run.id}.lock"
        process = self.daemon.until("the run begins", lambda: self.daemon.process_holding(running), pause=0.1)
        self.daemon.until("the run drafts its figures", has_drafted, pause=0.02)
        process.kill()

    def check(self, step, *, done, told, held=(), killed=(), waiting_for=CURVES, runs=None, problems=()):
        """Waits until the daemon is idle, and compares everything with what is stated.

        Both schemes have figures up to the month `done`. In the months `held`, only the first has, and in those
        `killed`, neither. The month after the last with figures is `waiting_for` some curves. `problems` are those
        that are open. `runs` and `told` are the runs and the alerts since the last step.
        """
        self.step, now = step, time.time()
        self.daemon.until(f"the daemon is idle after: {step}", lambda: self.daemon.is_idle(since=now))
        complete = [month for month in MONTH_END if DEC <= month <= done]
        self.check_partitions(complete, held, killed)
        self.check_runs(runs or {}, held)
        self.check_warehouse(complete, held)
        self.check_status(complete, held, killed, waiting_for, problems)
        self.check_alerts(told, problems)
        print(f"{time.monotonic() - self.started:4.0f}s  {step}", flush=True)

    def check_partitions(self, complete, held, killed):
        usual = dict.fromkeys(complete, "MATERIALIZED") | dict.fromkeys(killed, "FAILED")
        expected = dict.fromkeys(NOT_FROM_EXTRACTS, usual | dict.fromkeys(held, "MATERIALIZED"))
        expected |= dict.fromkeys(FROM_EXTRACTS, usual | dict.fromkeys(held, "FAILED"))
        shown = self.daemon.partitions()
        for asset in sorted({*expected, *shown}):
            self.compare(f"Dagster's months of {asset}", shown.get(asset), expected.get(asset))

    def check_runs(self, expected, held):
        runs = self.daemon.runs()[self.runs_seen :]
        self.runs_seen += len(runs)
        stated = [(run.month or run.job, run.status) for run in runs if not run.only_changed]
        self.compare("Dagster's runs", sorted(stated), sorted(expected.items()))
        # How many runs follow changed files depends on when the sensor looks, but how each must end does not.
        for run in runs:
            if run.only_changed:
                status = "FAILURE" if run.month in held else "SUCCESS"
                self.compare(f"Dagster's run of changed files to {run.month}", run.status, status)

    def check_warehouse(self, complete, held):
        first = [("one", month) for month in (*complete, *held)]
        second = [("two", month) for month in complete]
        with duckdb.connect(self.firm.root / "warehouse.duckdb", read_only=True) as warehouse:

            def compare(column, rows, expected):
                found = warehouse.sql(f"SELECT DISTINCT {column}, strftime(date, '%Y-%m') FROM {rows}").fetchall()
                self.compare(f"the warehouse's {rows}", sorted(found), sorted(expected))

            compare("scheme", "valuations WHERE published", first + second)
            compare("scheme", "valuations WHERE held_back", [("two", month) for month in held])
            compare("scheme", "figures WHERE scheme IS NOT NULL", first + second)
            compare("scheme", "breaches", second)
            counts = [(2, month) for month in complete] + [(1, month) for month in held]
            compare("schemes", "firm_index WHERE basis IS NULL", counts)
            last = first[-1][1]
            curves = [(curve, month) for curve in ("nominal", "real") for _, month in first]
            compare("curve", f"gilt_curves WHERE date BETWEEN '{START}' AND '{MONTH_END[last]}'", curves)
        pages = [(page.parts[-2], page.parts[-3]) for page in self.firm.root.glob("output/2*/*/valuation.html")]
        self.compare("the reports", sorted(pages), first + second)

    def check_status(self, complete, held, killed, waiting_for, problems):
        status = self.firm("status", "--json").json
        months = {"one": [*complete, *held], "two": complete}
        schemes = {each["scheme"]: (each["published"][:7], each["current"]) for each in status["schemes"]}
        self.compare("status's schemes", schemes, {scheme: (own[-1], len(own)) for scheme, own in months.items()})

        outstanding = [
            (each["scheme"], each["date"][:7], each["state"])
            for each in status["outstanding"]
            if each["state"] != "not yet run" or each["would_publish"]  # the rest are still to get their data
        ]
        expected = [("two", month, "held back") for month in held]
        expected += [(scheme, month, "not yet run") for scheme in months for month in killed]
        self.compare("status's outstanding months", outstanding, expected)

        due = status["timetable"][0]
        next_month = min(month for month in MONTH_END if month > months["one"][-1])
        shown = due["date"][:7], [name for name in due["waiting_for"] if name in CURVES], due["is_overdue"]
        self.compare("status's next month", shown, (next_month, list(waiting_for), OVERDUE in problems))
        self.compare("status's alerts", in_order(map(in_brief, status["alerts"])), in_order(problems))
        self.compare("status's undelivered alerts", status["undelivered"], [])

    def check_alerts(self, told, problems):
        received = list(self.receiver.received)
        by_id = {message["id"]: in_brief(message) for message in received}
        new = received[self.alerts_seen :]
        self.alerts_seen = len(received)
        briefs = [cleared(by_id[each["clears"]]) if "clears" in each else in_brief(each) for each in new]
        self.compare("the alerts received", in_order(briefs), in_order(told))

        settled = {message.get("clears") for message in received}
        left = [brief for id, brief in by_id.items() if id not in settled and brief[0] not in ("breach", "cleared")]
        self.compare("the alerts not cleared", in_order(left), in_order(problems))
        for message in new:
            print(f"         {message['kind']}: {message['text']}")

    def compare(self, what, found, expected):
        if found != expected:
            self.disagreements.append(f"{self.step}: {what}: found {found}, but expected {expected}")
            print(self.disagreements[-1], flush=True)


def in_brief(alert):
    return alert["kind"], alert["scheme"], alert["date"] and alert["date"][:7]


def in_order(alerts):
    return sorted(alerts, key=str)
