"""A command in a real process of its own. It is forked from one that has loaded the libraries, which saves seconds."""

import ctypes
import gc
import multiprocessing
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, nullcontext
from pathlib import Path
from tempfile import NamedTemporaryFile

from fundline.pipelines.cli.main import main

LOADED = [
    *("fundline.pipelines.cli.run", "fundline.pipelines.orchestration.launch"),
    *("great_expectations", "numba.np.arraymath", "numba.np.linalg"),
]
OWN_USER_AND_MOUNTS = 0x10000000 | 0x00020000  # CLONE_NEWUSER and CLONE_NEWNS


class Forked:
    def __init__(self, *arguments, within=nullcontext):
        """`within` makes a context for the command, in that process."""
        context = multiprocessing.get_context("forkserver" if os.name == "posix" else "spawn")
        context.set_forkserver_preload(LOADED)
        with NamedTemporaryFile(delete=False) as said:
            self.said = Path(said.name)
        self.process = context.Process(target=_execute, args=(list(map(str, arguments)), within, self.said))
        self.process.start()

    def ended(self):
        """Its exit status and its standard error."""
        self.process.join()
        said = self.said.read_text("utf-8")
        self.said.unlink()
        return self.process.exitcode, said


def _execute(arguments, within, said):
    gc.freeze()
    os.dup2(os.open(said, os.O_WRONLY), 2)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    with within():
        status = main(arguments)
    sys.exit(status)


@contextmanager
def killed_at(pattern):
    """As it is about to do what matches."""

    def watch(event, given):
        if event in ("os.rename", "os.mkdir", "shutil.rmtree", "sqlite3.connect"):
            step = " ".join(map(str, (event, *given[: 1 + (event == "os.rename")])))
            if re.search(pattern, step):
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    yield


@contextmanager
def on_a_small_disk(disk, workspace, free):
    """The workspace is copied to `disk`/w, with so many bytes to spare, and back again. No other process sees it."""
    maps = {"setgroups": "deny", "uid_map": f"0 {os.geteuid()} 1", "gid_map": f"0 {os.getegid()} 1"}
    assert ctypes.CDLL(None).unshare(OWN_USER_AND_MOUNTS) == 0  # with the maps, as `unshare -rm` does
    for name, text in maps.items():
        Path("/proc/self", name).write_text(text)

    def shell(script):
        subprocess.run(["sh", "-c", script, "sh", disk, workspace, str(free)], check=True)

    shell('mount -t tmpfs -o size=40m tmpfs "$1" && cp -a "$2" "$1/w" && head -c "$3" /dev/zero > "$1/room"')
    shell('cat /dev/zero > "$1/filler" 2>/dev/null; rm "$1/room"')
    yield
    shell('rm -r "$2" && cp -a "$1/w" "$2"')
