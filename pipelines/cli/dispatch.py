"""Runs the chosen command, and turns any failure into a message and an exit status."""

import io
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from pathlib import Path

from fundline.checks.findings import Refusal, UsageError
from fundline.pipelines.cli.arguments import build_parser
from fundline.pipelines.cli.output import report_findings
from fundline.pipelines.runtime.checker_process import checker_process, may_have_new_market_data
from fundline.pipelines.workspace.gc_tuning import tune_garbage_collector
from fundline.pipelines.workspace.interruption import CommandsCtrlC, is_interruption, with_causes
from fundline.pipelines.workspace.progress import progress_bars, say

_DONE = 0
_FAILED = 1
_WRONG_USAGE = 2
_FULL_DISK_MESSAGES = ("No space left", "disk is full", "disk I/O error")


def run_command(argv: Sequence[str] | None, ctrl_c: CommandsCtrlC) -> int:
    """Run the command that `argv`, or else the process's own arguments, asks for. Return the exit status."""
    tune_garbage_collector()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    arguments = build_parser().parse_command_line(argv)
    try:
        with _head_start(arguments, is_own_process=argv is None), progress_bars():
            status = _execute(arguments)
        sys.stdout.flush()
    except UsageError as error:
        say(f"fundline {arguments.command}: error: {error}")
        return _WRONG_USAGE
    except Refusal as refusal:
        if ctrl_c.was_pressed or is_interruption(refusal):  # as when Ctrl-C has stopped the program that renders pages
            return ctrl_c.report()
        report_findings(refusal.findings)
        return _FAILED
    except BrokenPipeError:
        # The reader has stopped, as `| head` does. Discard the rest, or Python fails again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _DONE
    except Exception as error:
        if ctrl_c.was_pressed or is_interruption(error):
            return ctrl_c.report()
        if not _explain_failure(error, arguments.workspace):
            raise
        return _FAILED
    return status


def _head_start(arguments: Namespace, is_own_process: bool) -> AbstractContextManager[None]:
    """For a run that has new market data, starts to load Great Expectations on another core."""
    if is_own_process and arguments.command == "run" and may_have_new_market_data(arguments.workspace):
        return checker_process()
    return nullcontext()


def _execute(arguments: Namespace) -> int:
    module_name = arguments.command.replace("-", "_")
    status: int = import_module(f"fundline.pipelines.cli.{module_name}").execute(arguments)
    return status


def _explain_failure(error: Exception, workspace_folder: Path) -> bool:
    """Print the cause of an unexpected error, if it is a damaged store or trouble with files. Return whether it was."""
    from fundline.pipelines.store.opening import damage_findings  # slow to load

    findings = damage_findings(workspace_folder)
    if findings:
        report_findings(findings)
        return True
    trouble = _trouble_with_files(error)
    if trouble:
        say(f"error: {trouble}\n    remedy: Check the folder's permissions and free space, and run again.")
        return True
    return False


def _trouble_with_files(error: Exception) -> str | None:
    """Describe the file system error that lies behind an exception, or return None if there is none.

    The whole chain of causes is searched, since Dagster, its databases and polars each wrap a full disk in an error
    of their own.
    """
    for cause in with_causes(error):
        if any(message in str(cause) for message in _FULL_DISK_MESSAGES):
            return "the disk is full, or cannot be written. What is published is whole."
        if isinstance(cause, OSError):
            return str(cause)
    return None
