"""Triggers, and the webhook that hears of them."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from pytest import approx

from support.workspaces import MEMBERS, START, edit

TRIGGERS = """
[triggers]
shortfall = { measure = "vested_benefits_index", below = "95%" }
derisk = { measure = "funding_level", basis = "gilts", above = 1.5 }
fall = { measure = "funding_level", fall = 0.1 }
loss = { measure = "assets", fall = 0.5 }
stale = { measure = "extract_age", above = 1 }
longer = { measure = "duration", rise = 1 }
"""


@pytest.fixture
def falling(firm):
    """A firm with triggers, whose assets more than halve in February 2022."""
    firm.statements((START, "cash", 7e6), ("2022-02-28", "cash", 3e6))
    firm.add_to_firm(TRIGGERS)
    return firm


class Receiver(BaseHTTPRequestHandler):
    """Answers each post with the next of the server's `answers`, or else accepts it, and keeps those accepted."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        status = self.server.answers.pop(0) if self.server.answers else 204
        if status == 204:
            self.server.received.append(json.loads(body))
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def webhook(falling, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        server.received, server.answers = [], []
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setenv("HOOK", f"http://127.0.0.1:{server.server_port}/SECRET")
        falling.add_to_firm('[alerts]\nwebhook_variable = "HOOK"\n')
        yield server
        server.shutdown()


def test_breaches_are_stored_and_lead_the_reports(falling):
    result = falling.run("2021-12", "2022-02", reports=True)
    assert result.status == 0 and "4 triggers breached" in result.out
    found = {(row["date"][5:7], row["trigger"]): row for row in falling("sql", "FROM breaches", "--json").json}
    assert set(found) == {
        ("12", "derisk"),
        ("01", "derisk"),
        *(("02", each) for each in ("shortfall", "fall", "loss", "stale")),
    }
    before, now = falling.month("2022-01"), falling.month("2022-02")
    assert found["02", "fall"]["reading"] == approx(before("funding_level", "gilts") - now("funding_level", "gilts"))
    assert found["02", "loss"]["reading"] == approx(1 - 3e6 / before("assets"))
    assert now("trigger_reading", None, "longer") == approx(now("duration", "gilts") - before("duration", "gilts"))
    assert "triggers.shortfall.below" in falling("trace", found["02", "shortfall"]["figure"]).out
    index = (falling.root / "output/2022-02/index.html").read_text("utf-8")
    assert index[: index.index("The schemes together")].count("Trigger breached") == 4
    for page in ("one/valuation", "one/solvency"):
        html = (falling.root / f"output/2022-02/{page}.html").read_text("utf-8")
        assert html.index("</h2>") == html.index("Triggers breached") + len("Triggers breached")
        first_screen = re.sub("<[^>]*>", "", html[: html.index("</h2>")])
        assert re.search(r"Is any trigger breached\?\s*Yes", first_screen)


def test_a_scheme_changes_or_drops_the_firms_and_one_that_cannot_be_tested_says_so(falling):
    falling.add('[triggers]\nshortfall.below = 0.5\nloss = false\nstale = { measure = "cover", below = 1 }\n')
    assert "trigger stale is not tested" in falling.run("2022-02").err
    assert falling("sql", "SELECT trigger FROM breaches", "--json").json == [{"trigger": "fall"}]


def test_each_breach_is_sent_once_with_no_members_data(falling, webhook):
    edit(falling.settings, "Invented Scheme", "<!channel> R&D")
    falling.run("2021-12", "2022-01")
    assert [(each["date"], each["new"]) for each in webhook.received] == [("2021-12-31", True), ("2022-01-31", False)]
    first = webhook.received[0]
    assert first["reading"] == falling.month("2021-12")("funding_level", "gilts")
    assert first["name"] == "<!channel> R&D" and first["text"].startswith("&lt;!channel&gt; R&amp;D, December 2021")
    assert not any(str(each["date_of_birth"]) in str(webhook.received) for each in MEMBERS)

    edit(falling.scheme / "assets.csv", "7000000.0", "7100000.0")
    assert falling.run("2021-12", "2022-01").status == 0 and len(webhook.received) == 2


@pytest.mark.parametrize("answer", [500, 302])
def test_what_the_webhook_refuses_goes_with_the_next_run(falling, webhook, answer):
    webhook.answers += [204, answer]
    result = falling.run("2022-02", reports=True)
    assert (
        result.status == 1 and f"3 breaches did not reach the webhook: it answered with status {answer}" in result.err
    )
    assert len(falling.pages()) == 4
    kept = b"".join(path.read_bytes() for path in (falling.root / "store").rglob("*") if path.is_file())
    assert "SECRET" not in result.err and b"SECRET" not in kept
    assert falling.run("2021-12").status == 0
    assert sorted(each["trigger"] for each in webhook.received) == ["derisk", "fall", "loss", "shortfall", "stale"]
