"""Reading, checking and storing a clean extract, against polars reading it and writing Parquet."""

import argparse
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks import job
from benchmarks.contestant import SECONDS, timed
from benchmarks.valuation import write_scheme
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace

MEMBERS = 1_000_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=MEMBERS)
    parser.add_argument("--seconds", type=float, default=SECONDS, help="for how long each job is repeated")
    options = parser.parse_args()
    with TemporaryDirectory() as name:
        workspace, scheme = Workspace(Path(name)), Path(name, "schemes/invented")
        (extract := scheme / f"members/{job.AT}.csv").parent.mkdir(parents=True)
        (workspace.root / "fundline.toml").write_text('name = "Invented"')
        write_scheme(scheme)
        job.invent_members(options.members).write_csv(extract)

        def load() -> None:
            store = Store.of(workspace)
            with store.locked():
                records = FirmData(workspace, store).scheme_data("invented")
                assert len(records.extract(job.AT).frame) == options.members
            shutil.rmtree(store.root)  # or the next run would find it all done

        ours = timed(load, options.seconds)
        theirs = timed(
            lambda: pl.read_csv(extract, try_parse_dates=True).write_parquet(Path(name, "plain.parquet")),
            options.seconds,
        )
    print(f"Read, checked and stored: {ours:.2f} s, over polars' {theirs:.2f} s: {ours / theirs:.1f} (aim: at most 5)")


if __name__ == "__main__":
    main()
