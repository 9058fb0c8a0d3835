"""Refused data yields no figure, however the graph is started, and harms nothing."""

import shutil
from pathlib import Path

import dagster as dg
import duckdb
import pytest

from support.dagster_runs import materialize, summaries
from support.derivations import searchable
from support.workspaces import MEMBERS, edit, extract_text

SECRET = "-73591.28"


def spoil(firm):
    """Gives one member a negative pension, which a check refuses."""
    firm.extract.write_text(extract_text([*MEMBERS[:-1], MEMBERS[-1] | {"pension_new": SECRET}]))


def test_a_refusal_leaves_what_was_published(rerun):
    figures, pages = rerun.figures(), rerun.pages()
    spoil(rerun)
    result = rerun.run("2022-02", "2022-03", reports=True)
    assert result.status == 1
    assert (
        f"schemes/one/members/2021-12-31.csv, row 49, column pension_new: is below 0\n    row 49: '{SECRET}'"
        in result.err
    )
    after = rerun.pages()
    assert b"Held back" in after.pop(Path("output/2022-03/index.html"))
    assert rerun.figures() == figures and after.keys() == pages.keys()
    for path, page in after.items():  # only the month that is held back changes, by gaining a banner
        assert b"Held back: do not rely" in page if "2022-02" in path.parts else page == pages[path]
    assert "one is held back for 2022-02, so its figures are from earlier data" in rerun("figures").err
    with duckdb.connect(rerun.root / "warehouse.duckdb", read_only=True) as warehouse:
        stored = warehouse.sql("""SELECT DISTINCT kind, "rows", "values" FROM findings WHERE severity = 'error'""")
        assert stored.fetchall() == [("contract", [49], [SECRET])]
        states = warehouse.sql("SELECT published, held_back FROM valuations ORDER BY date").fetchall()
        assert states == [(True, False), (True, False), (True, True), (False, True)]


def test_both_kinds_of_check_appear_in_dagster(firm):
    spoil(firm)
    firm.curves("real", change=lambda rates: rates.update({month: [45] * 50 for month in rates}))
    checks = {
        (each.asset_key.to_user_string(), each.check_name): each
        for each in materialize(firm).get_asset_check_evaluations()
    }
    failed = {name for name, each in checks.items() if not each.passed and each.severity == dg.AssetCheckSeverity.ERROR}
    assert failed == {
        *(("membership_extracts", "accepted"), ("scheme_data", "contract")),
        *(("gilt_curves", "accepted"), ("market_data", "plausibility")),
        ("figures", "published"),
    }
    assert checks["market_data", "contract"].passed
    assert "row 49" in checks["scheme_data", "contract"].metadata["findings"].value[0]


@pytest.mark.parametrize("upstream_first", [True, False])
def test_running_only_the_downstream_assets_does_not_get_round_a_check(firm, upstream_first):
    if upstream_first:
        assert materialize(firm, "market_data", "scheme_data").success
    spoil(firm)
    assert not materialize(firm, "figures", "reports").success
    assert firm.figures() == []
    assert [(path.name, b"data-figure=" in page) for path, page in firm.pages().items()] == [("index.html", False)]


def test_the_downstream_assets_alone_do_publish_good_data(firm, published):
    materialize(firm, "figures")
    assert firm.figures() == published.figures("--month", "2022-01")


def test_reports_and_alerts_can_be_run_without_the_figures(firm):
    assert firm.run("2022-01").status == 0
    figures = firm.figures()
    result = materialize(firm, "alerts", "reports")
    assert summaries(result)["reports"]["rendered"].value == len(firm.pages()) == 4
    assert firm.figures() == figures


def test_one_bad_scheme_is_named_and_members_values_stay_out_of_logs_and_pages(firm):
    other = shutil.copytree(firm.scheme, firm.scheme.with_name("two"))
    (other / "members" / firm.extract.name).write_text(
        extract_text([*MEMBERS[:-1], MEMBERS[-1] | {"pension_new": 612345.67}])
    )
    spoil(firm)
    result = firm.run("2022-01", reports=True)
    assert result.status == 1
    assert SECRET in result.err and "612345.67" in result.err
    assert {figure["scheme"] for figure in firm.figures()} == {"two", None}
    index = (firm.root / "output/2022-01/index.html").read_text(encoding="utf-8")
    assert ">one<" in index and "Held back" in index and "row 49" in index
    logs = b"".join(path.read_bytes() for path in (firm.root / "store/dagster").rglob("*") if path.is_file())
    assert b"row 49" in logs
    for text in (logs, *map(searchable, firm.pages().values())):
        assert b"73591" not in text and b"612345" not in text and b"612,345" not in text


def test_a_scheme_is_not_due_before_its_first_extract(firm):
    later = shutil.copytree(firm.scheme, firm.scheme.with_name("two")) / "members" / firm.extract.name
    later.rename(later.with_name("2022-01-31.csv"))
    assert firm.run("2021-12").status == 0
    assert "has no extract before 2022-01-31" in firm("run", "--month", "2021-12", "--scheme", "two").err
    assert firm.run("2021-11").status == 1


def test_a_misnamed_extract_is_not_passed_over(firm):
    shutil.copy(firm.extract, firm.extract.with_name("latest.csv"))
    assert "members/latest.csv: is not named for a date" in firm.run("2021-12").err
    assert firm.figures() == []


def test_mending_the_data_clears_the_refusal(firm, published):
    edit(firm.settings, "65", "650")
    assert firm.run("2021-12").status == 1
    edit(firm.settings, "650", "65")
    assert firm.run("2021-12").status == 0
    assert firm.figures() == published.figures("--month", "2021-12")
