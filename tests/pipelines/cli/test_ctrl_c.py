"""Ctrl-C, sent as a terminal sends it: to the command and to all its workers."""

import os
import signal
import subprocess
import sys
from functools import partial

import pytest

from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.workspace.interruption import is_interruption
from support.ctrl_c import pressed_at
from support.forked import Forked
from support.workspaces import edit

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs process groups")
MESSAGE = "Interrupted. What was published stands.\n"
RUN = ("run", "--month", "2022-02")

# Programs that press Ctrl-C at an awkward moment while the command's modules are being imported.
PRESSES = {
    "plainly": "press()",
    "wrapped by a library": "try: press()\n        except KeyboardInterrupt: raise ImportError from None",
    "lost in a finaliser": "type('Doomed', (), {'__del__': lambda _: press()})()\n        while True: pass",
    "twice": "try: press()\n        finally: press()",
}
IMPORTING = """
import signal, sys
from fundline.pipelines.cli.main import main
press = lambda: signal.raise_signal(signal.SIGINT)
def watch(event, given):
    if event == "import" and given[0] == "fundline.pipelines.cli.arguments":
        {}
sys.addaudithook(watch)
sys.exit(main())
"""
WORKERS = """
import os, signal, sys, threading
from contextlib import suppress
from pathlib import Path

def press(stage):
    if stage == sys.argv[1]:
        with suppress(FileExistsError):  # only the first worker to get here presses it
            Path(__file__).with_name("pressed").mkdir()
            os.killpg(0, signal.SIGINT)

def work(data, batch):
    press("working")
    threading.Event().wait()

def execute(arguments):
    from fundline.pipelines.runtime.pool import Workers
    from fundline.pipelines.settings.firm import Compute
    from fundline.pipelines.store.paths import Store
    with Workers(None, Store(Path("store")), Compute(workers=2, batch_size=1)) as workers:
        list(workers.map("Working", work, range(6), size=lambda _: 1))

if __name__ == "__main__":
    from fundline.pipelines.cli import dispatch, main
    dispatch._execute = execute
    sys.exit(main.main(["status"]))
else:
    press("starting")
"""


def ended(*arguments):
    command = [sys.executable, *arguments]
    # Pytest may have been started in the background, and so be ignoring Ctrl-C.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    done = subprocess.run(command, capture_output=True, text=True, start_new_session=True, preexec_fn=listen)
    return done.returncode, done.stderr


@pytest.mark.parametrize("how", PRESSES)
def test_during_imports(how):
    assert ended("-c", IMPORTING.format(PRESSES[how]), "status") == (130, MESSAGE)


@pytest.mark.parametrize("stage", ["starting", "working"])
def test_workers_stop_and_say_nothing(tmp_path, stage):
    (tmp_path / "program.py").write_text(WORKERS)
    status, said = ended(tmp_path / "program.py", stage)
    assert status == 130 and [line for line in said.splitlines(True) if "Working" not in line] == [MESSAGE]


def test_an_error_that_ctrl_c_caused_does_not_hold_a_scheme_back():
    with pytest.raises(RuntimeError), isolated("one"):
        raise RuntimeError("Query interrupted") from KeyboardInterrupt()


def test_a_circle_of_causes_is_followed_once():
    first, second = ValueError(), ValueError()
    first.__cause__, second.__cause__ = second, first
    assert not is_interruption(first)


@pytest.mark.parametrize(
    ("pattern", "is_published"),
    [
        ("sqlite3.connect", False),
        ("rename .*store/archive/", False),
        ("rename .*scratch/.*solvency.html$", False),
        ("rename .* .*store/runs/", True),
    ],
    ids=["opening Dagster", "archiving", "rendering", "moving the run"],
)
def test_a_run_leaves_the_store_sound(rerun, pattern, is_published):
    before = rerun.id()
    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    status, said = Forked(*RUN, "-w", rerun.root, within=partial(pressed_at, pattern)).ended()
    assert status == 130 and said.endswith(MESSAGE) and "Traceback" not in said, said
    assert (rerun.id() != before) == is_published
    assert rerun("verify", "--month", "2022-02").status == 0
