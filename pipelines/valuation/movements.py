"""Reconciles an extract with the one before it."""

from dataclasses import dataclass, replace
from datetime import date

from fundline.checks.findings import Finding
from fundline.checks.plausibility import Judge
from fundline.checks.reconciliation import reconcile
from fundline.models.dates import months_between
from fundline.models.lineage.nodes import Source
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.settings.layout import GONE


@dataclass(frozen=True)
class Dated:
    file: InputFile
    reading: Reading
    date: date


@dataclass(frozen=True)
class Movements:
    counts: dict[str, int]
    since: date
    earlier: Source


def reconciled(earlier: Dated, later: Dated, judge: Judge) -> tuple[Movements | None, list[Finding]]:
    fates = {each.check: each.members for each in later.reading.warnings if each.check in GONE and each.check}
    excluded = (each.members for each in later.reading.warnings if str(each.decision).startswith("exclude"))
    fates["exited"] = (*fates.get("exited", ()), *(member for members in excluded for member in members))
    years, before = months_between(earlier.date, later.date) / 12, earlier.reading.frame
    result = reconcile(before, later.reading.frame, years, fates, earlier.file.name, judge)
    rows = earlier.file.cite(earlier.reading.rows)
    source = Source(f"members at {earlier.date}, as reconciled", f"{len(before):,} rows", rows, earlier.file.sha256)
    findings = [
        each if each.file else replace(each, file=later.file.name, sheet=later.reading.sheet)
        for each in result.findings
    ]
    return (Movements(result.movements, earlier.date, source) if result.movements else None), findings
