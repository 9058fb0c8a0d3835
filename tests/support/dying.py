"""A command in a process of its own, which is killed as it is about to do a given thing."""

import multiprocessing
import os
import re
import signal
import sys

from fundline.pipelines.cli.main import main

# Each process is forked from one that has loaded these, which would otherwise take most of its time.
LOADED = ["fundline.pipelines.cli.run", "fundline.pipelines.graph.launch", "great_expectations", "numba.np.linalg"]


def status_when_killed_at(pattern, *arguments):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LOADED)
    process = context.Process(target=_die_at, args=(pattern, [str(argument) for argument in arguments]))
    process.start()
    process.join()
    return process.exitcode


def _die_at(pattern, arguments):
    def watch(event, given):
        if event in ("os.rename", "os.mkdir", "shutil.rmtree", "sqlite3.connect"):
            step = " ".join(map(str, (event, *given[: 1 + (event == "os.rename")])))
            if re.search(pattern, step):
                os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    sys.exit(main(arguments))
