import hashlib
import io
import json
import shutil
import zipfile

import duckdb
import polars as pl
import pytest

from fundline.models.liabilities.flows import Flows
from fundline.models.lineage import nodes
from fundline.pipelines.store.seals import seal
from support.workspaces import MEMBERS, SCHEME, Firm, edit, extract_text, fundline


def faults(firm, *options):
    result = firm("verify", "--json", *options)
    verdict = json.loads(result.out)
    assert result.status == 1 and not verdict["verified"] and "Traceback" not in result.err
    return verdict["faults"]


def archived(firm, path):
    return firm.root / "store/archive" / hashlib.sha256(path.read_bytes()).hexdigest()


def alter(firm, id, resealed):
    (run,) = firm.root.glob("store/runs/*")
    for path in run.glob("figures/*.parquet"):
        if id in (rows := pl.read_parquet(path))["id"]:
            rows.with_columns(value=pl.col("value") * pl.when(id=id).then(1.000001).otherwise(1)).write_parquet(path)
    if resealed:
        seal(run, None)


def load_every_value(monkeypatch):
    together = Flows.together
    monkeypatch.setattr(Flows, "together", lambda several, loading=0.0: together(several, loading + 0.001))


def test_everything_verifies_from_the_archive_alone(rerun, tmp_path):
    first = len(rerun.figures())
    edit(rerun.settings, '"women.csv"', '"../../../tables/women.csv"')
    edit(rerun.settings, '"men.csv"', f"'{tmp_path / 'tables/men.csv'}'")
    shutil.copytree(rerun.scheme, tmp_path / "tables")
    rerun.valued("2022-02")
    rerun.lose_files()
    for derived in ("tables", "copy/store/cache", "copy/store/dagster"):
        shutil.rmtree(tmp_path / derived)
    (rerun.root / "warehouse.duckdb").unlink()
    moved = Firm(shutil.move(rerun.root, tmp_path / "far/far/away"))
    verdict = moved("verify", "--json").json
    assert (verdict["verified"], verdict["valuations"], verdict["reports"], verdict["faults"]) == (True, 8, 12, [])
    assert verdict["figures"] > first
    assert moved("verify", "--month", "2022-01", "--scheme", "one", "--json").json["valuations"] == 1
    assert "no such figures" in moved("verify", "--month", "2023-01").err


@pytest.mark.parametrize(
    ("harm", "problem"),
    [(lambda path: path.unlink(), "is missing"), (lambda path: edit(path, "F", "M"), "has been altered")],
)
def test_a_harmed_archive_file_is_named(rerun, harm, problem):
    harm(copy := archived(rerun, rerun.extract))
    fault = faults(rerun)[0]
    assert (fault["kind"], rerun.root / fault["file"]) == ("archive", copy)
    assert fault["problem"] == f"{problem}; it is the copy of schemes/one/members/2021-12-31.csv"


@pytest.mark.parametrize("resealed", [False, True])
def test_an_altered_figure_is_named(rerun, resealed):
    alter(rerun, id := rerun.id(measure="duration"), resealed)
    found = faults(rerun)
    assert ("record" in {each["kind"] for each in found}) != resealed
    assert {figure["id"] for each in found for figure in each["figures"]} == {id}
    assert any(figure.get("recomputed") for each in found for figure in each["figures"])


def test_an_altered_table_is_found_and_a_run_reads_its_file_again(rerun):
    (table,) = (path for path in rerun.root.glob("store/tables/assets/*") if "empty" not in path.name)
    pl.read_parquet(table).with_columns(pl.col("market_value") + 1).write_parquet(table)
    assert [rerun.root / each["file"] for each in faults(rerun)] == [table]
    assert rerun.valued("2022-03")("assets")
    assert rerun("verify").status == 0
    figures = rerun.figures()
    shutil.rmtree(rerun.root / "store/tables")
    (rerun.root / "warehouse.duckdb").unlink()
    assert rerun.figures() == figures


def test_a_page_of_other_figures_is_found_and_so_is_the_loss_of_a_signed_one(rerun, tmp_path):
    assert rerun("sign-off", "--month", "2022-02", "--by", "An Actuary").status == 0
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    assert rerun("run", "--month", "2022-02", "--restate", "Corrected").status == 0
    (kept,) = rerun.root.glob("output/superseded/*/2022-02/one/valuation.html")
    shutil.copy(kept, current := rerun.root / "output/2022-02/one/valuation.html")
    assert [each["problem"][:17] for each in faults(rerun, "--month", "2022-02")] == ["is not the report"]
    packed = rerun("export", "audit-pack", "--scheme", "one", "--month", "2022-02", "--output", tmp_path / "pack.zip")
    assert packed.status == 1 and "is not the report" in packed.err
    kept.unlink()
    current.unlink()
    assert [each["problem"][:14] for each in faults(rerun, "--month", "2022-02")] == ["was signed off"]


def test_a_lost_last_run_stops_the_next_and_an_analysts_own_table_is_no_fault(rerun):
    with duckdb.connect(rerun.root / "warehouse.duckdb") as connection:
        connection.execute("CREATE TABLE notes AS SELECT 1")
    assert rerun("verify", "--month", "2021-12", "--json").json["warehouse_checked"]
    assert rerun("verify", "--scheme", "one", "--scheme", "onw").status == 2
    assert rerun("sign-off", "--month", "2022-02", "--by", "An Actuary").status == 0
    shutil.rmtree(max(rerun.root.glob("store/runs/*")))
    assert [each["kind"] for each in faults(rerun, "--month", "2021-12")] == ["record"]
    result = rerun.run("2022-02")
    assert result.status == 1 and "is missing, though the warehouse has it" in result.err


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE history.headlines SET value = value + 0.01 WHERE measure = 'funding_level'",
        "DELETE FROM history.valuations WHERE date = '2022-01-31'",
        "CREATE OR REPLACE VIEW funding AS SELECT 1.0 AS funding_level",
        "CREATE OR REPLACE MACRO store_path(path) AS 'elsewhere/' || path",
    ],
)
def test_an_altered_warehouse_is_found_and_deleting_it_mends_it(rerun, statement):
    with duckdb.connect(rerun.root / "warehouse.duckdb") as connection:
        connection.execute(statement)
    assert [each["kind"] for each in faults(rerun, "--month", "2021-12")] == ["warehouse"]
    (rerun.root / "warehouse.duckdb").unlink()
    assert rerun("verify", "--month", "2021-12").status == 0


def test_an_altered_report_and_a_lost_or_ruined_run(rerun):
    edit(rerun.root / "output/2022-01/one/valuation.html", "£", "£1")
    assert [each["file"] for each in faults(rerun, "--month", "2022-01")] == ["output/2022-01/one/valuation.html"]
    id = rerun.valued("2022-03")("assets", field="id")
    first, second = sorted(rerun.root.glob("store/runs/*"))
    for ruined in (second / "figures/00001.parquet", second / "valuations.parquet"):
        ruined.write_bytes(b"rubbish")
        assert ruined in [rerun.root / each["file"] for each in faults(rerun, "--month", "2022-03") if each["file"]]
        assert "Restore it from a backup" in rerun("trace", id).err
    shutil.rmtree(first)
    assert (f"store/runs/{first.name}", "is missing") in [(each["file"], each["problem"]) for each in faults(rerun)]


def test_a_newer_calculation_is_reported_apart_and_hides_no_alteration(rerun, monkeypatch):
    id = rerun.id(measure="pv01")
    load_every_value(monkeypatch)
    assert {each["kind"] for each in faults(rerun, "--month", "2022-02")} == {"figure"}, "the version was not raised"
    for module in (nodes.__name__, "fundline.pipelines.audit.verifying"):
        monkeypatch.setattr(f"{module}.CALCULATION_VERSION", 99)
    verdict = rerun("verify", "--month", "2022-02", "--json").json
    (difference,) = verdict["version_differences"]
    liability = next(each for each in difference["figures"] if each["id"] == rerun.id(measure="liability"))
    assert verdict["faults"] == [] and liability["recomputed"] == pytest.approx(1.001 * liability["value"])
    alter(rerun, id, resealed=True)
    assert [figure["id"] for each in faults(rerun, "--month", "2022-02") for figure in each["figures"]] == [id]


def test_diff_puts_a_newer_calculation_down_to_that(rerun, monkeypatch):
    before = rerun.month("2021-12")("liability", "gilts")
    load_every_value(monkeypatch)
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    rerun.valued("2021-12")
    figures = rerun("diff", "--measure", "surplus", "--json").json["changed"][0]["figures"]
    due = {"version of the calculation": -0.001 * before, "schemes/one/assets.csv": 1e5}
    assert [each["due_to"] for each in figures] == [pytest.approx(due)]


def test_an_audit_pack_verifies_elsewhere_and_holds_nothing_of_another_scheme(firm, tmp_path):
    other = firm.copy_scheme("zebra", SCHEME.replace("Invented Scheme", "Zebra Fund"))
    strangers = extract_text([each | {"member_id": f"zebra{each['member_id']}"} for each in MEMBERS[1:]])
    (other / "members" / firm.extract.name).write_text(strangers)
    (firm.market / "stray.txt").write_text("notes on zebra\n")
    firm.add_to_firm('# zebra is late\n[refresh.sources]\nrpi = "https://example.invalid/?key=zebra"\n')
    firm.add_to_firm("[stresses.crash]\nequities = -0.2\n")
    assert firm.run("2022-01", "2022-02", reports=True).status == 0
    figures, pack = firm.figures("--month", "2022-02", "--scheme", "one"), tmp_path / "pack.zip"
    assert firm("export", "audit-pack", "--scheme", "one", "--month", "2022-02", "--output", pack).status == 0
    shutil.rmtree(firm.root)

    verdict = fundline("verify", pack, "--json").json
    assert (verdict["verified"], verdict["valuations"], verdict["reports"]) == (True, 1, 3)
    assert pack.stat().st_mode & 0o077 == 0
    with zipfile.ZipFile(pack) as zipped:
        for name in zipped.namelist():
            data = zipped.read(name)
            text = str(pl.read_parquet(io.BytesIO(data)).rows()).encode() if name.endswith(".parquet") else data
            assert b"zebra" not in name.encode() + text.lower()
        zipped.extractall((opened := Firm(tmp_path / "opened")).root)
    assert opened.figures("--scheme", "one") == figures
    assert "schemes/one/men.csv" in opened("trace", opened.id()).out
    assert opened("trace", "--member", "001").status == 0
    alter(opened, opened.id(), resealed=True)
    assert "figure" in {each["kind"] for each in faults(opened)}
    pack.write_bytes(pack.read_bytes()[:-99])
    assert "not an audit pack" in fundline("verify", pack).err
