"""Reconciles a membership extract with the one before it, to count who joined, retired, died or left.

An extract is the membership data at a date. `checks.reconciliation` makes the comparison, and returns findings, which
are errors or warnings about the data. This module gathers its inputs, and says which file each finding is in.
"""

from dataclasses import dataclass
from datetime import date
from typing import Any

from fundline.checks.findings import Finding
from fundline.checks.reconciliation import reconcile, without_stopped_pensions
from fundline.models.dates import counted_date, months_between
from fundline.models.liabilities.benefits import Benefits
from fundline.models.lineage.nodes import Source
from fundline.pipelines.intake import Intake
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.row_sources import rows_source
from fundline.pipelines.settings.file_layout import DEPARTED_STATUSES
from fundline.pipelines.workspace.input_file import InputFile


@dataclass(frozen=True)
class DatedExtract:
    """An extract's file, the table read from it, and the date at which it lists the members."""

    file: InputFile
    reading: Reading
    date: date
    assumptions: Assumptions  # these have the benefits under which the file was read


@dataclass(frozen=True)
class Movements:
    """How the membership changed between two extracts."""

    counts: dict[str, int]  # the number of members, by kind of movement
    since: date  # the date of the earlier extract
    earlier: Source  # cites the earlier extract


def reconciled(earlier: DatedExtract, later: DatedExtract, intake: Intake) -> tuple[Movements | None, list[Finding]]:
    """Compare two extracts. Return the movements between them, if any could be counted, and the findings.

    In a monthly run, the `intake` stores the result of the comparison, so that later runs need not repeat it.
    """
    years = months_between(earlier.date, later.date) / 12
    departures = _stated_departures(later.reading)
    later_name = f"the {later.date:%B %Y} extract"

    def compare() -> tuple[dict[str, int], list[dict[str, Any]]]:
        """Return the counts and the findings as JSON, in which form the intake can remember them between runs."""
        before = without_stopped_pensions(earlier.reading.frame, earlier.assumptions.benefits, earlier.date, later.date)
        result = reconcile(before, later.reading.frame, years, departures, earlier.file.name, intake.judge, later_name)
        return result.movements, [finding.to_json() for finding in result.findings]

    # A reading's key identifies the file and how it was read. It has no key unless the intake stores results.
    context = ("movements", earlier.reading.key, later.reading.key, earlier.file.name, later_name)
    counts, findings_as_json = intake.remembered(context, compare) if later.reading.key else compare()
    findings = []
    for finding in map(Finding.from_json, findings_as_json):
        if finding.check == "payroll" and _actives_left_since(earlier.date, later.assumptions.benefits):
            continue  # the scheme's own rules explain the fall
        about = earlier if finding.file else later  # only a finding about the earlier extract names its file
        findings += about.reading.located(about.file, [finding]) if about.reading.parts or about is later else [finding]
    if not counts:
        return None, findings
    source = rows_source(f"members at {earlier.date}, as reconciled", earlier.file, earlier.reading)
    return Movements(counts, earlier.date, source), findings


def _actives_left_since(day: date, benefits: Benefits) -> bool:
    """Whether a dated change has taken all of any section's actives out of service, on or after a day."""
    leaving_days = [section.actives_left for section in benefits.sections if section.actives_left]
    return any(counted_date(left) >= counted_date(day) for left in leaving_days)


def _stated_departures(reading: Reading) -> dict[str, tuple[str, ...]]:
    """Return the ids of the members that an extract lists as "died" or as "exited", under those two words.

    The reader drops such rows and names their members in its findings. A member whom the actuary has excluded counts
    as having exited.
    """
    departures: dict[str, tuple[str, ...]] = {}
    excluded: list[str] = []
    for finding in reading.warnings:
        if finding.check and finding.check in DEPARTED_STATUSES:
            departures[finding.check] = (*departures.get(finding.check, ()), *finding.members)
        if finding.decision and finding.decision.startswith("exclude"):
            excluded += finding.members
    departures["exited"] = (*departures.get("exited", ()), *excluded)
    return departures
