import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request

import pytest

from support.manual import blocks, page, typed
from support.workspaces import COMMAND, HEADINGS, MONTHS, START, Firm, edit, fundline

# Any use of the network from Python, even a name look-up, ends the process.
OFFLINE = """
import os, sys
def guard(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname", "socket.sendto"):
        os.write(2, f"network use: {event} {arguments}".encode())
        os._exit(9)
sys.addaudithook(guard)
from fundline.pipelines.cli.main import main
sys.exit(main())
"""


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [COMMAND, "--help"], env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "demo" in done.stdout and "argparse" in imported
    assert not imported & {"dagster", "duckdb", "polars", "numpy", "pandas", "pydantic", "great_expectations"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--month", "2022-13"), "write it as 2022-09"),
        (("--month", "2999-01"), "has not ended"),
        (("--from", "2022-03", "--to", "2022-01"), "--from is after --to"),
        (("--month", "2022-01", "--to", "2022-03"), "not both"),
        (("--mnth", "2022-01"), "Did you mean --month?"),
        (("2022-01",), "Did you mean --month 2022-01?"),
        (("--month", "2022-01", "--scheme", "../one"), "there is no scheme '../one'"),
    ],
)
def test_wrong_usage(published, arguments, message):
    result = published("run", *arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_a_mistyped_command():
    assert "there is no 'stauts'. Did you mean status?" in fundline("stauts").err
    assert "Did you mean backtest?" in fundline("study", "back-test").err
    bare = fundline()
    assert bare.status == 2 and "make a workspace" in bare.err
    assert fundline("help", "run").out == fundline("run", "--help").out != ""


def test_beside_or_inside_a_workspace(tmp_path):
    root = tmp_path / "firm"
    assert fundline("init", root).status == 0
    for folder in (tmp_path, root / "schemes/example/members"):
        assert f"The nearest is {root}." in fundline("run", "-w", folder).err


def test_a_run_with_no_month_says_which_it_took(firm):
    message = firm("run", "--no-reports").err
    assert "No month was named, so this ran last month" in message and "`fundline status -w " in message


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("Cash Flows 2022.csv", "rename it cashflows.csv"),
        ("2022-12-31.xlsx", "move it to members/"),
        ("decisions.toml.txt", "Rename it decisions.toml"),
    ],
)
def test_a_file_that_would_go_unread_is_pointed_out(firm, name, remedy):
    for each in (name, "notes.txt", "assets (old).csv"):
        (firm.scheme / each).write_text("")
    message = firm("check", "--month", "2021-12").err
    assert message.count("is not read") == 1 and remedy in message


def test_a_run_warns_of_that_and_of_a_margin_in_percent(firm):
    (firm.scheme / "cash_flow.csv").write_text("")
    edit(firm.settings, "real_salary_growth = 0.01", "real_salary_growth = 0.1")
    result = firm.run("2021-12")
    assert result.status == 0 and "rename it cashflows.csv" in result.err
    assert "real_salary_growth is 10% a year" in result.err and "write 0.001" in result.err


def test_outside_a_workspace(tmp_path):
    result = fundline("run", "-w", tmp_path)
    assert result.status == 1
    assert "fundline init" in result.err
    assert list(tmp_path.iterdir()) == []


def test_init_gives_a_skeleton_that_runs_once_it_has_data(tmp_path, published):
    made = fundline("init", tmp_path)
    assert made.status == 0
    firm, scheme = Firm(tmp_path), tmp_path / "schemes/example"
    assert "holds no extract" in firm.run("2021-12").err
    for path in published.market.iterdir():
        (firm.market / path.name).write_bytes(path.read_bytes())
    headings = HEADINGS.replace("pension_old,pension_new", "date_left,pension_pre97,pension_post97,pension_post09")
    assert headings.replace("salary,date_left", "date_left,salary") in made.out
    members = [
        "1,pensioner,F,1950-01-01,,,,2000,2000,1000",
        "2,active,M,1955-06-01,2010-01-01,30000,,,,",
        "3,deferred,F,1954-06-01,,,2005-01-01,900,700,",
        "4,dependant,F,2001-01-01,,,,,,800",
    ]
    (scheme / f"members/{START}.csv").write_text("\n".join([headings, *members, ""]))
    (firm.market / "cpi.csv").write_text((firm.market / "rpi.csv").read_text().replace("CHAW", "D7BT"))
    (scheme / "assets.csv").write_text(f"date,asset_class,market_value\n{START},cash,90000\n")
    result = firm("run", "--month", "2021-12", "--no-reports", "--json")
    assert result.json["valuations"] == [
        {"scheme": "example", "date": "2021-12-31", "published": True, "changed": True}
    ]
    assert result.err.count("still has the placeholder name") == 2
    assert "waive check" not in result.err and "warning: schemes/example/members" not in result.err
    assert "may be placeholders too" in firm("sql", "SELECT problem FROM findings", "--csv").out  # so in its report
    for command in ("init", "demo"):
        assert "left as it is" in fundline(command, tmp_path).err
    assert "90000" in (scheme / "assets.csv").read_text()


def test_the_demo_runs_with_no_network_and_leaves_home_alone(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    surroundings = os.environ | {"HOME": str(home), "DAGSTER_HOME": str(home), "PATH": os.defpath}
    done = subprocess.run(
        [sys.executable, "-c", OFFLINE, "demo"], cwd=tmp_path, env=surroundings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr and len(done.stdout.splitlines()) < 25
    firm = Firm(tmp_path / "fundline-demo")
    assert done.stdout.splitlines()[-1] == f"Report: {firm.root / 'output/2025-12/index.html'}"
    level = firm.month("2025-12", "kiln")("funding_level", "gilts")
    assert f"{level:.2%}" in done.stdout
    assert len(firm.figures("--measure", "vested_benefits_index")) == 3 * 16 + 7 * 13
    assert [b"Invented data" in page for page in firm.pages().values()] == [True] * (1 + 10 * 3)
    assert list(home.iterdir()) == []

    breaches = firm("sql", "SELECT scheme, trigger, count(*) FROM breaches GROUP BY ALL", "--csv").out
    assert breaches.splitlines()[1:] == ["kiln,behind_plan,5"] and "kiln, behind plan, since August 2025" in done.stdout
    (query,) = [row for row in firm("warnings", "--from", "2024-09", "--json").json if row["severity"] == "warning"]
    assert (query["schemes"], query["check"]) == (["maltings"], "pension_change") and "maltings/members" in done.stdout
    before, after = (
        {name: firm.month(month, name) for name in ("kiln", "lantern")} for month in ("2025-07", "2025-09")
    )
    on_funding_basis = ("funding_level", "technical_provisions")
    falls = {name: before[name](*on_funding_basis) - after[name](*on_funding_basis) for name in before}
    assert falls["kiln"] > 2 * abs(falls["lantern"])  # only the second is well hedged

    monkeypatch.chdir(tmp_path)
    shown = [each for block in blocks(page("README")) for each in block.commands if "-w fundline-demo" in each]
    listing, trace, change, _ = shown  # the last serves the web interface
    figure = firm.month("2025-12", "kiln")("funding_level", "gilts", field="id")
    assert figure[:8] in typed(listing) and ".xlsx" in typed(trace.replace("ID", figure)) and "kiln" in typed(change)


def test_the_web_interface_shows_the_graph_and_runs_a_month_and_a_backfill(firm, published):
    for curve in ("nominal", "real"):
        firm.curves(curve, months=MONTHS[:16])  # to February 2022
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert "is not free" in firm("ui", "--port", port).err

    def ask(question):
        request = urllib.request.Request(
            f"http://127.0.0.1:{port}/graphql",
            json.dumps({"query": question}).encode(),
            {"Content-Type": "application/json"},
        )
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as response:
            return json.load(response)["data"]

    def eventually(attempt):
        for _ in range(600):
            try:
                if answer := attempt():
                    return answer
            except OSError:
                pass
            time.sleep(0.5)
        pytest.fail("the web interface did not answer")

    shutil.rmtree(firm.root / "store/dagster")  # the fixture's history has months whose figures it has removed
    serve = [COMMAND, "ui", "-w", firm.root]
    server = subprocess.Popen([*serve, "--port", str(port)])
    try:
        assets = eventually(
            lambda: ask(
                "{assetNodes {assetKey {path} isPartitioned groupName description repository {name location {name}}}}"
            )["assetNodes"]
        )
        assert {each["assetKey"]["path"][0] for each in assets} == {
            *("gilt_curves", "index_yields_and_dividends", "prices", "membership_extracts", "asset_statements"),
            *("market_data", "scheme_data", "figures", "firm_index", "alerts", "reports"),
        }
        assert all(each["isPartitioned"] and each["description"] for each in assets)
        assert {each["groupName"] for each in assets} == {"inputs", "valuation", "reporting"}
        repository = assets[0]["repository"]
        where = f'repositoryName: "{repository["name"]}", repositoryLocationName: "{repository["location"]["name"]}"'
        launch = f"""mutation {{launchRun(executionParams: {{selector: {{{where}, jobName: "monthly"}},
            executionMetadata: {{tags: [{{key: "dagster/partition", value: "2022-01"}}]}}}}) {{__typename}}}}"""
        assert ask(launch)["launchRun"]["__typename"] == "LaunchRunSuccess"

        def finished():
            status = ask("{runsOrError(limit: 1) {... on Runs {results {status}}}}")["runsOrError"]["results"][0][
                "status"
            ]
            return status in ("SUCCESS", "FAILURE") and status

        assert eventually(finished) == "SUCCESS"
        entries = "metadataEntries {label ... on TableMetadataEntry {table {records}}}"
        made = ask(f"{{assetNodes {{assetMaterializations(limit: 1) {{{entries}}}}}}}")["assetNodes"]
        told = {each["label"]: each for node in made for each in node["assetMaterializations"][0]["metadataEntries"]}
        assert {"coverage", "files refused", "held back", "breaches", "firm's report"} <= told.keys()
        (lowest,) = map(json.loads, told["lowest funding levels"]["table"]["records"])
        level = published.month("2022-01")("funding_level", "gilts")
        assert lowest["per cent at 2022-01-31"] == pytest.approx(100 * level, abs=0.05)

        backfill = ask("""mutation {launchPartitionBackfill(backfillParams: {partitionNames: ["2022-02", "2022-03"],
            assetSelection: [{path: ["figures"]}]}) {... on LaunchBackfillSuccess {backfillId}}}""")
        which = f'backfillId: "{backfill["launchPartitionBackfill"]["backfillId"]}"'

        def backfill_finished():
            answer = ask(f"{{found: partitionBackfillOrError({which}) {{... on PartitionBackfill {{status}}}}}}")
            return answer["found"]["status"] != "REQUESTED" and answer["found"]["status"]

        assert eventually(backfill_finished) == "COMPLETED_FAILED"
        ranges = "... on AssetCheckTimePartitionStatuses {ranges {status startKey endKey}}"
        node = ask(f"""{{node: assetNodeOrError(assetKey: {{path: ["figures"]}}) {{... on AssetNode {{
            partitionStats {{numMaterialized numFailed}}
            assetChecksOrError {{... on AssetChecks {{checks {{partitionStatuses {{{ranges}}}}}}}}}}}}}}}""")["node"]
        assert node["partitionStats"] == {"numMaterialized": 2, "numFailed": 1}
        (check,) = node["assetChecksOrError"]["checks"]
        verdicts = {tuple(each.values()) for each in check["partitionStatuses"]["ranges"]}
        assert verdicts == {("SUCCEEDED", "2022-01", "2022-02"), ("FAILED", "2022-03", "2022-03")}

        listed = "schedules {state: scheduleState {status}} sensors {state: sensorState {status}}"
        (unattended,) = ask(f"{{all: repositoriesOrError {{... on RepositoryConnection {{nodes {{{listed}}}}}}}}}")[
            "all"
        ]["nodes"]
        assert {each["state"]["status"] for kind in unattended.values() for each in kind} == {"STOPPED"}
        with socket.create_server(("127.0.0.1", 0)) as other:
            other_port = other.getsockname()[1]
        second = subprocess.run([*serve, "--daemon", "--port", str(other_port)], capture_output=True, timeout=120)
        assert second.returncode == 1 and b"only one daemon" in second.stderr
    finally:
        server.terminate()
        server.wait(60)
    assert firm.figures("--month", "2022-01") == published.figures("--month", "2022-01")
    assert {figure["date"] for figure in firm.figures("--scheme", "one")} == {"2022-01-31", "2022-02-28"}
