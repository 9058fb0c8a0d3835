"""Pages are made by the workers, and are the same whoever makes them and whatever shares their batch."""

import re
import shutil
from contextlib import closing
from datetime import date

import duckdb
import pytest
from distributed import Client, LocalCluster

from fundline.pipelines.reporting import batching, page_maker
from fundline.pipelines.reporting.page_batch import PageOrder
from fundline.pipelines.reporting.pages import Page, page_names
from fundline.pipelines.store.valuation_record import ValuationRecord
from support.workspaces import SCHEME, Firm, edit

MONTH = date(2022, 2, 28)


@pytest.fixture(scope="module")
def three(published, tmp_path_factory):
    """Three schemes, run for three months, with February's reports made in this process and in one batch.

    One scheme's January is valued again from a new file of the same market data, so its sources cite another file.
    """
    firm = Firm(shutil.copytree(published.root, tmp_path_factory.mktemp("three") / "firm"))
    for folder in ("output", "store/comparisons"):
        shutil.rmtree(firm.root / folder)
    firm.copy_scheme("two", SCHEME.replace("Invented", "Second").replace("growth = 0.01", "growth = 0.02"))
    firm.copy_scheme("three", SCHEME.replace("Invented", "Third").replace("growth = 0.01", "growth = 0.03"))
    assert firm("run", "--from", "2021-12", "--to", "2022-02", "--scheme", "two", "--no-reports").status == 0
    (firm.market / "nominal.xlsx").rename(firm.market / "gilts.xlsx")
    assert firm.run("2021-12", "2022-02").status == 0
    firm.expected = reported(copy_of(firm, firm.root.with_name("alone"), "workers = 1"))
    assert len(firm.expected) == 3 * 3 + 1 + 3  # the schemes' pages, the firm's, and each run's comparisons
    return firm


def copy_of(firm, folder, compute):
    copy = Firm(shutil.copytree(firm.root, folder))
    copy.add_to_firm(f"[compute]\n{compute}\n")
    return copy


def reported(firm):
    result = firm("report", "--month", "2022-02")
    assert result.status == 0, result.err
    comparisons = {path.name: path.read_bytes() for path in firm.root.glob("store/comparisons/*/*")}
    return firm.pages() | comparisons


def test_pages_are_the_same_in_batches_of_one_and_no_batch_opens_the_warehouse(three, tmp_path, monkeypatch):
    render_batch = batching.render_batch
    batch_sizes = []

    def without_duckdb(shared, batch):
        batch_sizes.append(len(batch.orders))
        with monkeypatch.context() as patch:
            patch.delattr(duckdb, "connect")
            patch.delattr("fundline.pipelines.store.warehouse._attached")
            return render_batch(shared, batch)

    monkeypatch.setattr(batching, "render_batch", without_duckdb)
    assert reported(copy_of(three, tmp_path / "firm", "workers = 1\nbatch_size = 1")) == three.expected
    assert batch_sizes == [1, 3, 3, 3]


def test_worker_processes_make_the_same_pages(three, tmp_path, monkeypatch):
    monkeypatch.delattr("fundline.reports.formats.Renderer.make_source")  # so this process can fill no template
    assert reported(copy_of(three, tmp_path / "firm", "workers = 2\nbatch_size = 1")) == three.expected


def test_a_cluster_makes_the_same_pages_and_reports_a_faulty_template(three, tmp_path, monkeypatch):
    monkeypatch.delattr("fundline.reports.formats.Renderer.make_source")
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        closing(Client(cluster, set_as_default=False)),
    ):
        firm = copy_of(three, tmp_path / "firm", f'cluster = "{cluster.scheduler_address}"\nbatch_size = 2')
        assert reported(firm) == three.expected

        edit(firm.root / "fundline.toml", "[reports]\n", '[reports]\ntemplates = "templates"\n')
        (firm.root / "templates").mkdir()
        (firm.root / "templates/index.qmd").write_text("{{ nothing }}")
        before = firm.pages()
        result = firm("report", "--month", "2022-02")
    assert result.status == 1
    assert re.search("templates/index.qmd.*line 1: 'nothing' is undefined, so a report was not written", result.err)
    assert firm.pages() == before


def test_a_page_is_the_same_whether_its_history_was_run_as_a_range_or_by_the_month(published, firm):
    for month in ("2021-12", "2022-01"):
        assert firm.run(month).status == 0
    assert firm.run("2022-02", reports=True).status == 0
    assert firm.pages("2022-02") == published.pages("2022-02")


def test_a_run_does_not_examine_again_the_pages_that_it_has_just_published(firm, monkeypatch):
    examined = []
    monkeypatch.setattr(page_maker, "read_stamp", lambda path: examined.append(path) or "")
    assert firm.run("2021-12", reports=True).status == 0
    assert len(firm.pages()) == 4
    assert examined == []


def test_rendering_one_scheme_again_stores_no_more_comparisons(rerun):
    kept = sorted(rerun.root.glob("store/comparisons/*/*"))
    (rerun.root / "output/2022-02/one/update.html").unlink()
    assert rerun("report", "--month", "2022-02", "--scheme", "one").status == 0
    assert (rerun.root / "output/2022-02/one/update.html").exists()
    assert sorted(rerun.root.glob("store/comparisons/*/*")) == kept


@pytest.mark.parametrize(
    ("schemes", "workers", "formats", "expected"),
    [
        (10, 2, ["html"], [10]),
        (40, 2, ["html"], [20, 10, 10]),
        (500, 2, ["html"], [100, 100, 100, 100, 50, 25, 13, 12]),
        (250, 1, ["html"], [100, 100, 50]),
        (4, 2, ["pdf", "html"], [2, 1, 1]),
    ],
)
def test_batches_get_smaller_so_that_the_workers_finish_together(schemes, workers, formats, expected):
    orders = []
    for number in range(schemes):
        record = ValuationRecord(f"s{number:03}", MONTH, True, "", None, None)
        orders += [PageOrder(Page(name, record, "", []), formats, [], [], "") for name in page_names(*record.key)]
    shares = batching.shares_of_work(orders, workers, batch_size=100)
    assert [len(share) / 3 for share in shares] == expected
    assert [order for share in shares for order in share] == orders
