"""Times reading, checking and storing a clean membership extract, against polars reading it and writing Parquet."""

import argparse
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks import job
from benchmarks.timing import SECONDS, settled_seconds
from benchmarks.valuation import write_firm
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace

_SCHEME = "invented"


def write_workspace(folder: Path, members: int) -> Path:
    """Writes a firm whose only scheme is the one in `job.py`, and returns the path of its extract."""
    extract = write_firm(folder, _SCHEME) / "members" / f"{job.VALUATION_DATE}.csv"
    job.invent_members(members).write_csv(extract)
    return extract


def load_with_fundline(workspace: Workspace, members: int) -> None:
    """Reads, checks and stores the extract. Then deletes the store, or the next call would find the work done."""
    store = Store.of(workspace)
    with store.locked():
        scheme_data = FirmData(workspace, store).scheme_data(_SCHEME)
        assert len(scheme_data.extract(job.VALUATION_DATE).frame) == members
    shutil.rmtree(store.root)


def load_with_polars(extract: Path, parquet_file: Path) -> None:
    pl.read_csv(extract, try_parse_dates=True).write_parquet(parquet_file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=1_000_000)
    parser.add_argument("--seconds", type=float, default=SECONDS, help="for how long each job is repeated")
    options = parser.parse_args()

    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        extract = write_workspace(folder, options.members)
        workspace = Workspace(folder)
        ours = settled_seconds(lambda: load_with_fundline(workspace, options.members), options.seconds)
        theirs = settled_seconds(lambda: load_with_polars(extract, folder / "plain.parquet"), options.seconds)
    print(f"Read, checked and stored: {ours:.2f} s, over polars' {theirs:.2f} s: {ours / theirs:.1f} (aim: at most 5)")


if __name__ == "__main__":
    main()
