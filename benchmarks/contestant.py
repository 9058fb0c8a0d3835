"""Times one contestant on the valuation in `job.py`, and prints its times as JSON.

A contestant is Fundline or one of its peers: the other tools, in `peers/`, with which it is compared. `valuation.py`
fills a folder with the scheme and its members, and then starts this module in a new process for each contestant:

    python -m benchmarks.contestant NAME FOLDER

The peers have a Python environment of their own, without Fundline, so Fundline is imported only where it is used.
"""

import argparse
import json
import time
from importlib import import_module
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import job
from benchmarks.timing import SECONDS, peak_bytes, settled_seconds

WARM_UP_CSV = "small.csv"


def time_fundline(folder: Path, members: pl.DataFrame, repeat_for: float) -> tuple[job.Answer, dict[str, float]]:
    """Returns Fundline's answer, and its seconds for the job and for some smaller tasks, by the task's name."""
    from fundline.models.dates import ages_by_days_since_birth
    from fundline.pipelines import api

    scheme = api.Scheme(folder / "scheme.toml")

    def new_valuation(check: bool) -> api.Valuation:
        ages_by_days_since_birth.cache_clear()  # the peers work out the calendar each time too
        return api.Valuation(scheme, members, job.VALUATION_DATE, check=check)

    def whole_job(check: bool) -> job.Answer:
        result = new_valuation(check).on("first")
        return job.Answer(result.members()["liability"].to_numpy(), result.cash_flows()["payments"].to_numpy())

    def total_liability(check: bool) -> float:
        return new_valuation(check).on("first").liability

    def one_pass() -> pl.DataFrame:
        """Reads each input column once, which is the least that any valuation must do."""
        text_length = pl.col("status", "sex").str.len_bytes().sum()
        return members.select(text_length, pl.col(pl.Float64).sum(), pl.col(pl.Date).max())

    reused_valuation = new_valuation(check=False)
    tasks = {
        "job": lambda: whole_job(check=True),
        "job, unchecked": lambda: whole_job(check=False),
        "totals": lambda: total_liability(check=True),
        "totals, unchecked": lambda: total_liability(check=False),
        "another basis": lambda: reused_valuation.on("second").liability,
        "one pass": one_pass,
    }
    answer = whole_job(check=True)
    return answer, {name: settled_seconds(task, repeat_for) for name, task in tasks.items()}


def time_peer(peer: str, members: pl.DataFrame, repeat_for: float) -> tuple[job.Answer, dict[str, float]]:
    """Returns a peer's answer, and its seconds for the job."""
    value = import_module(f"benchmarks.peers.with_{peer}").value
    answer = value(members)
    return answer, {"job": settled_seconds(lambda: value(members), repeat_for)}


def time_fundline_from_csv(folder: Path, file_name: str) -> dict[str, float]:
    """Does the job once from a CSV file, with every check. Returns the seconds, the peak bytes and the liability."""
    from fundline.pipelines import api

    scheme = api.Scheme(folder / "scheme.toml")

    def whole_job(extract: Path) -> float:
        result = api.Valuation(scheme, extract, job.VALUATION_DATE).on("first")
        liability = result.members()["liability"].sum()
        result.cash_flows()
        return liability

    whole_job(folder / WARM_UP_CSV)  # so that imports are not counted
    start = time.perf_counter()
    liability = whole_job(folder / file_name)
    return {"job": time.perf_counter() - start, "peak": peak_bytes(), "liability": liability}


def time_contestant(name: str, folder: Path, repeat_for: float) -> dict[str, float]:
    """Returns a contestant's times. Unless it reads a CSV file, its answer is saved in the folder as NAME.npz."""
    if name.endswith(".csv"):
        return time_fundline_from_csv(folder, name)
    members = pl.read_parquet(folder / "members.parquet").rechunk()
    if name == "fundline":
        answer, times = time_fundline(folder, members, repeat_for)
    else:
        answer, times = time_peer(name, members, repeat_for)
    np.savez(folder / f"{name}.npz", **answer._asdict())
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description="Times one contestant, for benchmarks.valuation.")
    parser.add_argument("name", help="fundline, a peer, or a CSV file of members in the folder for Fundline to read")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=SECONDS, help="for how long each job is repeated")
    options = parser.parse_args()
    print(json.dumps(time_contestant(options.name, options.folder, options.seconds)))


if __name__ == "__main__":
    main()
