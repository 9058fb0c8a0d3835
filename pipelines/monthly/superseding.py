"""Works out how a run's figures affect the figures that were published, or signed off, before it.

Nothing stored is overwritten: new figures *supersede* the old. A month's *standing* figures are the last that were
published for it. Once a month is signed off, only a *restatement* (a run that gives a reason) can supersede them.

A *record* says what a run did with one scheme's month. Its `values_hash` changes if any figure or any of the report's
words does. Its `lineage_hash` changes then too, and also if the same values come from different inputs. The *scope* has
the run's months and their earlier records, and the *survey* has what the input files hold today. `FIRM` is the scheme
id of the firm's totals, which are also called its index.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from fundline.checks.findings import Finding, errors
from fundline.models.dates import previous_month_end
from fundline.pipelines.monthly.holding import holding_warnings
from fundline.pipelines.monthly.scope import Scope
from fundline.pipelines.monthly.survey import Survey
from fundline.pipelines.reporting.pages import page_names
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.sign_offs import read_sign_offs
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord

_SURPLUSES = "FROM history.current_headlines WHERE measure = 'surplus' AND list_contains(?::DATE[], date)"
_SURPLUS_TOLERANCE = 0.5  # two surpluses agree if they are within half a unit of the scheme's currency


def objections_to_change(scope: Scope, record: ValuationRecord) -> list[Finding]:
    """The errors to report after valuing a signed-off month again. There are none if it gives what was signed."""
    signed = scope.standing_records.get(record.key)
    if signed and signed.values_hash == record.values_hash:
        return []
    month = f"{record.date:%Y-%m}"
    difference = "give other figures or words" if record.published else "are refused"
    problem = f"{month} is signed off and is left as it is, though the files now {difference}"
    remedy = f'To change it, use `fundline run --month {month} --restate "the reason"`.'
    return [*errors(record.findings), Finding(problem, remedy, f"schemes/{record.scheme}")]


def sign_off_warnings(data: FirmData, survey: Survey) -> list[Finding]:
    """Warnings of the figures that a run leaves in place, signed off or not, though it would otherwise change them."""
    warnings = holding_warnings(data, survey)
    stale_months = _stale_signed_off_months(data, survey)
    if stale_months:
        problem = "months that are signed off are left as they are, though their inputs have changed"
        remedy = "Run one by name to see whether its figures would change, with --restate to change them."
        warnings.append(Finding(problem, remedy, values=stale_months, severity="warning"))
    departed_schemes = _departed_signed_off_schemes(survey)
    if departed_schemes:
        problem = "schemes that are no longer due keep the figures that were signed off"
        remedy = "To withdraw those, restate the month."
        warnings.append(Finding(problem, remedy, values=departed_schemes, severity="warning"))
    return warnings


def _stale_signed_off_months(data: FirmData, survey: Survey) -> tuple[str, ...]:
    """The signed-off months, as YYYY-MM, that a run with `--changed` skips even though their inputs have changed."""
    scope = survey.scope
    if not scope.only_changed:
        return ()
    months = set()
    for scheme, month in survey.inputs_hashes:
        standing = scope.standing_records.get((scheme, month))
        if standing and scope.is_locked(scheme, month) and survey.is_stale(standing, data.market_usage):
            months.add(f"{month:%Y-%m}")
    return tuple(sorted(months))


def _departed_signed_off_schemes(survey: Survey) -> tuple[str, ...]:
    """The schemes that keep signed-off figures for a month in which they should not be valued, as after leaving."""
    schemes = set()
    for scheme, month in survey.scope.standing_records:
        is_kept = survey.scope.kept_after_leaving(scheme, month) and (scheme, month) not in survey.scope.erased
        if scheme != FIRM and is_kept and not survey.is_due(scheme, month):
            schemes.add(scheme)
    return tuple(sorted(schemes))


def opening_surplus_warnings(store: Store, records: Mapping[Key, ValuationRecord]) -> dict[Key, list[Finding]]:
    """A warning for each new record whose opening surplus is not the surplus published for the month before.

    A month's analysis of change starts from what today's files give for the month before. If the files have been
    corrected and that month has not been run again, the two surpluses differ.
    """
    # The records to check, by the scheme, month and basis of the published surplus with which each should open. If the
    # month before was valued in this run too, both come from today's files and need no check.
    by_opening: dict[tuple[str, date, str | None], ValuationRecord] = {}
    for (scheme, month), record in records.items():
        month_before = previous_month_end(month)
        if record.opening_surplus is not None and (scheme, month_before) not in records:
            by_opening[scheme, month_before, record.basis] = record
    if not by_opening:
        return {}

    warnings: dict[Key, list[Finding]] = {}
    opening_months = list({month for _, month, _ in by_opening})
    for surplus in warehouse.rows(store, _SURPLUSES, opening_months):
        following = by_opening.get((surplus["scheme"], surplus["date"], surplus["basis"]))
        if following and abs(following.opening_surplus - surplus["value"]) > _SURPLUS_TOLERANCE:
            warnings.setdefault(following.key, []).append(_opening_differs(following.scheme, surplus["date"]))
    return warnings


def _opening_differs(scheme: str, month_before: date) -> Finding:
    problem = (
        f"the month's change starts from what today's files give for {month_before:%Y-%m}, "
        "which is not what had been published for it"
    )
    remedy = "Run that month again, or restate it, if the two should agree."
    return Finding(problem, remedy, f"schemes/{scheme}", severity="warning", kind="plausibility")


def with_reason(scope: Scope, record: ValuationRecord) -> ValuationRecord:
    """Returns the record, with the run's reason for restating added if it changes what was published or signed off."""
    if _is_restatement(scope, record):
        return replace(record, reason=scope.restatement_reason)
    return record


def count_superseded(scope: Scope, records: Sequence[ValuationRecord]) -> int:
    """How many of the schemes' new records replace or withdraw different figures. The firm's index is not counted."""
    count = 0
    for record in records:
        if record.scheme != FIRM and record.key in scope.standing_records and _is_restatement(scope, record):
            count += 1
    return count


def _displaces_standing_figures(record: ValuationRecord) -> bool:
    """Whether a new record takes the place of any earlier figures. One held back by errors leaves them standing."""
    return record.published or record.withdrawn


def _is_restatement(scope: Scope, record: ValuationRecord) -> bool:
    """Whether a new record changes a month's standing figures, or adds figures to a month that is signed off."""
    if not _displaces_standing_figures(record):
        return False
    standing = scope.standing_records.get(record.key)
    if standing:
        return record.values_hash != standing.values_hash
    return scope.is_signed_off(record.scheme, record.date) and record.values_hash is not None


def outdated_pages(store: Store, scope: Scope, records: Sequence[ValuationRecord]) -> set[str]:
    """The names of the report pages that a run's new records put out of date.

    They are the pages of each scheme and month that changes, the firm's page for that month, and the scheme's pages
    for later months, which chart the earlier figures. A page may be under a name that its scheme had before.
    """
    renames = Renames.of(store)
    latest_records = dict(scope.latest_records) | {record.key: record for record in records}
    pages: set[str] = set()
    first_superseded: dict[str, date] = {}  # by scheme, the earliest month whose standing figures are replaced
    for record in records:
        standing = scope.standing_records.get(record.key)
        is_unchanged = standing is not None and standing.lineage_hash == record.lineage_hash
        if is_unchanged or not _displaces_standing_figures(record):
            continue
        pages.update(_pages_under_any_name(renames, record.scheme, record.date))
        index = latest_records.get((FIRM, record.date))
        if index and index.published:
            pages.update(page_names(FIRM, record.date))
        if standing:
            first_superseded[record.scheme] = min(record.date, first_superseded.get(record.scheme, date.max))
    return pages | _later_pages(store, renames, first_superseded, latest_records)


def _later_pages(
    store: Store, renames: Renames, first_superseded: Mapping[str, date], latest_records: Mapping[Key, ValuationRecord]
) -> set[str]:
    """Each scheme's pages for the published months after its first superseded one, except any that are signed off."""
    if not first_superseded:
        return set()
    earliest = min(first_superseded.values())
    # These months may lie beyond the end of the run, so the store is asked afresh.
    is_signed_off = read_sign_offs(store, earliest, date.max).is_signed
    pages: set[str] = set()
    for (scheme, month), stored in recorded.latest_records(store, earliest).items():
        latest = latest_records.get((scheme, month), stored)
        is_later = month > first_superseded.get(scheme, date.max)
        if is_later and latest.published and not is_signed_off(scheme, month):
            pages.update(_pages_under_any_name(renames, scheme, month))
    return pages


def _pages_under_any_name(renames: Renames, scheme: str, month: date) -> list[str]:
    return [page for name in renames.all_names(scheme) for page in page_names(name, month)]
