"""The stage of a run that reads and checks its inputs, before anything is valued.

The survey gives each *scheme-month* (one scheme at one month end) an *inputs hash*, which covers all of the scheme's
own data and settings that could bear on that month. The *record* of the month's last valuation kept the hash at that
time, so comparing the two shows whether the month needs valuing again.

A scheme's *digests* are its inputs hashes together with its *findings*, the checks' errors and warnings.
`input_digests.py` works them out. The *scope* is the schemes and months that the run was asked for.
"""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from types import MappingProxyType

from fundline.checks.findings import Finding, errors
from fundline.pipelines.market.usage_digest import MarketUsage
from fundline.pipelines.monthly.firm_account import firm_account
from fundline.pipelines.monthly.input_digests import InputDigests, cached_digests, digest_schemes
from fundline.pipelines.monthly.scope import Scope
from fundline.pipelines.monthly.twin_schemes import twin_warnings
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.valuation_record import ValuationRecord


@dataclass(frozen=True)
class Survey:
    """What the schemes' files hold at the time of a run."""

    scope: Scope
    digests: Mapping[str, InputDigests]  # for all the firm's schemes, since the firm's totals need them all
    parsed_files: tuple[str, ...]  # the names of the files that were new or changed, and so had to be parsed
    firm_findings: tuple[Finding, ...]  # warnings of unread files that are in no scheme's folder

    @cached_property
    def inputs_hashes(self) -> Mapping[Key, str]:
        """The inputs hash of each scheme-month that the run covers, in order of scheme and then month."""
        scope = self.scope
        firms_first_month = min((self.digests[scheme].first_month for scheme in scope.schemes), default=date.min)
        hashes = {}
        for scheme in scope.schemes:
            for month in scope.months:
                if self._is_covered(scheme, month, firms_first_month):
                    hashes[scheme, month] = self.digests[scheme].inputs_hash(month)
        return MappingProxyType(hashes)

    def is_due(self, scheme: str, month: date) -> bool:
        """Whether a scheme ought to have figures for a month: from its first extract until it leaves the firm.

        A month that was once published stays due, even if the extract that it came from has been taken away.
        """
        digests = self.digests.get(scheme)
        if digests is None or month > digests.last_month:
            return False
        return month >= digests.first_month or (scheme, month) in self.scope.standing_records

    def files_have_changed(self, record: ValuationRecord) -> bool:
        """Whether the scheme's own data or settings for a month have changed since the record was made."""
        return record.inputs_hash != self.digests[record.scheme].inputs_hash(record.date)

    def is_stale(self, record: ValuationRecord, market_usage: MarketUsage) -> bool:
        """Whether anything that a record rests on has changed: the scheme's files, or the market data that it used."""
        return self.files_have_changed(record) or not market_usage.is_current(str(record.market_hash))

    def findings_for(self, scheme: str, month: date) -> Sequence[Finding]:
        """What the checks say of a scheme's own data, for one of the months that the run covers."""
        return self.digests[scheme].findings.get(self.inputs_hashes[scheme, month], ())

    def all_findings(self) -> list[Finding]:
        """What the checks say of the schemes' own data over the whole run, with each finding given once."""
        findings: list[Finding] = []
        for scheme, month in self.inputs_hashes:
            findings += self.findings_for(scheme, month)
        return list(dict.fromkeys([*findings, *self.file_warnings(), *self.twin_warnings()]))

    def file_warnings(self) -> list[Finding]:
        """Warnings of the unread files, apart from those that hold back one of the run's months, which are errors."""
        reported = {finding for key in self.inputs_hashes for finding in errors(self.findings_for(*key))}
        findings = [finding for scheme in self.scope.schemes for finding in self.digests[scheme].file_findings]
        warnings = [replace(finding, severity="warning") for finding in findings if finding not in reported]
        return [*warnings, *self.firm_findings]

    def twin_warnings(self, month: date | None = None) -> list[Finding]:
        """Warnings of schemes with the same name or extract in a month or, by default, in the run's last month."""
        marks = {scheme: digests.marks for scheme, digests in self.digests.items()}
        if month:
            return twin_warnings(marks, month)
        about = self.scope.schemes if self.scope.schemes_were_named else ()
        return twin_warnings(marks, max(self.scope.months, default=None), about)

    def _is_covered(self, scheme: str, month: date, firms_first_month: date) -> bool:
        """Whether the run must account for a scheme-month, by giving figures or by saying why there are none."""
        scope = self.scope
        if scope.only_changed:  # cover the scheme-months already run, and bring any new scheme into the latest month
            was_run = (scheme, month) in scope.ever_run
            return self.is_due(scheme, month) and (was_run or month == scope.months[-1])
        if self.is_due(scheme, month):
            return True
        # A month before a scheme joined the firm is normally skipped. It is covered, and so reported as an error, only
        # if the user named the scheme or if no scheme in the run has data that early.
        before_it_joined = month < self.digests[scheme].first_month
        return before_it_joined and (scope.schemes_were_named or month < firms_first_month)


def survey_schemes(data: FirmData, workers: Workers[FirmData], scope: Scope) -> Survey:
    """Surveys every scheme. A scheme whose files have changed is read again, and is checked if it is in the run."""
    schemes_in_run = set(scope.schemes)

    def months_to_check(scheme: str) -> Sequence[date]:
        return scope.months if scheme in schemes_in_run else ()

    digests, parsed_files = current_digests(
        data, workers, scope.all_schemes, months_to_check, recheck_errors=not scope.only_changed
    )
    files_in_use = {name for scheme_digests in digests.values() for name in scheme_digests.file_hashes}
    firm_findings = tuple(entry.finding for entry in firm_account(data, files_in_use) if entry.finding)
    return Survey(scope, MappingProxyType(digests), tuple(parsed_files), firm_findings)


def current_digests(
    data: FirmData,
    workers: Workers[FirmData],
    schemes: Sequence[str],
    months_to_check: Callable[[str], Sequence[date]] = lambda scheme: (),
    recheck_errors: bool = False,
) -> tuple[dict[str, InputDigests], list[str]]:
    """The digests of the schemes' files as they stand, and the names of the files that had to be parsed for them."""

    def reusable_digests(scheme: str) -> InputDigests | None:
        return _reusable_digests(data, scheme, months_to_check(scheme), recheck_errors)

    with ThreadPoolExecutor(workers.count) as threads:
        by_scheme = {digests.scheme: digests for digests in threads.map(reusable_digests, schemes) if digests}

    to_read = [(scheme, months_to_check(scheme)) for scheme in schemes if scheme not in by_scheme]
    parsed_files: list[str] = []
    for batch in workers.map("Reading and checking schemes", digest_schemes, to_read, size=lambda _: 1):
        by_scheme |= {digests.scheme: digests for digests in batch.digests}
        parsed_files += batch.parsed_files
    return {scheme: by_scheme[scheme] for scheme in schemes}, parsed_files


def _reusable_digests(data: FirmData, scheme: str, months: Sequence[date], recheck_errors: bool) -> InputDigests | None:
    """A scheme's cached digests, if its files are unchanged and have been checked for `months`; otherwise None."""
    digests = cached_digests(data.store, scheme)
    if digests is None or not digests.is_up_to_date(data):
        return None
    for month in months:
        if not digests.covers(month):
            continue
        findings = digests.findings.get(digests.inputs_hash(month))
        if findings is None:  # the month has not been checked
            return None
        if recheck_errors and errors(findings):  # missing market data may have caused them, and may since have come
            return None
    return digests
