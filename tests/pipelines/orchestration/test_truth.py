"""What Dagster shows of runs, months and checks is what the warehouse has."""

import os
import re
import shutil
import signal
from functools import partial

import dagster as dg
import pytest

from fundline.pipelines.orchestration.definitions import definitions, workspace_definitions
from fundline.pipelines.orchestration.launch import open_instance
from fundline.pipelines.workspace.clock import latest_complete_month
from fundline.pipelines.workspace.paths import Workspace
from support.dagster_runs import last_run, materialize, states, summaries
from support.forked import Forked, killed_at
from support.workspaces import MONTHS, REPOSITORY, SCHEME, Firm

DONE, FAILED = "MATERIALIZED", "FAILED"
TABLES = ("gilt_curves", "index_yields_and_dividends", "prices", "membership_extracts", "asset_statements")
RELEASED = ("market_data", "scheme_data", "figures", "alerts", "reports")


def verdicts(firm, asset, check):
    """The last run's verdict on each month."""
    with open_instance(Workspace.at(firm.root)) as instance:
        logged = instance.all_logs(last_run(firm).run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    evaluations = [entry.dagster_event.event_specific_data for entry in logged]
    wanted = dg.AssetCheckKey(dg.AssetKey(asset), check)
    return {each.partition: each.passed for each in evaluations if each.asset_check_key == wanted}


def first_partition(firm):
    return definitions(Workspace.at(firm.root)).resolve_assets_def("figures").partitions_def.get_partition_keys()[0]


def test_a_range_fails_with_only_its_published_months_done(firm):
    for curve in ("nominal", "real"):
        firm.curves(curve, months=MONTHS[:15])  # to January 2022
    assert firm.run("2022-01", "2022-02", reports=True).status == 1
    assert last_run(firm).is_failure
    for asset in ("gilt_curves", "market_data", "figures", "firm_index", "alerts", "reports"):
        assert states(firm, asset, "2022-01", "2022-02") == [DONE, FAILED], asset
    assert states(firm, "membership_extracts", "2022-01", "2022-02") == [DONE, DONE]
    assert verdicts(firm, "figures", "published") == {"2022-01": True, "2022-02": False}
    assert {figure["date"] for figure in firm.figures("--scheme", "one")} == {"2022-01-31"}
    assert (firm.root / "output/2022-01/one/valuation.html").exists()


def test_a_month_is_not_done_while_any_scheme_is_held_back_or_not_run(rerun):
    other = rerun.copy_scheme("two", SCHEME.replace("65", "650"))
    assert rerun.run("2022-01").status == 1
    assert last_run(rerun).is_failure and states(rerun, "figures", "2021-12", "2022-01") == [DONE, FAILED]

    assert rerun("run", "--month", "2022-01", "--scheme", "one", "--no-reports").status == 0
    assert last_run(rerun).is_success and states(rerun, "figures", "2022-01") != [DONE]
    assert verdicts(rerun, "figures", "published") == {"2022-01": False}

    (other / "scheme.toml").write_text(SCHEME)
    assert rerun.run("2022-01").status == 0
    assert last_run(rerun).is_success and states(rerun, "figures", "2022-01") == [DONE]


def test_a_healthy_month_passes_every_check_despite_warnings_and_shows_its_tables(firm):
    result = materialize(firm)
    checks = result.get_asset_check_evaluations()
    assert result.success and all(each.passed and each.partition == "2022-01" for each in checks)
    assert any(each.metadata["warnings"].value for each in checks)
    shown = summaries(result)
    assert shown.keys() == {*TABLES, *RELEASED, "firm_index"}
    for table in (*TABLES, "figures", "firm_index"):
        rows = firm("sql", f"FROM {shown[table]['dagster/table_name'].value}", "--json").json
        assert shown[table]["dagster/row_count"].value == len(rows), table
        assert [column.name for column in shown[table]["dagster/column_schema"].value.columns] == list(rows[0])


def test_the_released_assets_can_be_selected_alone(firm, published):
    result = materialize(firm, *RELEASED)
    assert result.success and summaries(result).keys() == set(RELEASED)
    assert firm.figures() == published.figures("--month", "2022-01")


def test_the_ingesting_assets_publish_no_figure_and_fail_without_data(firm):
    assert summaries(materialize(firm, *TABLES)).keys() == set(TABLES)
    assert firm("sql", "FROM gilt_curves WHERE date = '2022-01-31'", "--json").json
    assert not list(firm.root.glob("store/runs/*"))
    for asset, month in (("gilt_curves", "2023-06"), ("firm_index", "2022-01"), ("reports", "2022-01")):
        result = materialize(firm, asset, month=month)
        assert not result.success and not summaries(result), asset


def test_a_workspace_with_no_scheme_loads_and_its_run_fails(firm):
    shutil.rmtree(firm.scheme)
    latest = f"{latest_complete_month():%Y-%m}"
    assert first_partition(firm) == latest
    assert not materialize(firm, month=latest).success


def test_partitions_start_at_the_first_extract_or_published_month(rerun):
    assert "has no extract before 2021-12-31" in rerun.run("2021-11").err
    assert first_partition(rerun) == "2021-12"
    earlier = rerun.extract.rename(rerun.extract.with_name("2021-06-15.csv"))
    assert first_partition(rerun) == "2021-06"
    assert states(rerun, "figures", "2021-06", "2021-12") == [None, DONE]
    earlier.rename(earlier.with_name("2022-02-28.csv"))
    assert first_partition(rerun) == "2021-12"


@pytest.mark.skipif(os.name != "posix", reason="it needs SIGKILL")
def test_a_killed_run_is_failed_by_the_next(rerun):
    while_valuing = partial(killed_at, "os.mkdir .*store/scratch/.*/runs")
    status, said = Forked("run", "-w", rerun.root, "--month", "2022-03", "--no-reports", within=while_valuing).ended()
    assert status == -signal.SIGKILL, said
    assert states(rerun, "figures", "2022-03") == ["IN_PROGRESS"]
    assert materialize(rerun, "prices").success
    assert states(rerun, "figures", "2022-03") == [FAILED]


def test_two_workspaces_run_beside_a_firms_own_assets_on_its_own_instance(firm, tmp_path, monkeypatch):
    shutil.rmtree(firm.root / "store/dagster")
    leeds = Firm(shutil.copytree(firm.root, tmp_path / "leeds"))
    home = tmp_path / "their_home"
    home.mkdir()
    (home / "dagster.yaml").write_text(settings := "telemetry:\n  enabled: false\n")
    monkeypatch.setenv("DAGSTER_HOME", str(home))

    page = (REPOSITORY / "docs/dagster.md").read_text("utf-8")
    [example] = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    example = example.replace('"/srv/london"', repr(str(firm.root))).replace('"/srv/leeds"', repr(str(leeds.root)))
    exec(example, names := {})

    @dg.asset(required_resource_keys={"run"})
    def figures():
        """It has names that Fundline might have taken."""

    theirs = dg.Definitions(
        assets=[figures],
        jobs=[dg.define_asset_job("monthly", [figures]), dg.define_asset_job("refresh", [figures])],
        resources={"run": "theirs", "io_manager": dg.mem_io_manager},
        executor=dg.multiprocess_executor,
    )
    merged = dg.Definitions.merge(names["defs"], theirs)
    dg.Definitions.validate_loadable(merged)
    assert merged.resolve_schedule_def("leeds_every_month").job_name == "leeds_monthly"
    with dg.DagsterInstance.get() as instance:
        job = merged.resolve_job_def("leeds_monthly")
        result = job.execute_in_process(instance=instance, partition_key="2022-01")
    assert {key.split("/")[0] for key in summaries(result)} == {"leeds"}
    assert leeds.figures() and not list(firm.root.glob("store/runs/*"))
    assert os.environ["DAGSTER_HOME"] == str(home) and (home / "dagster.yaml").read_text() == settings
    assert not (leeds.root / "store/dagster").exists()
    with pytest.raises(ValueError, match="must start with a letter"):
        workspace_definitions(firm.root, name="new york")


def test_no_private_name_of_dagsters_is_used():
    private = re.compile(r"\b(dagster|dg)(\.\w+)*\._[a-z]|\b(from|import) dagster(\.|_)|from dagster import")
    for path in (REPOSITORY / "pipelines").rglob("*.py"):
        assert not private.search(path.read_text("utf-8")), path
