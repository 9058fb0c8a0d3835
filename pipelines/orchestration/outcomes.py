"""What an asset's work came to in each month, and the events that tell Dagster of it.

Dagster is the tool that runs the monthly job. It shows a month of an asset as done once it is told that the month has
been *materialized*. A *check* is a verdict that it shows beside the month, and *metadata* is a short summary. Dagster
keeps all of these in its logs, so none may contain a member's data. A finding's place and problem never do.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, get_args, get_type_hints

import dagster as dg

from fundline.checks.findings import Finding, errors
from fundline.pipelines.orchestration.partitions import partition_key

Metadata = dict[str, Any]
Event = dg.AssetMaterialization | dg.AssetCheckEvaluation

_MOST_FINDINGS_SHOWN = 50
# Dagster colours a month by its check only if the check names the materialization that it judged. `AssetCheckResult`
# would name it, but cannot give each month of a range its own verdict. `AssetCheckEvaluation` can, though Dagster does
# not export the type of its argument for this by name.
_CheckTarget = get_args(get_type_hints(dg.AssetCheckEvaluation.__new__)["target_materialization_data"])[0]


@dataclass(frozen=True)
class Outcome:
    """What an asset has to show for a run."""

    materialized: Mapping[date, Metadata]  # only the months whose data exists in full, each with its summary
    checks: Mapping[str, Mapping[date, Sequence[Finding]]] = field(default_factory=dict)  # by name, and then by month

    def errors(self) -> list[Finding]:
        """The errors of all the checks and months, without repeats."""
        findings = [finding for by_month in self.checks.values() for each in by_month.values() for finding in each]
        return list(dict.fromkeys(errors(findings)))


def outcome_events(context: dg.AssetExecutionContext, asset: dg.AssetKey, outcome: Outcome) -> Iterator[Event]:
    """A materialization for each month that has one, and then each selected check's verdict on each month."""
    for month, metadata in outcome.materialized.items():
        yield dg.AssetMaterialization(asset, partition=partition_key(month), metadata=metadata)

    selected = [name for name in outcome.checks if dg.AssetCheckKey(asset, name) in context.selected_asset_check_keys]
    if not selected:
        return
    targets = _latest_materializations(context.instance, asset, list(outcome.checks[selected[0]]))
    for name in selected:
        for month, findings in outcome.checks[name].items():
            key = partition_key(month)
            yield dg.AssetCheckEvaluation(
                asset_key=asset,
                check_name=name,
                passed=not errors(findings),  # warnings are listed, but leave a check passed
                metadata=_describe_findings(findings),
                target_materialization_data=targets.get(key),
                blocking=False,
                partition=key,
            )


def _latest_materializations(instance: dg.DagsterInstance, asset: dg.AssetKey, months: list[date]) -> dict[str, Any]:
    """By partition key, a pointer to the latest materialization of each of the months that has one."""
    targets: dict[str, Any] = {}
    keys = [partition_key(month) for month in months]
    while keys:
        newest_first = instance.fetch_materializations(dg.AssetRecordsFilter(asset, keys), limit=len(keys))
        for record in newest_first.records:
            target = _CheckTarget(storage_id=record.storage_id, run_id=record.run_id, timestamp=record.timestamp)
            targets.setdefault(str(record.partition_key), target)
        # One month's earlier materializations may have crowded another's out of the answer.
        keys = [key for key in keys if key not in targets] if newest_first.has_more else []
    return targets


def _describe_findings(findings: Sequence[Finding]) -> Metadata:
    """The findings' counts and wording, without the values that they quote, which may be members' data."""
    # The record of a correction or a waiver ends with the actuary's reason, which might name a member.
    findings = [finding for finding in findings if not finding.decision]
    error_count = len(errors(findings))
    errors_first = sorted(findings, key=lambda finding: finding.severity)  # "error" sorts before the other severities
    lines = [
        f"{finding.severity}: {finding.place}: {finding.problem}" for finding in errors_first[:_MOST_FINDINGS_SHOWN]
    ]
    return {"errors": error_count, "warnings": len(findings) - error_count, "findings": dg.MetadataValue.json(lines)}
