"""The ingesting steps alone, on the invented firm, with the warehouse read as an analyst would read it."""

import math
import shutil
import zipfile
from datetime import date

import duckdb
import pytest
from pytest import approx

from fundline.checks.findings import errors
from fundline.pipelines.monthly import ingest_market, ingest_schemes
from fundline.pipelines.monthly.scope import make_scope
from fundline.pipelines.monthly.survey import survey_schemes
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import ingested, warehouse
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace
from support.workspaces import INTEREST, MEMBERS, MONTHS, REPOSITORY, START, TERMS, Firm, edit

ROW_COUNTS = {
    "gilt_curves": 2 * len(MONTHS) * len(TERMS),
    "index_yields_and_dividends": 2 * len(MONTHS),
    "prices": len(MONTHS),
    "membership_extracts": len(MEMBERS),
    "asset_statements": 3,
}
JANUARY, FEBRUARY = date(2022, 1, 31), date(2022, 2, 28)


def ingest(firm, *names, months=(START,), with_survey=False):
    workspace = Workspace.at(firm.root)
    store = Store.of(workspace)
    results = {}
    with store.locked():
        data = FirmData(workspace, store)
        scope = make_scope(data, months, named_schemes=(), only_changed=False)
        with data.workers() as workers:
            survey = survey_schemes(data, workers, scope) if with_survey else None
            for name in names or ROW_COUNTS:
                if name in ("membership_extracts", "asset_statements"):
                    results[name] = getattr(ingest_schemes, f"ingest_{name}")(data, workers, scope, survey)
                else:
                    results[name] = getattr(ingest_market, f"ingest_{name}")(data, scope)
    return results


def rows(firm, statement):
    with duckdb.connect(firm.root / "warehouse.duckdb", read_only=True) as connection:
        return connection.sql(statement).fetchall()


def row_counts(firm):
    return {table: rows(firm, f"SELECT count(*) FROM {table}")[0][0] for table in ROW_COUNTS}


def files_written(firm):
    paths = [firm.root / "warehouse.duckdb", *(firm.root / "store").rglob("*")]
    return {path: path.stat().st_mtime_ns for path in paths if path.is_file() and path.name != "lock"}


@pytest.fixture(scope="module")
def ingested_once(tmp_path_factory):
    firm = Firm(tmp_path_factory.mktemp("ingested")).create()
    return firm, ingest(firm)


@pytest.fixture
def loaded(ingested_once, tmp_path):
    return Firm(shutil.copytree(ingested_once[0].root, tmp_path / "copy"))


def test_the_checked_data_can_be_queried_before_any_figure(ingested_once):
    firm, results = ingested_once
    assert row_counts(firm) == ROW_COUNTS
    assert rows(firm, "SELECT DISTINCT rate FROM gilt_curves WHERE curve = 'nominal'") == [
        (approx(math.log(1 + INTEREST)),)
    ]
    total = firm("sql", "--json", "SELECT verdict, sum(market_value) AS total FROM asset_statements GROUP BY ALL")
    assert total.json == [{"verdict": "passed", "total": 7e6}]
    assert firm("sql", "--json", "SELECT count(*) AS n FROM prices").json == [{"n": len(MONTHS)}]
    for mart, count in {"curves": ROW_COUNTS["gilt_curves"], "members": len(MEMBERS), "figures": 0, "runs": 0}.items():
        assert rows(firm, f"SELECT count(*) FROM {mart}") == [(count,)]
    assert firm("status").status == 0
    assert "nothing is published" in firm("verify").err

    for name, result in results.items():
        assert (result.tables[0].name, result.tables[0].row_count, result.months) == (name, ROW_COUNTS[name], (START,))
        for table in result.tables:
            assert [column[:2] for column in table.columns] == [row[:2] for row in rows(firm, f"DESCRIBE {table.name}")]
            assert table.description and all(column.description for column in table.columns)


@pytest.mark.parametrize("name", ["prices", "membership_extracts", "asset_statements"])
def test_a_step_alone_loads_only_its_own_kind(loaded, name):
    shutil.rmtree(loaded.root / "store/ingested")
    shutil.rmtree(loaded.root / "store/archive")
    (loaded.root / "warehouse.duckdb").unlink()
    ingest(loaded, name)
    assert row_counts(loaded) == dict.fromkeys(ROW_COUNTS, 0) | {name: ROW_COUNTS[name]}
    archived = [path.read_bytes() for path in (loaded.root / "store/archive").iterdir()]
    assert (loaded.extract.read_bytes() in archived) == (name == "membership_extracts")
    assert ((loaded.scheme / "assets.csv").read_bytes() in archived) == (name == "asset_statements")


def test_nothing_new_writes_nothing_and_new_data_does_not_rebuild_the_warehouse(loaded):
    ingest(loaded, with_survey=True)  # the workspace has moved, and has had no survey
    before = files_written(loaded)
    ingest(loaded)
    ingest(loaded, with_survey=True)
    assert files_written(loaded) == before

    edit(loaded.scheme / "assets.csv", "3000000.0", "3100000.0")
    ingest(loaded, with_survey=True)
    assert rows(loaded, "SELECT sum(market_value) FROM asset_statements") == [(7.1e6,)]
    warehouse_file = loaded.root / "warehouse.duckdb"
    assert files_written(loaded)[warehouse_file] == before[warehouse_file]
    assert not (loaded.root / "store/runs").exists()


def test_market_data_is_loaded_as_corrected_and_a_refused_number_is_blank(loaded):
    equities = loaded.market / "equities.csv"
    edit(equities, f"{JANUARY},equity_dividend_yield,0.0292", f"{JANUARY},equity_dividend_yield,oops")
    edit(equities, f"{FEBRUARY},equity_dividend_yield,0.0292", f"{FEBRUARY},equity_dividend_yield,0.0922")
    correction = 'series = "equity_dividend_yield"\nmonth = "2022-02"\nwas = 0.0922\nvalue = 0.0293\nreason = "Typo"'
    (loaded.root / "decisions.toml").write_text(f"[[correct]]\n{correction}\n")
    no_data = date(2023, 4, 30)
    results = ingest(loaded, "index_yields_and_dividends", "prices", months=(JANUARY, FEBRUARY, no_data))

    statement = "SELECT value, verdict FROM index_yields_and_dividends WHERE series LIKE '%yield' AND date = '{}'"
    assert rows(loaded, statement.format(JANUARY)) == [(None, "refused")]
    assert rows(loaded, statement.format(FEBRUARY)) == [(0.0293, "warning")]  # it follows a gap
    by_month = results["index_yields_and_dividends"].findings_by_month
    assert [len(errors(findings)) for findings in by_month.values()] == [1, 0, 0]
    assert not errors(results["prices"].findings)
    assert results["prices"].months == (JANUARY, FEBRUARY)


def test_an_error_that_refuses_all_market_data_leaves_no_number(loaded):
    correction = 'series = "cpi"\nmonth = "2022-02"\nwas = 1\nvalue = 2\nreason = "There is no such series"'
    (loaded.root / "decisions.toml").write_text(f"[[correct]]\n{correction}\n")
    result = ingest(loaded, "gilt_curves")["gilt_curves"]
    assert result.months == () and errors(result.findings)
    assert rows(loaded, "SELECT DISTINCT rate, verdict FROM gilt_curves") == [(None, "refused")]


@pytest.mark.parametrize("with_survey", [False, True])
def test_a_bad_extract_is_absent_and_a_bad_statement_is_marked(loaded, with_survey):
    born = str(MEMBERS[0]["date_of_birth"])
    later = loaded.extract.with_stem(str(JANUARY))
    later.write_text(loaded.extract.read_text().replace(born, "1950-02-30", 1))
    loaded.statements((START, "equities", 7e6), (FEBRUARY, "equities", 7e9))
    results = ingest(loaded, months=(START, JANUARY, FEBRUARY), with_survey=with_survey)

    assert rows(loaded, "SELECT DISTINCT extract_date FROM membership_extracts") == [(START,)]
    assert rows(loaded, "SELECT verdict FROM extracts ORDER BY extract_date") == [("warning",), ("refused",)]
    assert rows(loaded, "SELECT verdict FROM asset_statements ORDER BY date") == [("passed",), ("refused",)]
    assert results["membership_extracts"].months == (START,)
    assert results["asset_statements"].months == (START, JANUARY)
    assert [bool(errors(each)) for each in results["asset_statements"].findings_by_month.values()] == [0, 0, 1]
    assert errors(results["membership_extracts"].findings)
    assert "1950-02-30" not in repr(results) + repr(rows(loaded, "FROM extracts"))


def test_another_months_extract_stays_only_while_it_is_unchanged(loaded):
    shutil.copy(loaded.extract, loaded.extract.with_stem(str(JANUARY)))
    dates = "SELECT DISTINCT extract_date FROM membership_extracts ORDER BY 1"
    ingest(loaded, "membership_extracts", months=(JANUARY,))
    assert rows(loaded, dates) == [(START,), (JANUARY,)]

    loaded.extract.write_text(loaded.extract.read_text() + "\n")
    ingest(loaded, "membership_extracts", months=(JANUARY,))
    assert rows(loaded, dates) == [(JANUARY,)]
    assert rows(loaded, f"SELECT verdict FROM extracts WHERE extract_date = '{START}'") == [("unchecked",)]

    loaded.add("not toml")
    result = ingest(loaded, "membership_extracts", months=(JANUARY,))["membership_extracts"]
    assert rows(loaded, dates) == [] and result.months == () and errors(result.findings)


def test_an_ingest_that_is_stopped_between_its_two_writes_leaves_the_old_table(loaded, monkeypatch):
    write_whole = ingested.write_whole

    def stop_at_the_table(path, *arguments):
        if path.suffix == ".parquet":
            raise KeyboardInterrupt
        write_whole(path, *arguments)

    loaded.rpi(MONTHS[:-1])
    monkeypatch.setattr(ingested, "write_whole", stop_at_the_table)
    with pytest.raises(KeyboardInterrupt):
        ingest(loaded, "prices")
    assert row_counts(loaded) == ROW_COUNTS
    assert not list(ingested.alterations(Store(loaded.root / "store")))


def test_a_damaged_table_is_read_again_though_the_survey_is_cached(loaded):
    ingest(loaded, with_survey=True)
    for table in loaded.root.glob("store/tables/[am]*/[0-9a-f][0-9a-f]*.parquet"):  # of assets and members
        table.write_bytes(b"damaged")
    ingest(loaded, with_survey=True)
    assert row_counts(loaded) == ROW_COUNTS


def test_a_lost_warehouse_is_rebuilt_before_any_run(loaded):
    (loaded.root / "warehouse.duckdb").unlink()
    assert loaded("sql", "FROM prices").status == 0
    assert row_counts(loaded) == ROW_COUNTS


def test_a_first_run_follows_an_ingest_and_verify_finds_an_altered_table(loaded):
    before_the_run = (loaded.root / "warehouse.duckdb").read_bytes()
    assert loaded.run("2021-12").status == 0
    assert rows(loaded, "SELECT run, (SELECT count(*) > 0 FROM figures) FROM runs") == [(1, True)]
    assert row_counts(loaded) == ROW_COUNTS
    (loaded.root / "warehouse.duckdb").write_bytes(before_the_run)  # a file that is late has not been edited
    assert loaded("verify").status == 0

    (loaded.root / "store/ingested/prices.parquet").write_bytes(b"damaged")
    result = loaded("verify")
    assert result.status == 1 and "store/ingested/prices.parquet" in result.err
    (loaded.root / "store/ingested/prices.parquet").unlink()
    ingest(loaded)
    assert row_counts(loaded) == ROW_COUNTS
    assert loaded("verify").status == 0


def test_a_workspace_of_the_first_release_can_be_ingested(tmp_path):
    with zipfile.ZipFile(REPOSITORY / "tests/stored/format-1.zip") as zipped:
        zipped.extractall(tmp_path)
    firm = Firm(tmp_path)
    store = Store(tmp_path / "store")
    figures, runs = firm.figures(), store.runs()
    assert firm("sql", "--json", "SELECT DISTINCT verdict FROM asset_statements").json == [{"verdict": "unchecked"}]
    ingest(firm)
    assert row_counts(firm) == ROW_COUNTS
    assert rows(firm, "SELECT DISTINCT verdict FROM asset_statements") == [("passed",)]
    assert (firm.figures(), store.runs(), warehouse.lost_runs(store)) == (figures, runs, [])
    assert firm("verify").status == 0


def test_a_renamed_scheme_is_shown_once(loaded):
    assert loaded.run("2021-12").status == 0
    loaded.settings.write_text('formerly = ["one"]\n' + loaded.settings.read_text())
    loaded.scheme.rename(loaded.scheme.with_name("two"))
    ingest(loaded)
    assert row_counts(loaded) == ROW_COUNTS
    assert rows(loaded, "SELECT DISTINCT scheme, verdict FROM asset_statements") == [("two", "passed")]


def test_an_erased_extract_goes_at_once_though_another_scheme_has_the_same_file(loaded):
    loaded.copy_scheme("two", loaded.settings.read_text())
    ingest(loaded)
    assert loaded.run("2021-12").status == 0
    shutil.rmtree(loaded.scheme)
    result = loaded("erase", "--scheme", "one", "--by", "Invented Officer", "--reason", "It has left", "--yes")
    assert result.status == 0, result.err
    for mart in ("membership_extracts", "members"):
        assert rows(loaded, f"SELECT scheme, count(*) FROM {mart} GROUP BY ALL") == [("two", len(MEMBERS))]
