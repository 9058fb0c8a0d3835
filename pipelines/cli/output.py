"""What commands print."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from fundline.checks.findings import Finding
from fundline.pipelines.workspace.progress import say

_WARNINGS_SHOWN = 20


def print_json(value: object) -> None:
    print(json.dumps(value, default=str, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], left: int) -> None:
    """The first `left` columns are aligned left, and the rest right."""
    table = [headings, *rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        cells = (cell.ljust(widths[at]) if at < left else cell.rjust(widths[at]) for at, cell in enumerate(row))
        print("  ".join(cells).rstrip())


def month_spans(months: Sequence[date], most: int = 8) -> str:
    """Of months in order. Beyond `most` unbroken spans, only how many months there are."""
    spans: list[list[date]] = []
    for month in months:
        if spans and spans[-1][-1] == month.replace(day=1) - timedelta(1):
            spans[-1].append(month)
        else:
            spans.append([month])
    if len(spans) > most:
        return f"{len(months)} months from {months[0]:%Y-%m} to {months[-1]:%Y-%m}"
    return ", ".join(f"{each[0]:%Y-%m}" + f" to {each[-1]:%Y-%m}" * (len(each) > 1) for each in spans)


def run_in_words(run: Mapping[str, Any]) -> str:
    code = f"Fundline {run['fundline_version']}, calculation {run['calculation_version']}"
    return f"run {run['run']}, at {run['recorded_at']:%Y-%m-%d %H:%M} UTC ({code})"


def report_findings(findings: Iterable[Finding]) -> None:
    """Each once, with the errors last, where they will be seen."""
    distinct = dict.fromkeys(findings)
    warnings = [finding for finding in distinct if finding.severity != "error"]
    warnings.sort(key=lambda finding: str(finding.file).startswith("market/"))  # so many that they could hide the rest
    for finding in warnings[:_WARNINGS_SHOWN]:
        say(finding.message())
    if len(warnings) > _WARNINGS_SHOWN:
        say(f"... and {len(warnings) - _WARNINGS_SHOWN} more warnings, in the reports and the warehouse's findings")
    for finding in distinct:
        if finding.severity == "error":
            say(finding.message())
