"""Keeps one scheme's trouble from stopping the others."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from polars.exceptions import PanicException

from fundline.checks.findings import Finding, Refusal


@contextmanager
def isolated(scheme: str) -> Iterator[list[Finding]]:
    """Whatever is raised is added to the list. A full disk is no one scheme's trouble, and still stops the run."""
    findings: list[Finding] = []
    try:
        yield findings
    except Refusal as refusal:
        findings += refusal.findings
    except (OSError, MemoryError):
        raise
    except (Exception, PanicException) as error:
        where = traceback.extract_tb(error.__traceback__)[-1]
        problem = (
            f"met a fault in Fundline itself: {type(error).__name__} at {Path(where.filename).name}:{where.lineno}"
        )
        remedy = "Look for anything unusual in its files, and report the fault."
        findings.append(Finding(problem, remedy, f"schemes/{scheme}", values=(str(error)[:500],)))
