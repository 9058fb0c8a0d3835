"""Keeps an error in one scheme from stopping the work on the others.

A `Finding` is a message to the user about one problem. A `Refusal` is the exception that a check raises when it finds
an error in the data, and it carries the check's findings.
"""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from polars.exceptions import PanicException

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.workspace.interruption import is_interruption

_LONGEST_ERROR_TEXT = 500  # characters


@contextmanager
def isolated(scheme: str) -> Iterator[list[Finding]]:
    """Catches an exception raised inside the `with` block, and turns it into findings about the scheme.

        with isolated("acme") as findings:
            ...  # work on the scheme
        # Here `findings` describes any exception that ended the block early.

    Both a refusal of the scheme's data and a bug in Fundline are caught. A `MemoryError` or any `OSError`, such as a
    full disk, still stops the run, because it would affect every scheme. A missing or unreadable input file does not
    stop the run, because the code that opens input files raises a `Refusal` for it.
    """
    findings: list[Finding] = []
    try:
        yield findings
    except Refusal as refusal:
        findings += refusal.findings
    except (OSError, MemoryError):
        raise
    except (Exception, PanicException) as error:  # a crash inside the polars library is not an ordinary Exception
        if is_interruption(error):
            raise
        findings.append(_bug_report(scheme, error))


def _bug_report(scheme: str, error: BaseException) -> Finding:
    """Describes an unexpected exception as a finding, which names the line of code that raised it.

    The exception's text may quote a member's data. It therefore goes only in the finding's `values`, which are shown on
    the user's terminal but are left out of logs and reports.
    """
    frame = traceback.extract_tb(error.__traceback__)[-1]
    problem = f"met a fault in Fundline itself: {type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
    remedy = "Look for anything unusual in its files, and report the fault."
    return Finding(problem, remedy, file=f"schemes/{scheme}", values=(str(error)[:_LONGEST_ERROR_TEXT],))
