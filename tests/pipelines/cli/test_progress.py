"""Progress on a real pseudo-terminal, in a pipe, and outside a command, as under Dagster."""

import os
import re
import signal
import subprocess
import sys

import pytest

pty = pytest.importorskip("pty")

PROGRAM = """
import sys
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.cli import dispatch, main
from fundline.pipelines.workspace.progress import count_one_done, say, with_progress, working_on

def batches():
    count_one_done()
    if "wait" in sys.argv:
        sys.stdin.readline()
    yield "first"
    yield "second"

def execute(arguments=None):
    with working_on("Reading"):
        pass
    stage = with_progress("Valuing", batches(), total=4, sizes=[2, 2])
    for batch in stage:
        say(f"said [of] the {batch}")
        print(f"result of the {batch}")
        if "refuse" in sys.argv:
            raise Refusal(Finding("it is wrong", "Mend it."))
    return 0

dispatch._execute = execute
sys.exit(execute() if "outside" in sys.argv else main.main(["status"]))
"""
SAID = ["said [of] the first", "said [of] the second"]
RESULTS = ["result of the first", "result of the second"]


def on_terminal(*words, keys=None, stdout=None, term="xterm"):
    """Runs the program, typing the keys once the bar is a quarter full. Returns its status and all that it wrote."""
    keyboard, terminal = pty.openpty()

    def take_terminal():
        os.login_tty(terminal) if stdout is None else os.dup2(terminal, 2)
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # pytest may be ignoring Ctrl-C

    command = [sys.executable, "-c", PROGRAM, *words]
    surroundings = os.environ | {"TERM": term, "COLUMNS": "100"}
    with subprocess.Popen(command, stdout=stdout, env=surroundings, preexec_fn=take_terminal) as process:
        os.close(terminal)
        written = b""
        while more := read_from(keyboard):
            written += more
            if keys and b"25%" in written:
                os.write(keyboard, keys)
                keys = None
    os.close(keyboard)
    return process.returncode, written.decode()


def read_from(keyboard):
    try:
        return os.read(keyboard, 4096)
    except OSError:  # the program has ended
        return b""


def screen(written):
    """The lines that a terminal is left showing."""
    lines, row, column = [""], 0, 0
    for piece in re.findall(r"\x1b\[[\d;?]*[A-Za-z]|.", written, flags=re.DOTALL):
        if piece == "\r":
            column = 0
        elif piece == "\n":
            row += 1
            lines.append("")
        elif piece == "\x1b[1A":
            row -= 1
        elif piece == "\x1b[2K":
            lines[row] = ""
        elif len(piece) == 1:
            lines[row] = lines[row][:column].ljust(column) + piece + lines[row][column + 1 :]
            column += 1
    assert written.rfind("\x1b[?25h") >= written.rfind("\x1b[?25l"), "the cursor is left hidden"
    return [line for line in lines if line.strip()]


def test_the_bar_moves_within_a_batch_and_leaves_only_what_was_said():
    status, written = on_terminal("wait", keys=b"\x04")  # the end of input, which is not echoed
    assert status == 0 and "Reading" in written and "25%" in written
    assert screen(written) == [SAID[0], RESULTS[0], SAID[1], RESULTS[1]]


def test_results_stay_in_their_pipe(tmp_path):
    with (tmp_path / "results").open("w") as results:
        status, written = on_terminal(stdout=results)
    assert status == 0 and "100%" in written and screen(written) == SAID
    assert (tmp_path / "results").read_text().splitlines() == RESULTS


def test_ctrl_c_leaves_only_its_message():
    status, written = on_terminal("wait", keys=b"\x03")
    assert (status, screen(written)) == (130, ["Interrupted. What was published stands."])


def test_an_error_leaves_no_bar():
    status, written = on_terminal("refuse")
    assert (status, screen(written)) == (1, [SAID[0], RESULTS[0], "error: it is wrong", "    remedy: Mend it."])


@pytest.mark.parametrize(("words", "term"), [(["outside"], "xterm"), ([], "dumb")])
def test_a_server_or_a_dumb_terminal_gets_plain_lines(words, term):
    _, written = on_terminal(*words, term=term)
    assert "\x1b" not in written and screen(written)[:2] == ["Reading", "Valuing (4)"]


def test_a_pipe_gets_plain_lines_even_if_colour_is_forced():
    surroundings = os.environ | {"FORCE_COLOR": "1"}
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=surroundings, capture_output=True, check=True)
    assert b"\x1b" not in done.stderr and b"\r" not in done.stderr
    assert done.stderr.startswith(b"Reading\nValuing (4)\n")
