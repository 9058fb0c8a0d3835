"""`fundline track` estimates each scheme on every day since its last published month, and prints where each stands.

A *record* says what became of one scheme on one day: it has an estimate, or errors hold it back. A *spell* is an
unbroken run of days on which a scheme breaches a trigger.
"""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, date, datetime

import polars as pl

from fundline.checks.findings import Finding, errors
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import print_json, print_table, report_findings
from fundline.pipelines.monthly.alerts import describe_breach
from fundline.pipelines.store import recorded
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.tracking.scheme_day import LDI_MEASURES
from fundline.pipelines.tracking.track import Tracking, track
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say
from fundline.pipelines.workspace.words import counted
from fundline.reports.figures import plain_value

_BALANCE_SHEET = ("assets", "liability", "surplus", "funding_level")
_MOST_LISTED = 20  # the most schemes, breaches or calls to print; the marts have them all
_MOST_DAYS_NAMED = 4  # for one scheme; more are given as a range
_MOST_ERRORS_SHOWN = 5  # for one scheme, since a gap in the market data can give each day an error of its own


def execute(arguments: Namespace) -> int:
    """Tracks the schemes, and returns 1 if any scheme or day has an error, or an alert was not delivered."""
    workspace = Workspace.at(arguments.workspace)
    named_schemes = check_scheme_names(arguments.scheme, workspace.schemes_or_refuse())
    to = arguments.to or datetime.now(UTC).date()
    tracking = track(workspace, to, named_schemes)

    _report_problems(tracking, to)
    estimated = [record for record in tracking.records if record.published]
    daily_store = Store.of(workspace).daily
    if arguments.json:
        print_json(_rows(daily_store, estimated, tracking))
    elif estimated:
        _print_summary(daily_store, estimated, tracking)
    return 1 if tracking.errors else 0


def _report_problems(tracking: Tracking, to: date) -> None:
    """Prints the errors, the warnings on each scheme's last day, and the days that have no estimate."""
    last_records = {record.scheme: record for record in tracking.records}
    findings: list[Finding] = list(tracking.findings)
    findings += [finding for record in last_records.values() if record.published for finding in record.findings]
    held_back = _by_scheme([record for record in tracking.records if not record.published])
    for records in held_back.values():
        distinct_errors = dict.fromkeys(errors([finding for record in records for finding in record.findings]))
        findings += list(distinct_errors)[:_MOST_ERRORS_SHOWN]
    report_findings([*findings, *tracking.alerts.failures])

    for scheme, records in held_back.items():
        when = _days_in_words([record.date for record in records])
        say(f"Held back: {scheme} has no estimate for {when}. The mart daily_findings has each day's errors.")
    for scheme, records in _by_scheme(tracking.withdrawn).items():
        when = _days_in_words([record.date for record in records])
        say(f"Withdrawn: {scheme} for {when}, since the market data or the scheme has gone.")
    if tracking.last_months and not tracking.records:
        say(f"No day up to {to} has market data and is later than a scheme's last published month.")


def _by_scheme(records: Sequence[ValuationRecord]) -> dict[str, list[ValuationRecord]]:
    grouped = defaultdict(list)
    for record in records:
        grouped[record.scheme].append(record)
    return grouped


def _days_in_words(days: Sequence[date]) -> str:
    if len(days) <= _MOST_DAYS_NAMED:
        return ", ".join(map(str, days))
    return f"{len(days):,} days from {days[0]} to {days[-1]}"


def _rows(daily_store: Store, records: Sequence[ValuationRecord], tracking: Tracking) -> list[Row]:
    """A row for each day, scheme and basis, in that order, with the LDI's figures and the triggers breached."""
    if not records:
        return []
    is_wanted = pl.col("measure").is_in([*_BALANCE_SHEET, *LDI_MEASURES]) & pl.col("part").is_null()
    figures = recorded.read_figures(daily_store, records, where=is_wanted)
    breached = defaultdict(list)
    for spell in tracking.spells:
        for day in spell.days:
            breached[day, spell.first["scheme"]].append(spell.first["trigger"])

    rows: dict[tuple[date, str, str], Row] = defaultdict(dict)
    ldi_values: dict[tuple[date, str], Row] = defaultdict(dict)
    columns = figures.select("date", "scheme", "basis", "measure", "value", "id", "currency")
    for day, scheme, basis, measure, value, id, currency in columns.iter_rows():
        if measure in LDI_MEASURES:
            ldi_values[day, scheme][measure] = value
        elif basis:
            rows[day, scheme, basis][measure] = value
            if measure == "funding_level":
                rows[day, scheme, basis] |= {"currency": currency, "id": id}
    return [
        {"date": day, "scheme": scheme, "basis": basis}
        | rows[day, scheme, basis]
        | ldi_values[day, scheme]
        | {"breaches": sorted(breached[day, scheme])}
        for day, scheme, basis in sorted(rows, key=lambda key: key[:2])  # a scheme's bases keep their own order
    ]


def _print_summary(daily_store: Store, estimated: Sequence[ValuationRecord], tracking: Tracking) -> None:
    """Prints each scheme's latest estimate, and then the breaches and the collateral calls."""
    latest = list({record.scheme: record for record in estimated}.values())
    days = sorted({record.date for record in estimated})
    print(
        f"Estimated {counted(len(latest), 'scheme')} for {counted(len(days), 'day')}, to {days[-1]}. "
        f"Of those estimates, {tracking.new_count:,} are new and {tracking.restated_count:,} are restated.\n"
    )
    table = []
    for row in _rows(daily_store, latest[:_MOST_LISTED], tracking):
        amounts = [plain_value(row[measure], row["currency"]) for measure in ("assets", "liability", "surplus")]
        level = plain_value(row["funding_level"], "ratio")
        table.append([row["scheme"], row["basis"], str(row["date"]), row["id"], *amounts, level])
    print_table(["scheme", "basis", "date", "id", "assets", "liability", "surplus", "funded"], table, 4)
    if len(latest) > _MOST_LISTED:
        print(f"... and {counted(len(latest) - _MOST_LISTED, 'more scheme')}, in the mart daily_funding")

    _print_list("Triggers breached", _breach_lines(tracking), mart="daily_breaches")
    _print_list("Collateral calls", _call_lines(daily_store, estimated), mart="daily_figures")
    if tracking.alerts.count:
        print(f"\nSent {counted(tracking.alerts.count, 'alert')} to the webhook.")


def _breach_lines(tracking: Tracking) -> list[str]:
    """A line for each spell, which gives the reading on its first day. New spells come first."""
    lines = []
    for spell in sorted(tracking.spells, key=lambda spell: not spell.is_new):
        breach = spell.first
        line = f"{breach['date']}  {breach['scheme']}, {breach['trigger']}: {describe_breach(breach)}"
        if not spell.is_new:
            line += ", as in the last published month"
        if len(spell.days) > 1:
            line += f" (breached through {spell.days[-1]})"
        lines.append(line)
    return lines


def _call_lines(daily_store: Store, estimated: Sequence[ValuationRecord]) -> list[str]:
    """A line for each scheme whose LDI calls for collateral, with the first call and the largest."""
    is_call = (pl.col("measure") == "collateral_call") & pl.col("part").is_null() & (pl.col("value") > 0)
    calls = recorded.read_figures(daily_store, estimated, where=is_call).sort("date", "scheme")
    lines = []
    for schemes_calls in calls.partition_by("scheme"):
        first = schemes_calls.row(0, named=True)
        largest = schemes_calls.sort("value").row(-1, named=True)
        line = f"{first['date']}  {first['scheme']}: {plain_value(first['value'], first['unit'])}"
        if largest["date"] != first["date"]:
            line += f", and at most {plain_value(largest['value'], largest['unit'])} on {largest['date']}"
        lines.append(line)
    return lines


def _print_list(title: str, lines: Sequence[str], mart: str) -> None:
    if not lines:
        return
    print(f"\n{title}:")
    for line in lines[:_MOST_LISTED]:
        print(f"  {line}")
    if len(lines) > _MOST_LISTED:
        print(f"  ... and {len(lines) - _MOST_LISTED:,} more, in the mart {mart}")
