"""`fundline refresh`, against a server on this machine."""

import shutil
import threading
import time
from contextlib import suppress
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from fundline.pipelines.orchestration.definitions import definitions
from fundline.pipelines.workspace.paths import Workspace
from support.workspaces import MONTHS, Firm, edit


class Publisher(BaseHTTPRequestHandler):
    """Serves the server's `body`. Each request takes the next of its `faults`: a status, or a way to send badly."""

    def do_GET(self):
        self.server.asked.append(self.headers)
        fault = self.server.faults.pop(0) if self.server.faults else None
        body = self.server.body
        tag = f'"{hash(body)}"'
        if isinstance(fault, int):
            self.send_response(fault)
        elif self.headers["If-None-Match"] == tag:
            self.send_response(304)
        else:
            self.send_response(200)
        self.send_header("ETag", tag)
        self.send_header("Retry-After", "0")
        if fault != "cut with no length":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        with suppress(OSError):
            if fault == "trickle":
                for byte in body[:20]:
                    self.wfile.write(bytes([byte]))
                    time.sleep(0.1)
            self.wfile.write(body[:-4] if str(fault).startswith("cut") else body)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def behind(published, tmp_path_factory):
    """A firm that was run to February while its price index went only to January."""
    firm = Firm(shutil.copytree(published.root, tmp_path_factory.mktemp("behind") / "firm"))
    firm.rpi(MONTHS[:15])
    assert firm.run("2021-12", "2022-02").status == 0
    return firm


@pytest.fixture
def rerun(behind, tmp_path):
    return Firm(shutil.copytree(behind.root, tmp_path / "copy"))


@pytest.fixture
def server(rerun, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        server.asked, server.faults = [], []
        source = f'[refresh]\nretries = 2\nsources.rpi = "http://127.0.0.1:{server.server_port}/rpi?key=SECRET"\n'
        edit(rerun.root / "fundline.toml", "[reports]", f"{source}[reports]")

        def publish(months, **changes):
            rerun.rpi(months, name="served", **changes)
            server.body = (rerun.market / "served.csv").read_bytes().replace(b'"', b"")
            (rerun.market / "served.csv").unlink()

        server.publish = publish
        publish(MONTHS[:15])
        yield server
        server.shutdown()


def market_files(firm):
    return {path: path.read_bytes() for path in firm.market.rglob("*.*")}


def test_it_says_what_is_new_revised_and_out_of_date(rerun, server):
    def stale():
        found = rerun("refresh", "--json").json
        return found, [
            (each["date"][:7], each["reason"]) for each in found["out_of_date"] if each["reason"] != "not yet run"
        ]

    found, months = stale()
    assert (found["sources"], found["new"], found["revised"], months) == ({"rpi": "downloaded"}, {}, {}, [])
    assert stale()[0]["sources"] == {"rpi": "unchanged"} and server.asked[-1]["If-None-Match"]
    assert server.asked[0]["User-Agent"].startswith("Fundline/")

    server.publish(MONTHS[:16])
    found, months = stale()
    assert (found["new"], months) == ({"rpi": ["2022-02-28"]}, [("2022-02", "market data changed")])

    server.publish(MONTHS[:16], revised={MONTHS[14]: 1.001}, released=date(2023, 5, 1))
    text = rerun("refresh").out
    assert "Revised:\n  rpi: 2022-01\n" in text and "one (market data changed): 2022-01 to 2022-02" in text
    assert "one (not yet run): 2022-03" in text and len(list(rerun.market.glob("downloads/rpi/*"))) == 3
    assert rerun.run("2022-01", "2022-02").status == 0 and stale()[1] == []


@pytest.mark.parametrize(
    ("served", "message"),
    [
        (b"<!DOCTYPE html><html>Down for maintenance</html>", "gave a web page"),
        (b"", "gave no market data"),
        (["cut"] * 3, "was cut off"),
        (["cut with no length"], "seems to be cut off"),
        (["trickle"] * 3, "took over 0.5 seconds"),
        ([503] * 3, "status 503"),
        ([404], "status 404"),
        (
            {"months": MONTHS[:15], "revised": {month: 1.03 ** (-late / 12) for late, month in enumerate(MONTHS[12:])}},
            "where it had moved",
        ),
        ({"months": MONTHS[:12]}, "only to 2021-10-31, where its last download reached 2022-01-31"),
        ({"months": MONTHS[:16], "revised": {MONTHS[13]: 10}}, "rose, and moved outside -5% to +10%"),
        (
            {"months": MONTHS[:20], "revised": {month: 1.03 ** (-late / 12) for late, month in enumerate(MONTHS[14:])}},
            "frozen",
        ),
    ],
)
def test_a_bad_download_never_replaces_good_data(rerun, server, served, message):
    assert rerun("refresh").status == 0
    before, server.asked = market_files(rerun), []
    server.publish(MONTHS[:16])
    if isinstance(served, bytes):
        server.body = served
    elif isinstance(served, dict):
        server.publish(**served, released=date(2023, 5, 1))
    else:
        server.faults = list(served)
    if "seconds" in message:
        edit(rerun.root / "fundline.toml", "retries", "timeout_seconds = 0.5\nretries")
    result = rerun("refresh")
    assert result.status == 1 and message in result.err and "SECRET" not in result.err
    assert market_files(rerun) == before
    assert len(server.asked) == (len(served) if isinstance(served, list) else 1)


def test_a_passing_fault_is_retried_and_a_lost_download_fetched_again(rerun, server):
    server.faults = [503, "cut"]
    assert rerun("refresh", "--json").json["sources"] == {"rpi": "downloaded"}
    next(rerun.market.glob("downloads/rpi/*")).unlink()
    assert rerun("refresh", "--json").json["sources"] == {"rpi": "downloaded"}


def test_it_is_a_scheduled_job(rerun, server):
    schedule = definitions(Workspace.at(rerun.root)).resolve_schedule_def("refresh_schedule")
    assert (schedule.cron_schedule, schedule.job_name, server.asked) == ("0 7 * * *", "refresh", [])
