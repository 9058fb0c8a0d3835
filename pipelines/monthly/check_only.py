"""Finds every problem in a workspace's data in one pass, and publishes nothing."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import partial

from fundline.checks.findings import Finding, Refusal, findings_of, gate
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.readers.tables import BrokenTable, Reading
from fundline.pipelines.schemes.movements import DatedExtract
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.scheme_month import SchemeMonth
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

_EARLIEST = date(1970, 1, 1)


def scheme_findings(records: SchemeData, month: date | None) -> list[Finding]:
    """With a month, of the data in force then, and whatever else valuing it would meet."""
    findings: list[Finding] = []

    def extracts() -> None:
        days = [day for day in records.extract_files if month is None or day <= month]
        for day in days[-1:] if month else days:
            findings.extend(findings_of(partial(extract, day)))

    def extract(day: date) -> None:
        try:
            findings.extend(records.extract(day).warnings)
        except Refusal as refusal:
            findings.extend([*refusal.findings, *_beyond_the_contract(records, day)])

    def statements() -> None:
        stated = records.statements
        findings.extend([*stated.warnings, *(each for found in stated.doubts.values() for each in found)])

    def cash_flows() -> None:
        findings.extend(records.ledger.warnings if records.ledger else ())

    def valuation() -> None:
        if month and not any(each.severity == "error" for each in records.findings(month)):
            findings.extend(SchemeMonth(SchemeValuation(records), month).outcome().findings)
        elif month:
            findings.extend(records.findings(month))

    def placeholders() -> None:
        findings.extend(records.placeholders)

    def assumptions() -> None:
        first, days = records.span[0], records.folder.changes
        # Those replaced before the first extract are never used.
        used = [month] if month else [day for day, end in zip(days, [*days[1:], date.max], strict=True) if end > first]
        gate(findings_of(lambda: records.assumptions, *(partial(records.assumptions_at, day) for day in used)))

    refused = findings_of(assumptions, placeholders, extracts, statements, cash_flows, valuation)
    idle = [] if month or refused else records.folder.decider.idle()
    return list(dict.fromkeys([*refused, *findings, *idle]))


def _beyond_the_contract(records: SchemeData, day: date) -> list[Finding]:
    """What the other checks say of the cells that could be read."""
    try:
        records.read_extract(day, afresh=True)
    except BrokenTable as broken:
        if broken.sound.is_empty() or not (lives := records.tables.lives(records.assumptions)):
            return []
        file = records.folder.open(records.extract_files[day], day)
        reading = Reading("members", broken.sound, broken.findings[0].sheet, broken.findings)
        implausible = records.folder.implausible(file, reading, day, lives.demography)
        return [*implausible, *records.reconciled(DatedExtract(file, reading, day))[1]]
    except Refusal:
        pass
    return []


def market_findings(market: Observations, starts: Iterable[date], month: date | None) -> Iterator[Finding]:
    """Of the months from the schemes' first data on. An earlier error holds nothing back, so is only a warning."""
    yield from market.file_findings
    if month:
        return
    earliest = min((each for each in starts if each != date.min), default=_EARLIEST)
    yield from (each for found in market.undated.values() for each in found)
    for (name, observed), found in sorted(market.findings.items(), key=lambda item: item[0][::-1]):
        if observed >= earliest:
            # Data that stops part way through its last month has no fault: the rest is still to come.
            unfinished = observed == market.last_month[name]
            yield from (
                replace(each, severity="warning") if unfinished and each.check == "days_old" else each for each in found
            )
        elif observed >= _EARLIEST:
            remedy = "No scheme's data is that early, so nothing is held back."
            yield from (replace(each, severity="warning", remedy=remedy) for each in found if each.severity == "error")
    yield from market.decider.idle()
