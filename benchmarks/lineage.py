"""What lineage adds to a run, and whether a trace slows with the size of the store. `benchmarks.firm` calls both."""

import json
import signal
import statistics
import subprocess
import sys
import time
from collections import Counter
from contextlib import redirect_stdout
from pathlib import Path

FUNDLINE = Path(sys.executable).with_name("fundline")
# All that makes, writes, indexes or seals a figure or source, though a run without lineage would do some too.
LINEAGE = ("models/lineage/", "store/batches.py", "store/ids.py", "store/seals.py", "pipelines/derivations.py")


def added_to_a_run(folder: Path, month: str) -> float:
    """Its time over that of the rest of the run, in one process."""
    done = subprocess.run([sys.executable, __file__, folder, month], capture_output=True, check=True)
    return float(done.stdout)


def _sampled(folder: str, month: str) -> float:
    from fundline.pipelines.cli import main, run  # noqa: F401 - imports are not counted

    with Path(folder, "fundline.toml").open("a") as settings:
        settings.write("\n[compute]\nworkers = 1\n")
    seconds, last = Counter(), time.perf_counter()

    def sample(_, frame) -> None:
        nonlocal last
        while frame and "/fundline/" not in frame.f_code.co_filename:
            frame = frame.f_back
        now = time.perf_counter()
        seconds[bool(frame) and any(each in frame.f_code.co_filename for each in LINEAGE)] += now - last
        last = now

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, 0.002, 0.002)
    with redirect_stdout(sys.stderr):
        status = main.main(["run", "-w", folder, "--month", month, "--no-reports"])
    signal.setitimer(signal.ITIMER_REAL, 0)
    assert status == 0 and seconds[True]
    return seconds[True] / seconds[False]


def trace_seconds(folder: Path, repeats: int = 7) -> float:
    """The median for the whole command, on the last scheme's latest funding level."""
    latest = (
        "FROM history.current_headlines WHERE measure = 'funding_level' ORDER BY date DESC, scheme DESC, basis LIMIT 1"
    )
    (figure,) = json.loads(subprocess.check_output([FUNDLINE, "sql", "-w", folder, "--json", latest]))
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        tree = subprocess.check_output([FUNDLINE, "trace", "-w", folder, figure["id"]])
        times.append(time.perf_counter() - started)
        assert b"sha256" in tree
    return statistics.median(times)


if __name__ == "__main__":
    print(_sampled(*sys.argv[1:]))
