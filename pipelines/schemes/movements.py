"""Reconciles an extract with the one before it."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from fundline.checks.findings import Finding
from fundline.checks.reconciliation import reconcile
from fundline.models.dates import months_between
from fundline.models.lineage.nodes import Source
from fundline.pipelines.intake import Intake
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.settings.file_layout import GONE
from fundline.pipelines.workspace.input_file import InputFile


@dataclass(frozen=True)
class DatedExtract:
    file: InputFile
    reading: Reading
    date: date


@dataclass(frozen=True)
class Movements:
    counts: dict[str, int]
    since: date
    earlier: Source


def reconciled(earlier: DatedExtract, later: DatedExtract, intake: Intake) -> tuple[Movements | None, list[Finding]]:
    fates = {each.check: each.members for each in later.reading.warnings if each.check in GONE and each.check}
    excluded = (each.members for each in later.reading.warnings if str(each.decision).startswith("exclude"))
    fates["exited"] = (*fates.get("exited", ()), *(member for members in excluded for member in members))
    years, before = months_between(earlier.date, later.date) / 12, earlier.reading.frame

    def work() -> tuple[dict[str, int], list[dict[str, Any]]]:
        result = reconcile(before, later.reading.frame, years, fates, earlier.file.name, intake.judge)
        return result.movements, [each.to_json() for each in result.findings]

    context = ("movements", earlier.reading.key, later.reading.key, earlier.file.name)
    counts, found = intake.remembered(context, work) if later.reading.key else work()
    rows, content = earlier.file.cite(earlier.reading.rows), f"{earlier.file.name} {earlier.file.sha256}"
    source = Source(f"members at {earlier.date}, as reconciled", f"{len(before):,} rows", rows, content)
    findings = [
        each if each.file else replace(each, file=later.file.name, sheet=later.reading.sheet)
        for each in map(Finding.from_json, found)
    ]
    return (Movements(counts, earlier.date, source) if counts else None), findings
