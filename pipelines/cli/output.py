"""The ways in which commands print: JSON, aligned tables, short lists, and findings (the problems met in the data)."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from fundline.checks.findings import Finding
from fundline.pipelines.workspace.progress import say

_WARNINGS_SHOWN = 20


def print_json(value: object) -> None:
    """Print a value as one line of JSON, with dates and paths as text."""
    print(json.dumps(value, default=str, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], left_aligned_columns: int) -> None:
    """Print rows of text under their headings. Columns after the first `left_aligned_columns` are aligned right."""
    table = [headings, *rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        cells = []
        for position, (cell, width) in enumerate(zip(row, widths, strict=True)):
            cells.append(cell.ljust(width) if position < left_aligned_columns else cell.rjust(width))
        print("  ".join(cells).rstrip())


def abridged_list(names: Sequence[str], most: int, separator: str = ", ") -> str:
    """Join the first `most` names and count any others, as in "a, b, c and 4 more"."""
    listed = separator.join(names[:most])
    if len(names) > most:
        return f"{listed} and {len(names) - most:,} more"
    return listed


def month_spans(months: Sequence[date], most: int = 8) -> str:
    """Describe month ends, which must be in order, as unbroken spans: "2022-01 to 2022-03, 2022-06".

    If there are more than `most` spans, give only the number of months, and the first and last.
    """
    spans: list[list[date]] = []
    for month in months:
        month_before = month.replace(day=1) - timedelta(days=1)
        if spans and spans[-1][-1] == month_before:
            spans[-1].append(month)
        else:
            spans.append([month])
    if len(spans) > most:
        return f"{len(months)} months from {months[0]:%Y-%m} to {months[-1]:%Y-%m}"
    return ", ".join(_span_in_words(span) for span in spans)


def _span_in_words(months: Sequence[date]) -> str:
    if len(months) == 1:
        return f"{months[0]:%Y-%m}"
    return f"{months[0]:%Y-%m} to {months[-1]:%Y-%m}"


def run_in_words(run: Mapping[str, Any]) -> str:
    """Describe a recorded run by its number, its time and the version that made it."""
    versions = f"Fundline {run['fundline_version']}, calculation {run['calculation_version']}"
    return f"run {run['run']}, at {run['recorded_at']:%Y-%m-%d %H:%M} UTC ({versions})"


def report_findings(findings: Iterable[Finding]) -> None:
    """Print each finding once to standard error: a limited number of warnings, and then every error."""
    distinct = dict.fromkeys(findings)
    warnings = [finding for finding in distinct if finding.severity != "error"]
    # Notes, and warnings on market data, go after the rest, since there can be enough of them to hide all others.
    warnings.sort(key=lambda finding: (finding.severity == "note", str(finding.file).startswith("market/")))
    for finding in warnings[:_WARNINGS_SHOWN]:
        say(finding.message())
    if len(warnings) > _WARNINGS_SHOWN:
        say(f"... and {len(warnings) - _WARNINGS_SHOWN} more warnings, in the reports and the warehouse's findings")
    for finding in distinct:
        if finding.severity == "error":
            say(finding.message())
