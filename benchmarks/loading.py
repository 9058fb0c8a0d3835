"""Reading, checking and storing a clean extract, against polars reading it and writing Parquet."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks import job
from benchmarks.contestant import timed
from benchmarks.valuation import write_scheme
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace

MEMBERS = 1_000_000


def main() -> None:
    with TemporaryDirectory() as name:
        workspace, scheme = Workspace(Path(name)), Path(name, "schemes/invented")
        (extract := scheme / f"members/{job.AT}.csv").parent.mkdir(parents=True)
        (workspace.root / "fundline.toml").write_text('name = "Invented"')
        write_scheme(scheme)
        job.invent_members(MEMBERS).write_csv(extract)

        def load() -> None:
            store = Store.of(workspace)
            with store.locked():
                records = FirmData(workspace, store).scheme_data("invented")
                assert len(records.extract(job.AT).frame) == MEMBERS
            shutil.rmtree(store.root)  # or the next run would find it all done

        ours = timed(load)
        theirs = timed(lambda: pl.read_csv(extract, try_parse_dates=True).write_parquet(Path(name, "plain.parquet")))
    print(f"Read, checked and stored: {ours:.2f} s, over polars' {theirs:.2f} s: {ours / theirs:.1f} (aim: at most 5)")


if __name__ == "__main__":
    main()
