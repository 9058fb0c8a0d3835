"""Signs a month off. After that, its figures can be changed only by a restatement, which is a run that gives a reason.

A sign-off is stored as a run of its own, with who signed and the checksum of each report's page as it then stood.

A scheme's *standing* record is its most recently published valuation of the month. Its *latest* record is its most
recent attempt, which errors in the data may have held back. `FIRM` stands in place of a scheme's id for the whole firm.
"""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import date

from fundline.checks.findings import Finding, Refusal, refuse_on_error
from fundline.pipelines.audit.integrity import current_pages
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.publish import DraftRun
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord


def sign_off(store: Store, month: date, schemes: Sequence[str], by: str) -> tuple[list[str], tuple[Finding, ...]]:
    """Signs off a month for the `schemes` named, or for the whole firm if none is named. `by` is the signer's name.

    Returns the schemes whose figures are signed, and any warnings.
    """
    with store.locked():
        standing = recorded.standing_records(store, month, month)
        warnings = refuse_on_error(_obstacles(store, month, schemes, standing))
        draft = DraftRun(store)
        page_checksums = {}
        for record in standing.values():
            if not schemes or record.scheme in schemes:
                for name, page in current_pages(store, record).items():
                    page_checksums[name] = hashlib.sha256(page).hexdigest()
        draft.add_signed_pages(page_checksums)
        draft.stage(sign_offs=[(scheme, month, by) for scheme in schemes or [FIRM]])
        draft.publish()
    if schemes:
        return list(schemes), warnings
    return [scheme for scheme, _ in standing if scheme != FIRM], warnings


def _obstacles(
    store: Store, month: date, named_schemes: Sequence[str], standing: Mapping[recorded.Key, ValuationRecord]
) -> list[Finding]:
    """An error for each scheme to be signed off that has no figures, or whose latest data was rejected.

    When the whole firm is being signed off, a scheme that has no figures is only a warning.
    """
    run_command = f"`fundline run --month {month:%Y-%m}`"
    if not standing:
        raise Refusal(Finding(f"nothing is published for {month:%Y-%m}", f"Use {run_command} first."))
    latest = recorded.latest_records(store, month, month)
    schemes = named_schemes or [scheme for scheme, _ in latest if scheme != FIRM]
    findings = []
    for scheme in schemes:
        if (scheme, month) not in standing:
            problem = f"{scheme} has no figures for {month:%Y-%m}"
            if named_schemes:
                findings.append(Finding(problem, f"Use {run_command} first."))
            else:
                findings.append(Finding(problem, "Adding them now will take a restatement.", severity="warning"))
        elif not latest[scheme, month].published:
            problem = f"{scheme} is held back for {month:%Y-%m}, so its figures are from earlier data"
            remedy = f"Mend its data and use {run_command}, or sign off the others by --scheme."
            findings.append(Finding(problem, remedy))
    return findings
