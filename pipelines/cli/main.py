"""Runs a command, and turns what can go wrong into a message and an exit status."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from fundline.checks.findings import Refusal, UsageError
from fundline.pipelines.cli.arguments import parser
from fundline.pipelines.cli.output import report_findings
from fundline.pipelines.workspace.gc_tuning import tune_garbage_collector
from fundline.pipelines.workspace.progress import say


def main(argv: Sequence[str] | None = None) -> int:
    tune_garbage_collector()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    arguments = parser().read(argv)
    try:
        status: int = import_module(f"fundline.pipelines.cli.{arguments.command.replace('-', '_')}").execute(arguments)
        sys.stdout.flush()
    except UsageError as error:
        say(f"fundline {arguments.command}: error: {error}")
        return 2
    except Refusal as refusal:
        report_findings(refusal.findings)
        return 1
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        from fundline.pipelines.store.opening import damage

        if found := damage(arguments.workspace):
            report_findings(found)
        elif trouble := _trouble_with_files(error):
            say(f"error: {trouble}\n    remedy: Check the folder's permissions and free space, and run again.")
        else:
            raise
        return 1
    except KeyboardInterrupt:
        say("Interrupted. What was published stands.")
        return 130
    return status


def _trouble_with_files(error: BaseException | None) -> str | None:
    """Dagster, its databases and polars each wrap a full disk in an error of their own."""
    while error:
        if any(words in str(error) for words in ("No space left", "disk is full", "disk I/O error")):
            return "the disk is full, or cannot be written. What is published is whole."
        if isinstance(error, OSError):
            return str(error)
        error = error.__cause__ or error.__context__
    return None
