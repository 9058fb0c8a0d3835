"""Delivering alerts and downloading: each service's markup, Retry-After, certificates, and failures of jobs."""

import json
import subprocess
import sys
import time
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime
from types import SimpleNamespace

import pytest
from apprise.plugins.slack import NotifySlack
from markdown_it import MarkdownIt

from fundline.checks.findings import Finding, Refusal, UsageError
from fundline.pipelines.alerting.dispatch import open_alerts
from fundline.pipelines.alerting.failures import reporting_failures, watched_run
from fundline.pipelines.alerting.problems import Problem
from fundline.pipelines.market.download import download
from fundline.pipelines.monthly.refresh_market import refresh_and_tell
from fundline.pipelines.workspace import network
from fundline.pipelines.workspace.network import RequestError
from fundline.pipelines.workspace.paths import Workspace
from support.receivers import invent_authority, keep_to_this_machine, mail_server, proxy_to, web_server
from support.workspaces import Firm

MARKUP = "<!channel> <at>Bob</at> *R&D* [x](y) <b>_z_</b> @everyone {{DATE(2020)}}"
JANUARY, FEBRUARY = date(2022, 1, 31), date(2022, 2, 28)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only OpenSSL's store can be named in the environment")


@pytest.fixture
def firm(tmp_path, monkeypatch):
    """A workspace with nothing but its settings."""
    keep_to_this_machine(monkeypatch)
    (tmp_path / "fundline.toml").write_text('name = "Invented Firm"\n')
    firm = Firm(tmp_path)
    firm.workspace = Workspace.at(tmp_path)
    return firm


@pytest.fixture
def hook(firm):
    with web_server() as server:
        firm.add_to_firm(f'[alerts]\nwebhook = "{server.address}/SECRET"\n')
        yield server


@pytest.fixture
def secure(tmp_path):
    authority, certificate = invent_authority(tmp_path / "certificates")
    with web_server(certificate) as server:
        server.authority = str(authority)
        yield server


@pytest.fixture
def waits(monkeypatch):
    """The waits that Fundline sits through, which are noted and take no time."""
    seconds = []
    monkeypatch.setattr(network, "time", SimpleNamespace(sleep=seconds.append))
    return seconds


def tell(firm, *summaries):
    """Makes these the open problems, and delivers."""
    with open_alerts(firm.workspace) as alerts:
        alerts.set_problems("overdue", [Problem("overdue", summary, summary, "Look.") for summary in summaries])
        return alerts.deliver("problems")


def kinds(server):
    return [message["kind"] for message in server.received]


def test_users_text_stays_text_in_teams_slack_and_email(firm, secure, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", secure.authority)
    with web_server() as slack, mail_server() as mail:
        monkeypatch.setattr(NotifySlack, "webhook_url", slack.address)
        monkeypatch.setenv("CHAT", "slack://T0/B0/invented")
        firm.add_to_firm(
            f'[alerts.to]\nteams.address = "workflows://{secure.host}/invented/signature"\n'
            f'slack.address_variable = "CHAT"\n'
            f'mail.address = "mailto://{mail.host}?from=fundline@example.com&to=actuary@example.com"\n'
        )
        sent = tell(firm, MARKUP, "Another")
    assert (sent.count, sent.failures) == (6, ())

    [card] = [message["attachments"][0]["content"] for message in secure.received]
    title, body = (block["text"] for block in card["body"])
    assert title == "Fundline: 2 problems" and "entities" not in card["msteams"]
    words = [part for block in MarkdownIt().parse(body) for part in block.children or ()]
    assert {part.type for part in words} == {"text"}
    shown = "".join(part.content for part in words)
    assert MARKUP in shown.replace("\u2060", "") and "{{" not in shown and "@everyone" not in shown

    [chat] = slack.received
    assert chat["mrkdwn"] is False and "http" not in json.dumps(chat)
    assert "&lt;!channel&gt; &lt;at&gt;Bob&lt;/at&gt; *R&amp;D*" in chat["attachments"][0]["text"]

    [letter] = mail.received
    assert (letter["Subject"], letter.get_content_type()) == ("Fundline: 2 problems", "text/plain")
    assert MARKUP in letter.get_content() and "Invented Firm" in letter.get_content()


def test_each_destination_is_tracked_by_itself(firm, hook):
    with web_server() as service:
        firm.add_to_firm(f'to.other.address = "json://{service.host}/SECRET"\n')
        service.answers += [(500, None)] * 2
        [failure] = tell(firm, "One").failures
        assert failure.problem == "1 alert did not reach alerts.to.other: it answered with status 500"
        assert tell(firm).failures  # the problem clears while the service is still down
        assert [tell(firm).count, tell(firm).count] == [2, 0]
    assert kinds(hook) == ["overdue", "cleared"] and hook.received[1]["clears"] == hook.received[0]["id"]
    assert [each["message"] for each in service.received] == ["Invented Firm\n\nOne. Look.\n\nCleared: One."]


def test_many_problems_make_one_digest_and_a_problem_that_returns_is_new(firm, hook):
    tell(firm, *(f"Problem {number}" for number in range(30)))
    [digest] = hook.received
    assert len(digest["alerts"]) == 30 and "There are 10 more" in digest["text"]
    tell(firm)
    tell(firm, "Problem 0")
    assert kinds(hook) == ["digest", "digest", "overdue"] and hook.received[2]["id"] != digest["alerts"][0]["id"]


def test_a_webhook_can_be_kept_to_breaches(firm, hook):
    firm.add_to_firm("webhook_problems = false\n")
    assert tell(firm, "One").count == hook.asked == 0


def test_a_test_says_how_each_destination_did(firm, hook):
    firm.add_to_firm('to.unset.address_variable = "NOT_SET"\nto.odd.address = "nonesuch://SECRET"\n')
    result = firm("alerts", "--test")
    assert result.status == 1 and kinds(hook) == ["test"] and "SECRET" not in result.out + result.err
    assert result.out.splitlines() == [
        "the webhook: sent",
        "alerts.to.unset: address_variable names NOT_SET, which is not set in the environment",
        "alerts.to.odd: its address is not one that Apprise recognises",
    ]


def in_seconds(seconds):
    return format_datetime(datetime.now(UTC) + timedelta(seconds=seconds), usegmt=True)


def test_a_download_sits_through_the_whole_of_a_short_wait(firm, hook, waits):
    hook.answers += [(429, "100"), (503, in_seconds(110)), (503, "nonsense")]
    assert download(hook.address, {}, timeout=60, retries=3).data == b"ok"
    assert len(waits) == 2 and 60 < waits[0] <= 100 and 60 < waits[1] <= 110


@pytest.mark.parametrize("retry_after", ["172800", in_seconds(172_800)], ids=["seconds", "date"])
@pytest.mark.parametrize("kind", ["download", "webhook", "service"])
def test_a_long_wait_is_remembered_and_kept_to(firm, waits, monkeypatch, kind, retry_after):
    def attempt():
        findings = refresh_and_tell(firm.workspace).findings if kind == "download" else tell(firm, "One").failures
        return " ".join(finding.problem for finding in findings)

    def move_clock(hours):
        class Later(datetime):
            @classmethod
            def now(cls, zone=None):
                return datetime.now(zone) + timedelta(hours=hours)

        monkeypatch.setattr(network, "datetime", Later)

    with web_server() as server:
        settings = {
            "download": f'refresh.sources.rpi = "{server.address}"\n',
            "webhook": f'alerts.webhook = "{server.address}"\n',
            "service": f'alerts.to.chat.address = "json://{server.host}"\n',
        }
        firm.add_to_firm(settings[kind])
        server.answers.append((429, retry_after))
        assert "status 429, and asked not to be tried again until" in attempt()
        move_clock(40)
        assert "asked not to be tried again until" in attempt() and (server.asked, waits) == (1, [])
        move_clock(49)
        assert "asked not" not in attempt() and server.asked == 2


def test_an_alert_sits_through_a_short_wait(firm, hook, waits):
    with web_server() as service:
        firm.add_to_firm(f'to.other.address = "json://{service.host}"\n')
        hook.answers.append((429, "100"))
        service.answers.append((503, "100"))
        assert tell(firm, "One").count == 2
    assert len(waits) == 2 and min(waits) > 60 and len(hook.received) == len(service.received) == 1


@on_linux
@pytest.mark.parametrize(
    ("system", "bundle", "is_trusted"),
    [("other", None, False), ("own", None, True), ("other", "own", True), ("own", "other", False)],
)
def test_the_systems_certificates_are_trusted_unless_a_bundle_is_named(
    firm, secure, tmp_path, monkeypatch, system, bundle, is_trusted
):
    authorities = {"own": secure.authority, "other": str(invent_authority(tmp_path / "other")[0])}
    monkeypatch.setenv("SSL_CERT_FILE", authorities[system])
    if bundle:
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", authorities[bundle])
    firm.add_to_firm(f'[alerts]\nwebhook = "{secure.address}"\nto.chat.address = "jsons://{secure.host}"\n')
    sent = tell(firm, "One")
    if is_trusted:
        assert sent.count == 2 and download(secure.address, {}, timeout=60, retries=0).data == b"ok"
    else:
        assert ["certificate could not be verified" in failure.problem for failure in sent.failures] == [True, True]
        with pytest.raises(RequestError, match="certificate could not be verified"):
            download(secure.address, {}, timeout=60, retries=0)


@on_linux
def test_they_are_trusted_through_a_proxy_too(firm, secure, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", secure.authority)
    firm.add_to_firm(f'alerts.to.chat.address = "jsons://{secure.host}"\n')
    with proxy_to(secure) as proxy:
        for variable, value in (("https_proxy", f"http://{proxy.host}"), ("no_proxy", ""), ("NO_PROXY", "")):
            monkeypatch.setenv(variable, value)
        assert tell(firm, "One").count == 1 and download(secure.address, {}, timeout=60, retries=0).data == b"ok"
    assert proxy.asked == 2


def fail(firm, error, months=(FEBRUARY,)):
    with pytest.raises(type(error)), reporting_failures(firm.workspace, "run"):  # noqa: SIM117
        with watched_run(firm.workspace, "run", months):
            raise error


def test_a_crash_is_told_once_without_its_text_and_clears_when_its_month_succeeds(firm, hook):
    for error in (KeyError("member 0042"), KeyError("member 0043"), UsageError("no"), KeyboardInterrupt()):
        fail(firm, error)
    [told] = hook.received
    assert told["text"].startswith("The monthly run for 2022-02 failed. It stopped with KeyError.")
    assert "0042" not in json.dumps(told)
    assert [each["text"] for each in firm("status", "--json").json["alerts"]] == [told["text"]]
    for month, expected in ((JANUARY, ["run_failed"]), (FEBRUARY, ["run_failed", "cleared"])):
        with watched_run(firm.workspace, "run", [month]):
            pass
        assert kinds(hook) == expected


@pytest.mark.parametrize("broken", ["name = ", 'name = "Firm"\n[alert]\n', 'name = "Firm"\n[alerts]\nwebhok = 1\n'])
def test_broken_settings_are_told_to_the_last_good_destinations(firm, hook, broken):
    tell(firm)
    (firm.root / "fundline.toml").write_text(broken)
    assert [firm("alerts").status, firm("alerts").status] == [0, 0]
    [told] = hook.received
    assert told["firm"] == "Invented Firm" and "failed. fundline.toml: " in told["text"]


def test_a_damaged_store_does_not_stop_the_alert(firm, hook):
    (firm.root / "store").mkdir()
    (firm.root / "store/format.json").write_text("")
    for _ in range(2):
        fail(firm, Refusal(Finding("is never reached", "")))
    [told] = hook.received
    assert "store/format.json: is missing or damaged" in told["text"]


def test_a_killed_run_is_told_of_and_a_live_one_is_not(firm, hook):
    script = """if True:
        import pathlib, sys
        from fundline.pipelines.alerting.failures import watched_run
        from fundline.pipelines.workspace.paths import Workspace
        with watched_run(Workspace.at(pathlib.Path(sys.argv[1])), "run"):
            print(flush=True)
            input()
    """
    with subprocess.Popen([sys.executable, "-c", script, firm.root], stdin=-1, stdout=-1) as run:
        assert run.stdout.readline()
        assert firm("alerts", "--json").json["alerts"] == []
        run.kill()
    assert "It was killed" in firm("status").out and hook.received == []
    assert [firm("alerts", "--json").json["sent"] for _ in range(2)] == [1, 0]
    assert "It was killed" in hook.received[0]["text"]


def test_a_refresh_that_fails_goes_quiet_or_stops_is_told_of(firm, hook):
    with web_server() as publisher:
        firm.add_to_firm(f'[refresh]\nretries = 0\nsources.cash = "{publisher.address}/SECRET"\n')
        publisher.answers += [(404, None)] * 2
        publisher.body = b"date,series,value\n2021-12-31,invented,1\n"
        for _ in range(4):
            refresh_and_tell(firm.workspace)
    assert kinds(hook) == ["refresh_failed", "cleared", "refresh_stale"] and "SECRET" not in str(hook.received)
    assert "has nothing after 2021-12-31" in hook.received[2]["text"]
    (firm.root / "store/refreshed_at.json").write_text('"2022-01-05T07:00:00+00:00"')
    firm("alerts")
    assert hook.received[3]["text"].startswith("Market data has not been refreshed since 2022-01-05")


def test_the_daemon_rests_a_destination_that_keeps_failing(firm, hook, monkeypatch):
    start = time.time()
    hook.answers += [(500, None)] * 2
    asked = []
    for seconds in (0, 600, 900, 1300):
        monkeypatch.setattr(
            "fundline.pipelines.alerting.outbox.time", SimpleNamespace(time=lambda s=seconds: start + s)
        )
        monkeypatch.setattr("fundline.pipelines.alerting.dispatch._SECONDS_FOR_A_TICK", 10_000)
        with open_alerts(firm.workspace) as alerts:
            alerts.add_problems([Problem("overdue", "", "One", "Look.")])
            alerts.deliver_briefly()
        asked.append(hook.asked)
    assert asked == [1, 2, 2, 3] and kinds(hook) == ["overdue"]
