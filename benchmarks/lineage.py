"""Measures the cost of lineage, which is the record of the formula and inputs behind every figure.

`firm.py` asks two things of this module: how much time lineage adds to a monthly run, and how long it takes to trace
a figure back to its sources. Lineage cannot be turned off, so its time is found by interrupting a run every 2 ms and
noting which of Fundline's files is at work.
"""

import json
import signal
import statistics
import subprocess
import sys
import time
from contextlib import redirect_stdout
from pathlib import Path
from types import FrameType

from fundline import pipelines
from fundline.models import lineage
from fundline.pipelines.reporting import derivations
from fundline.pipelines.store import batches, ids, seals, valuation_record

FUNDLINE = Path(sys.executable).with_name("fundline")
TRACE_REPEATS = 7
# All that makes, writes, indexes or seals a figure or source, though a run without lineage would do some of it too.
# The paths come from imports, so that if a module is moved the benchmark fails, and does not just count less.
LINEAGE = (
    *lineage.__path__,
    batches.__file__,
    valuation_record.__file__,
    ids.__file__,
    seals.__file__,
    derivations.__file__,
)
_FUNDLINES_FOLDER = f"{Path(pipelines.__file__).parents[1]}/"
_SECONDS_BETWEEN_SAMPLES = 0.002
_LATEST_FUNDING_LEVEL = (
    "FROM history.current_headlines WHERE measure = 'funding_level' ORDER BY date DESC, scheme DESC, basis LIMIT 1"
)


def added_to_a_run(folder: Path, month: str) -> float:
    """Runs a month in the workspace at `folder`, and returns the time spent on lineage over that spent on all else."""
    sampling = subprocess.run([sys.executable, __file__, folder, month], capture_output=True, text=True)
    if sampling.returncode:
        sys.exit(sampling.stderr)
    return float(sampling.stdout)


def _sample_a_run(folder: str, month: str) -> float:
    """Does the work of `added_to_a_run` in this process. It sets the workspace to use no other, so all is sampled."""
    # The command would load these as it went, and their imports should not be counted.
    from fundline.pipelines.cli import main, run  # noqa: F401
    from fundline.pipelines.orchestration import launch  # noqa: F401

    with Path(folder, "fundline.toml").open("a") as settings:
        settings.write("\n[compute]\nworkers = 1\n")
    seconds = {"lineage": 0.0, "other": 0.0}
    last_sampled = time.perf_counter()

    def sample(signal_number: int, frame: FrameType | None) -> None:
        nonlocal last_sampled
        activity = "lineage" if _is_lineage(frame) else "other"
        now = time.perf_counter()
        seconds[activity] += now - last_sampled
        last_sampled = now

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, _SECONDS_BETWEEN_SAMPLES, _SECONDS_BETWEEN_SAMPLES)
    with redirect_stdout(sys.stderr):
        status = main.main(["run", "-w", folder, "--month", month, "--no-reports"])
    signal.setitimer(signal.ITIMER_REAL, 0)
    assert status == 0, "the run failed"
    assert seconds["lineage"], "no sample fell in the modules that record lineage"
    return seconds["lineage"] / seconds["other"]


def _is_lineage(frame: FrameType | None) -> bool:
    """Says whether a call is work on lineage. A library's work is put down to the Fundline file that called it."""
    while frame:
        file = frame.f_code.co_filename
        if file.startswith(_FUNDLINES_FOLDER):
            return file.startswith(LINEAGE)
        frame = frame.f_back
    return False


def trace_seconds(folder: Path, repeats: int = TRACE_REPEATS) -> float:
    """Returns the median time of the whole command `fundline trace`, on the last scheme's latest funding level."""
    rows = subprocess.check_output([FUNDLINE, "sql", "-w", folder, "--json", _LATEST_FUNDING_LEVEL])
    (figure,) = json.loads(rows)
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        tree = subprocess.check_output([FUNDLINE, "trace", "-w", folder, figure["id"]])
        times.append(time.perf_counter() - start)
        assert b"sha256" in tree, "the trace reached no input file"
    return statistics.median(times)


if __name__ == "__main__":
    print(_sample_a_run(*sys.argv[1:]))
