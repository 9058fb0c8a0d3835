"""One contestant, timed in a process of its own. `python -m benchmarks.contestant NAME FOLDER`"""

import argparse
import json
import resource
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from statistics import median

import numpy as np
import polars as pl

from benchmarks import job

Answer = tuple[np.ndarray, np.ndarray]  # each member's value, and each year's payments
SECONDS = 4  # for which each job is repeated, at least three times


def timed(work: Callable[[], object], seconds: float = SECONDS) -> float:
    """The median, after one run that is not counted."""
    work()
    times: list[float] = []
    while len(times) < 3 or sum(times) < seconds:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def fundline(folder: Path, members: pl.DataFrame, seconds: float) -> tuple[Answer, dict[str, float]]:
    from fundline.models.dates import ages_by_days_since_birth
    from fundline.pipelines import api

    scheme = api.Scheme(folder / "scheme.toml")

    def valuation(check: bool = False) -> api.Valuation:
        ages_by_days_since_birth.cache_clear()  # the peers work out the calendar each time too
        return api.Valuation(scheme, members, job.AT, check=check)

    def answer(check: bool = False) -> Answer:
        result = valuation(check).on("first")
        return result.members()["liability"].to_numpy(), result.cash_flows()["payments"].to_numpy()

    def one_pass() -> object:
        text = pl.col("status", "sex").str.len_bytes().sum()
        return members.select(text, pl.col(pl.Float64).sum(), pl.col(pl.Date).max())

    reduced = valuation()
    return answer(), {
        "job": timed(answer, seconds),
        "job, checked": timed(lambda: answer(check=True), seconds),
        "totals": timed(lambda: valuation().on("first").liability, seconds),
        "totals, checked": timed(lambda: valuation(check=True).on("first").liability, seconds),
        "another basis": timed(lambda: reduced.on("second").liability, seconds),
        "one pass": timed(one_pass, seconds),
    }


def from_csv(folder: Path, name: str) -> dict[str, float]:
    """Reading and every check included. A small file goes first, so that imports are not."""
    from fundline.pipelines import api

    scheme = api.Scheme(folder / "scheme.toml")
    for file in ("small.csv", name):
        start = time.perf_counter()
        result = api.Valuation(scheme, folder / file, job.AT).on("first")
        total = result.members()["liability"].sum()
        result.cash_flows()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {"job": time.perf_counter() - start, "peak": peak, "liability": total}


def main(name: str, folder: Path, seconds: float = SECONDS) -> dict[str, float]:
    if name.endswith(".csv"):
        return from_csv(folder, name)
    members = pl.read_parquet(folder / "members.parquet").rechunk()
    if name == "fundline":
        answer, times = fundline(folder, members, seconds)
    else:
        value = import_module(f"benchmarks.peers.with_{name}").value
        answer, times = value(members), {"job": timed(lambda: value(members), seconds)}
    np.savez(folder / f"{name}.npz", *answer)
    return times


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=SECONDS, help="for how long each job is repeated")
    options = parser.parse_args()
    print(json.dumps(main(options.name, options.folder, options.seconds)))
