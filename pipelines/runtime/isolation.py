"""Keeps an error in one scheme from stopping the work on the others."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from polars.exceptions import PanicException

from fundline.checks.findings import Finding, Refusal

_LONGEST_ERROR_TEXT = 500  # characters


@contextmanager
def isolated(scheme: str) -> Iterator[list[Finding]]:
    """Catches whatever the `with` block raises, and adds it as findings to the list that the block is given.

    That covers both a check's refusal of the scheme's data and a bug in Fundline. A full disk or a lack of memory is
    no one scheme's trouble, and still stops the run.
    """
    findings: list[Finding] = []
    try:
        yield findings
    except Refusal as refusal:
        findings += refusal.findings
    except (OSError, MemoryError):
        raise
    except (Exception, PanicException) as error:
        findings.append(_bug_report(scheme, error))


def _bug_report(scheme: str, error: BaseException) -> Finding:
    """An unexpected exception as a finding. Its text may quote a member's data, so goes only among the `values`."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    problem = f"met a fault in Fundline itself: {type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
    remedy = "Look for anything unusual in its files, and report the fault."
    return Finding(problem, remedy, f"schemes/{scheme}", values=(str(error)[:_LONGEST_ERROR_TEXT],))
