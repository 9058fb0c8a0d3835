import re

import duckdb
import pytest
from pytest import approx

from fundline import sql
from fundline.models.lineage.measures import HEADLINES
from support.workspaces import MEMBERS, MONTHS, START, TERMS


@pytest.fixture
def rows(published):
    with duckdb.connect(published.root / "warehouse.duckdb", read_only=True) as warehouse:
        yield lambda statement: warehouse.sql(statement).fetchall()


def test_the_inputs_can_be_queried(rows):
    assert rows("SELECT count(*) FROM curves") == [(2 * len(MONTHS) * len(TERMS),)]
    assert rows("SELECT count(*) FROM series WHERE series = 'rpi'") == [(len(MONTHS),)]
    assert rows("SELECT scheme, date, sum(market_value) FROM asset_statements GROUP BY ALL") == [("one", START, 7e6)]
    given = [{"tranche": name, "pension": MEMBERS[0][f"pension_{name}"]} for name in ("old", "new")]
    assert rows('SELECT member_id, extract_date, pensions FROM members WHERE "row" = 2') == [("000", START, given)]
    assert rows("SELECT count(*) FROM files") == [(10,)]


def test_the_summaries_are_the_figures(rows, published):
    f = published.month("2022-01")
    assert rows("SELECT basis, assets, vested_benefits_index, estimate FROM solvency WHERE date = '2022-01-31'") == [
        ("gilts", f("assets"), f("vested_benefits_index", "gilts"), True)
    ]
    [(ratio, level)] = rows("SELECT assets / liability, funding_level FROM funding WHERE date = '2022-01-31'")
    assert ratio == approx(level) == f("funding_level", "gilts")


def test_every_figure_has_inputs_and_every_input_is_stored(rows):
    assert rows("SELECT measure FROM figures ANTI JOIN edges ON node = id") == []
    assert rows("FROM edges ANTI JOIN history.figures ON input = id ANTI JOIN history.sources s ON input = s.id") == []


def test_the_file_is_in_the_format_that_older_clients_read(published):
    # The header's version number, as DuckDB documents it: 64 is read by 1.0 and later.
    assert int.from_bytes((published.root / "warehouse.duckdb").read_bytes()[12:20], "little") == 64


def test_every_measure_that_a_mart_reads_from_the_headlines_is_declared_as_one():
    measures_by_view = {}
    for script in sql.scripts("marts").values():
        for view, query in re.findall(r"CREATE OR REPLACE VIEW (\S+) AS(.*?);", script, re.DOTALL):
            if re.search(r"\bhistory\.(current_)?headlines\b", query):
                tests = re.findall(r"\bmeasure (?:= '\w+'|IN \([^)]*\))", query)
                assert len(tests) == len(re.findall(r"\bmeasure\b", query)), f"{view} picks measures in another way"
                measures_by_view[view] = set(re.findall(r"'(\w+)'", " ".join(tests)))
    assert all(measures_by_view[view] for view in ("solvency", "funding", "firm_index"))
    for view, measures in measures_by_view.items():
        assert measures <= HEADLINES.keys(), f"{view} would have a column of nulls"
