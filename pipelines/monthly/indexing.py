"""The stage of a run that brings the firm's index up to date.

The *index* is one month's totals over all the firm's schemes. This module decides which months need a new index and
which schemes go into it, and `firm_index.py` adds them up.

A *record* says what a run did with one scheme's month. An index gets a record too, under the scheme id `FIRM`. A scheme
is *due* in the months for which it ought to have figures. The *draft* is the run's results, not yet published.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from fundline.checks.findings import Finding
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.monthly.firm_index import IndexDescription, firm_index
from fundline.pipelines.monthly.holding import months_under_old_name
from fundline.pipelines.monthly.plan import Plan
from fundline.pipelines.monthly.value_batch import record_of
from fundline.pipelines.monthly.valuing import Valuations
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.settings.layers import firm_layers
from fundline.pipelines.store import recorded
from fundline.pipelines.store.batches import BatchBuilder
from fundline.pipelines.store.publish import DraftRun
from fundline.pipelines.store.published_values import with_published_values
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.pipelines.valuation.outcome import Outcome


@dataclass(frozen=True)
class FirmIndexes:
    """What came of bringing the firm's index up to date."""

    to_store: tuple[ValuationRecord, ...]  # for each month whose index is new, or is withdrawn as no scheme is due
    warnings: tuple[Finding, ...]  # about totals that include schemes whose inputs have since changed


def index_months(data: FirmData, plan: Plan, valuations: Valuations, draft: DraftRun) -> FirmIndexes:
    """Adds a new index to the draft for each month in which the schemes included, or their figures, have changed."""
    scope = plan.scope
    latest_records = dict(scope.latest_records) | {record.key: record for record in valuations.to_store}
    months_with_new_records = {record.date for record in valuations.to_store}
    # A layer is one set of the firm's default settings for its schemes, which applies from the date `since`.
    firm_settings = [(layer.since, layer.document) for layer in firm_layers(data.settings_file)]
    counted_already = months_under_old_name(plan.survey)
    may_have_moved = bool(Renames.of(data.store).present_names or scope.erased or plan.held_withdrawals)

    to_store = []
    warnings = []
    for month in scope.months:
        if scope.is_signed_off(FIRM, month) and month not in months_with_new_records:
            continue
        previous = scope.latest_records.get((FIRM, month))
        due_schemes = [scheme for scheme in scope.all_schemes if plan.survey.is_due(scheme, month)]
        due_schemes = [scheme for scheme in due_schemes if (scheme, month) not in counted_already]
        due_schemes = sorted([*due_schemes, *_schemes_kept_in_index(data, plan, month, latest_records)])
        if not due_schemes:
            if previous and not (scope.unattended and (FIRM, month) in scope.standing_records):
                to_store.append(ValuationRecord.withdrawal(FIRM, month))
            continue

        included = _published_records(latest_records, due_schemes, month)
        included_schemes = [record.scheme for record in included]
        stale_schemes = _stale_schemes(data, plan, included, draft.run)
        if stale_schemes:
            warnings.append(_stale_totals_warning(month, stale_schemes))
        description = {
            "bases": _names_in_force(firm_settings, "bases", month),
            "stresses": _names_in_force(firm_settings, "stresses", month),
            "schemes": included_schemes,
            "missing": sorted(set(due_schemes) - set(included_schemes)),
            "behind": stale_schemes,
        }
        if twins := plan.survey.twin_warnings(month):
            description["twins"] = [warning.problem for warning in twins]
        # This hash changes if any included scheme's results change, or any of the lists above does.
        inputs_hash = content_id([record.lineage_hash for record in included], description)
        if previous and scope.needs_no_retry(previous):
            if previous.inputs_hash == inputs_hash:
                continue
            if may_have_moved and previous.inputs_hash == _hash_as_then(data, previous, included, description):
                continue
        outcome = firm_index(month, included, draft.store, description)
        outcome = with_published_values(outcome, draft.store, scope.standing_records.get((FIRM, month)))
        to_store.append(_add_index(draft, outcome, inputs_hash))
    return FirmIndexes(tuple(to_store), tuple(warnings))


def _schemes_kept_in_index(
    data: FirmData, plan: Plan, month: date, latest_records: Mapping[Key, ValuationRecord]
) -> list[str]:
    """The schemes that are not due in a month, but stay in its totals.

    An unattended run takes no scheme out of the totals. Nor is a scheme taken out because its data has been erased.
    """
    scope = plan.scope
    previous = scope.latest_records.get((FIRM, month))
    if previous is None:
        return []
    candidates = []
    for scheme in scope.schemes_with_figures[month]:
        key = (scheme, month)
        if plan.survey.is_due(scheme, month) or latest_records[key].withdrawn:
            continue
        if scope.unattended or key in scope.erased or not scope.is_signed_off(scheme, month):
            candidates.append(scheme)
    if not candidates:
        return []
    description = _stored_description(data, previous)
    listed = {*description["schemes"], *description["missing"]}
    return [scheme for scheme in candidates if scheme in listed]


def _stored_description(data: FirmData, index: ValuationRecord) -> IndexDescription:
    description: IndexDescription = json.loads(recorded.read_descriptions(data.store, [index])["description"].item())
    return description


def _hash_as_then(
    data: FirmData, previous: ValuationRecord, included: Sequence[ValuationRecord], description: IndexDescription
) -> str:
    """The hash of an index's inputs, with the schemes under the names that they had when `previous` was made.

    The warnings of twins are taken as they were too, since a scheme whose files have gone cannot be compared.
    """
    renames = Renames.of(data.store)
    stored = json.loads(recorded.read_descriptions(data.store, [previous], as_stored=True)["description"].item())
    names_then: dict[str, str] = {
        renames.present_name(name): name for key in recorded.LISTS_OF_SCHEMES for name in stored[key]
    }

    def name_then(scheme: str) -> str:
        return names_then.get(scheme, scheme)

    lists_then = {key: sorted(map(name_then, description[key])) for key in recorded.LISTS_OF_SCHEMES}
    in_order_then = sorted(included, key=lambda record: name_then(record.scheme))
    description_then = {key: names for key, names in (description | lists_then).items() if key != "twins"}
    if "twins" in stored:
        description_then["twins"] = stored["twins"]
    return content_id([record.lineage_hash for record in in_order_then], description_then)


def _published_records(
    latest_records: Mapping[Key, ValuationRecord], schemes: Sequence[str], month: date
) -> list[ValuationRecord]:
    """The month's record of each scheme whose latest valuation gave figures."""
    records = (latest_records.get((scheme, month)) for scheme in schemes)
    return [record for record in records if record and record.published]


def _stale_schemes(data: FirmData, plan: Plan, included: Sequence[ValuationRecord], this_run: str) -> list[str]:
    """The schemes whose figures come from an earlier run, are not signed off, and have inputs that have changed."""
    stale = []
    for record in included:
        if record.run == this_run or plan.scope.is_signed_off(record.scheme, record.date):
            continue
        if record.key in plan.scope.erased or not plan.survey.is_due(record.scheme, record.date):
            continue  # running the month would not value it
        if plan.survey.is_stale(record, data.market_usage):
            stale.append(record.scheme)
    return stale


def _stale_totals_warning(month: date, stale_schemes: Sequence[str]) -> Finding:
    problem = f"the firm's totals for {month:%Y-%m} include schemes whose inputs have changed since they were run"
    return Finding(problem, "Run them all.", values=tuple(stale_schemes), severity="warning")


def _names_in_force(firm_settings: Sequence[tuple[date, Mapping[str, Any]]], table: str, month: date) -> list[str]:
    """The names defined, up to a month, in one table of fundline.toml, such as the names of the firm's "bases".

    `firm_settings` holds each set of the firm's settings for its schemes, with the date from which it applies.
    """
    names: list[str] = []
    for since, settings in firm_settings:
        if since <= month:
            names += settings.get(table, ())
    return list(dict.fromkeys(names))


def _add_index(draft: DraftRun, outcome: Outcome, inputs_hash: str) -> ValuationRecord:
    """Adds a month's index to the draft, and returns its record."""
    record = record_of(outcome, inputs_hash, market_hash=None)
    batch = BatchBuilder(draft.run)
    batch.add(outcome)
    (added_record,) = draft.add(batch.build([record]))
    return added_record
