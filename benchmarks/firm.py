"""A whole firm's month against its first load, at two sizes and after ten years. `make benchmark-firm` runs it."""

import argparse
import json
import subprocess
import sys
import time
from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.invented_firm import MONTHS, write_firm, write_market
from benchmarks.lineage import FUNDLINE, added_to_a_run, trace_seconds

FIRST, NEXT = MONTHS[-2:]
STATEMENTS = [month for month in MONTHS if month.month % 3 == 0]
EXTRACTS = [date(year, 3, 31) for year in (2015, 2018, 2021, 2024)]
SAMPLED = 100  # schemes, for the cost of lineage
peaks: list[int] = []


def run(folder: Path, *options: str, changed: int) -> float:
    """Seconds for the whole command, imports and all. Memory is that of all its processes together."""
    command = [FUNDLINE, "run", "-w", folder, "--no-reports", "--json", *options]
    with (folder / ".out").open("w+b") as out, (folder / ".err").open("w+b") as err:
        started, process = time.perf_counter(), psutil.Popen(command, stdout=out, stderr=err)
        while process.poll() is None:
            with suppress(psutil.Error, psutil.TimeoutExpired, subprocess.TimeoutExpired):
                peaks.append(sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
                process.wait(0.25)
        seconds = time.perf_counter() - started
    if process.returncode:
        sys.exit((folder / ".err").read_text()[-3000:])
    valuations = json.loads((folder / ".out").read_bytes())["valuations"]
    assert sum(each["published"] and each["changed"] for each in valuations) == changed
    print(f"{folder.name} {' '.join(options)}: {seconds:.1f} s", file=sys.stderr)
    return seconds


def first_load(folder: Path, count: int, years: int = 0) -> float:
    """With any years before it. The next month's market data then arrives."""
    extracts, statements = (EXTRACTS, STATEMENTS) if years else (EXTRACTS[-1:], STATEMENTS[-1:])
    print(f"{count:,} schemes, with {write_firm(folder, count, extracts, statements):,} members", file=sys.stderr)
    write_market(folder, FIRST)
    history = MONTHS[-1 - max(12 * years, 1) : -1]
    first = run(folder, "--from", f"{history[0]:%Y-%m}", "--to", f"{FIRST:%Y-%m}", changed=count * len(history))
    write_market(folder, NEXT)
    return first


def two_months(folder: Path, count: int, years: int = 0) -> tuple[float, float]:
    first, stored = first_load(folder, count, years), set(folder.glob("store/tables/members/*"))
    month = run(folder, "--month", f"{NEXT:%Y-%m}", changed=count)
    assert set(folder.glob("store/tables/members/*")) == stored, "a member file was parsed"
    return first, month


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schemes", type=int, default=5000)
    parser.add_argument("--with-history", type=int, default=200, help="how many schemes are run for ten years")
    parser.add_argument("--years", type=int, choices=range(1, 11), default=10, help="of history, in place of ten")
    parser.add_argument("--sampled", type=int, default=SAMPLED, help="how many schemes are run to time lineage")
    parser.add_argument("--traces", type=int, default=7, help="how many times each trace is timed")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the workspaces")
    options = parser.parse_args()
    with TemporaryDirectory() as name:
        folder, count = options.keep or Path(name), options.schemes
        small = two_months(folder / "tenth", count // 10)
        first, month = two_months(folder / "whole", count)
        again = run(folder / "whole", "--month", f"{NEXT:%Y-%m}", changed=0)
        _, new = two_months(folder / "new", options.with_history)
        _, old = two_months(folder / "old", options.with_history, years=options.years)
        subprocess.run([FUNDLINE, "demo", folder / "demo"], capture_output=True, check=True)
        traces = {name: trace_seconds(folder / name, options.traces) for name in ("demo", "whole", "old")}
        first_load(folder / "sampled", options.sampled)
        added = added_to_a_run(folder / "sampled", f"{NEXT:%Y-%m}")
    ratios = {
        "A month over the first load": (month, first, "under 0.1, and 60 s"),
        "An unchanged month over a month": (again, month, ""),
        "First load: ten times the schemes": (first, small[0], "at most 10"),
        "A month: ten times the schemes": (month, small[1], "at most 10"),
        "A month after ten years over one after none": (old, new, "at most 1.5"),
        "A trace over one in the demo": (traces["whole"], traces["demo"], "about 1"),
        "A trace after ten years over one in the demo": (traces["old"], traces["demo"], ""),
    }
    print(f"\n{f'{count:,} schemes':45}{'seconds':>9}{'over':>9}{'ratio':>8}  aim")
    for title, (seconds, over, aim) in ratios.items():
        print(f"{title:45}{seconds:9.1f}{over:9.1f}{seconds / over:8.3f}  {aim}")
    print(f"Lineage adds {added:.1%} to a month (aim: under 20%)")
    print(f"Peak memory: {max(peaks) / 1e9:.1f} GB (aim: within 8)")


if __name__ == "__main__":
    main()
