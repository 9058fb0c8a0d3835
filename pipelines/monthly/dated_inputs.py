"""Lists everything in a scheme's files that a valuation could use, each with the day from which it could be used.

`input_digests.py` hashes this list to find which months a change to the files affects. The hashes are stored, so any
change to what is listed here, or to its order, makes months that have already been run look out of date.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, timedelta
from typing import NamedTuple

from fundline.checks.findings import Finding, Refusal
from fundline.checks.histories import HISTORY, HOLDINGS, TRANSACTIONS
from fundline.checks.suites import EXTRACT_SUMMARIES
from fundline.pipelines.schemes.scheme_data import SchemeData

_ALWAYS = date.min  # the date of an input that bears on every month


class DatedInput(NamedTuple):
    """One input to a scheme's valuations, and the first day on which it can affect them."""

    since: date
    content: object  # anything that changes when the input does, and that can be written as JSON


def dated_inputs(scheme_data: SchemeData, file_hashes: Mapping[str, str | None]) -> Iterator[DatedInput]:
    """All of a scheme's inputs. `file_hashes` gives the SHA-256 of each extract, by its name in the workspace."""
    # The ledger is the scheme's table of cash flows, which is optional.
    tables = [table for table in (scheme_data.statements, scheme_data.ledger) if table]
    decisions_file = scheme_data.folder.decider.file  # decisions.toml: the actuary's corrections and waivers, if any
    decisions_hash = decisions_file.sha256 if decisions_file else None

    # `document` is the settings as they were read from the files, and `change_dates` are the days on which they change.
    yield DatedInput(_ALWAYS, (_without_former_names(scheme_data.assumptions.document), decisions_hash))
    yield DatedInput(_ALWAYS, [(table.file.name, _gist(table.warnings)) for table in tables])
    for day in scheme_data.folder.change_dates:
        yield DatedInput(day, _assumptions_from(scheme_data, day))
    for change in scheme_data.folder.benefit_changes:  # the exact day counts, even among a month's last few
        yield DatedInput(change.since, ("benefits change", change.day))
    yield from _extracts(scheme_data, file_hashes)
    # An extract is not parsed to be hashed, so the firm's own expectations of it stand in for what they would find.
    yield from (
        DatedInput(_ALWAYS, own.content) for own in scheme_data.own_expectations if own.suite == EXTRACT_SUMMARIES
    )
    # A decision can name a row, so the rows' numbers matter only to a scheme that has a file of decisions.
    yield from _asset_statements(scheme_data, with_row_numbers=bool(decisions_file))
    yield from _cash_flows(scheme_data)
    yield from _fund_history(scheme_data)


def _without_former_names(settings: Mapping[str, object]) -> dict[str, object]:
    """A scheme's settings without `formerly`, which bears on no figure."""
    return {key: value for key, value in settings.items() if key != "formerly"}


def _gist(findings: Iterable[Finding]) -> list[tuple[str, str, str | None]]:
    """What each warning says, without the row numbers that it points to."""
    return [(finding.severity, finding.problem, finding.column) for finding in findings]


def _assumptions_from(scheme_data: SchemeData, day: date) -> object:
    """The settings in force from a day, with an id (a hash) for each basis's demographic tables.

    If those settings have an error, the error's text is returned in their place. The error is not raised, because it
    must not affect the months before that day.
    """
    try:
        assumptions = scheme_data.folder.assumptions_at(day)
        table_ids = []
        for basis in (None, *assumptions.scheme_settings.bases):  # None is for the scheme's own tables
            demographic_basis = scheme_data.demographic_tables.demographic_basis(assumptions, basis)
            table_ids.append(demographic_basis.source.id if demographic_basis else None)
        return _without_former_names(assumptions.document), table_ids
    except Refusal as refusal:
        return str(refusal)


def _extracts(scheme_data: SchemeData, file_hashes: Mapping[str, str | None]) -> Iterator[DatedInput]:
    """Each membership extract, from its date. The first can also be used for months before its date."""
    for position, (day, paths) in enumerate(scheme_data.extract_files.items()):
        since = _ALWAYS if position == 0 else day
        for name in map(scheme_data.folder.name_of, paths):
            yield DatedInput(since, (name, file_hashes.get(name)))


def _asset_statements(scheme_data: SchemeData, with_row_numbers: bool) -> Iterator[DatedInput]:
    """The filled cells of each asset statement, from its date."""
    ignored = () if with_row_numbers else ("row",)
    for day, rows in scheme_data.statements.rows.items():
        filled_rows = []
        for row in rows:
            filled = {column: cell for column, cell in row.items() if cell is not None and column not in ignored}
            filled_rows.append(filled)
        yield DatedInput(day, filled_rows)
        if scheme_data.statements.circumstances[day]:
            yield DatedInput(day, scheme_data.statements.circumstances[day])


def _cash_flows(scheme_data: SchemeData) -> Iterator[DatedInput]:
    """Each cash flow, which counts from the start of the first month in which any of it is paid.

    The ends of the days that each column covers are listed too, because its cash flows are estimated outside them.
    """
    ledger = scheme_data.ledger
    if not ledger:
        return
    for column, entries in ledger.entries.items():
        for entry in entries:
            release = [entry.row.get(name) for name in ("liability_released", "released_from")]
            content = (column, entry.first_day, entry.last_day, entry.row[column], release)
            yield DatedInput(entry.first_day.replace(day=1), content)
    for column, (first_day, last_day) in ledger.days.items():
        yield DatedInput(first_day, f"{column} from here")
        yield DatedInput(last_day + timedelta(days=1), f"no more {column}")


def _fund_history(scheme_data: SchemeData) -> Iterator[DatedInput]:
    """The files of the fund's history, holdings and transactions.

    Their rows are checked against each other, so a change to any row bears on every month.
    """
    for table in (HISTORY, HOLDINGS, TRANSACTIONS):
        try:
            file_and_reading = scheme_data.optional_table(table)
        except Refusal as refusal:
            yield DatedInput(_ALWAYS, str(refusal))
            continue
        if file_and_reading:
            file, _ = file_and_reading
            yield DatedInput(_ALWAYS, file.sha256)
