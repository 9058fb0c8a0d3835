"""Runs `fundline run` on an invented firm, as a user would, and measures each whole command.

The *first load* is a firm's first run, which must read every scheme's files. In the *month* that follows, only the
market data is new. Each time includes starting Python.
"""

import json
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.invented_firm import MONTHS, write_firm, write_market
from benchmarks.lineage import FUNDLINE

FIRST_LOAD_MONTH, NEXT_MONTH = MONTHS[-2:]
STATEMENT_DATES = [month for month in MONTHS if month.month % 3 == 0]
EXTRACT_DATES = [date(year, 3, 31) for year in (2015, 2018, 2021, 2024)]
_SECONDS_BETWEEN_MEMORY_READINGS = 0.25
_ERROR_CHARACTERS_SHOWN = 3000
_OUTPUT_FILE = ".out"


class Run(NamedTuple):
    """What one command cost."""

    seconds: float
    peak_bytes: int  # of all its processes together


class FirmRuns(NamedTuple):
    """What one firm's runs cost."""

    first_load: Run
    month: Run  # without its reports
    month_with_reports: Run
    report_bytes: float  # for each scheme


def run(folder: Path, *options: str, expected_changes: int, program: Path = FUNDLINE) -> Run:
    """Measures `fundline run` in a workspace, and checks how many of its schemes' months were given new figures."""
    cost = measured([program, "run", "-w", folder, "--json", *options], folder)
    valuations = json.loads((folder / _OUTPUT_FILE).read_bytes())["valuations"]
    changes = sum(valuation["published"] and valuation["changed"] for valuation in valuations)
    assert changes == expected_changes, f"{changes} valuations changed, and not {expected_changes}"
    print(f"{folder.name} {' '.join(options)}: {cost.seconds:.1f} s, {cost.peak_bytes / 1e9:.1f} GB", file=sys.stderr)
    return cost


def measured(command: Sequence[str | Path], folder: Path) -> Run:
    """Measures a command, and leaves what it prints in the folder. Exits if the command fails."""
    error_file = folder / ".err"
    with (folder / _OUTPUT_FILE).open("wb") as output, error_file.open("wb") as errors:
        start = time.perf_counter()
        process = psutil.Popen(command, stdout=output, stderr=errors)
        peak_bytes = _peak_bytes_until_exit(process)
        seconds = time.perf_counter() - start
    if process.returncode:
        sys.exit(error_file.read_text()[-_ERROR_CHARACTERS_SHOWN:])
    return Run(seconds, peak_bytes)


def _peak_bytes_until_exit(process: psutil.Popen) -> int:
    """Waits for a process to end, and returns the most memory that it and its workers were seen to hold together."""
    peak = 0
    while process.poll() is None:
        # A worker may end while it is being measured, and the wait usually times out.
        with suppress(psutil.Error, psutil.TimeoutExpired, subprocess.TimeoutExpired):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            process.wait(_SECONDS_BETWEEN_MEMORY_READINGS)
    return peak


def first_load(
    folder: Path,
    schemes: int,
    months: int = 1,
    extract_dates: Sequence[date] = EXTRACT_DATES[-1:],
    statement_dates: Sequence[date] = STATEMENT_DATES[-1:],
    program: Path = FUNDLINE,
) -> Run:
    """Invents a firm and runs its first `months`, without reports.

    The next month's market data is then put in the workspace, ready for `next_month`.
    """
    members = write_firm(folder, schemes, extract_dates, statement_dates)
    print(f"{folder.name}: {schemes:,} schemes, with {members:,} members", file=sys.stderr)
    write_market(folder, FIRST_LOAD_MONTH)
    earliest_month = MONTHS[MONTHS.index(NEXT_MONTH) - months]
    options = ["--from", f"{earliest_month:%Y-%m}", "--to", f"{FIRST_LOAD_MONTH:%Y-%m}", "--no-reports"]
    load = run(folder, *options, expected_changes=schemes * months, program=program)
    write_market(folder, NEXT_MONTH)
    return load


def next_month(folder: Path, *options: str, expected_changes: int, program: Path = FUNDLINE) -> Run:
    """Runs the month after the first load, and checks that it parsed no membership extract."""
    stored_extracts = set(folder.glob("store/tables/members/*"))
    assert stored_extracts, "the store's parsed extracts are not where this benchmark looks for them"
    month = run(folder, "--month", f"{NEXT_MONTH:%Y-%m}", *options, expected_changes=expected_changes, program=program)
    assert set(folder.glob("store/tables/members/*")) == stored_extracts, "a member file was parsed"
    return month


def with_next_month(folder: Path, load: Run, schemes: int, program: Path = FUNDLINE) -> FirmRuns:
    """Runs the month after a first load twice from the same start: with its reports, and then without."""
    as_loaded = shutil.copytree(folder, folder.with_name(f"{folder.name} as loaded"))
    with_reports = next_month(folder, expected_changes=schemes, program=program)
    pages = list(folder.glob(f"output/{NEXT_MONTH:%Y-%m}/**/*.html"))
    assert len(pages) > 2 * schemes, "some reports were not written"
    report_bytes = sum(page.stat().st_size for page in pages) / schemes

    shutil.rmtree(folder)
    as_loaded.rename(folder)
    write_market(folder, NEXT_MONTH)
    month = next_month(folder, "--no-reports", expected_changes=schemes, program=program)
    return FirmRuns(load, month, with_reports, report_bytes)
