"""Signs a month off, after which only a restatement can change it."""

import hashlib
from collections.abc import Sequence
from datetime import date

from fundline.checks.findings import Finding, Refusal, gate
from fundline.pipelines.audit.integrity import current_pages
from fundline.pipelines.store import recorded
from fundline.pipelines.store.batches import FIRM
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.publish import Draft


def sign_off(store: Store, month: date, schemes: Sequence[str], by: str) -> tuple[list[str], tuple[Finding, ...]]:
    """Those schemes, or the whole month. Returns the schemes whose figures are signed, and any warnings."""
    with store.locked():
        standing, latest = recorded.standing(store, month, month), recorded.latest_attempts(store, month, month)
        findings, run = [], f"`fundline run --month {month:%Y-%m}`"
        if not standing:
            raise Refusal(Finding(f"nothing is published for {month:%Y-%m}", f"Use {run} first."))
        for scheme in schemes or [scheme for scheme, _ in latest if scheme != FIRM]:
            if (scheme, month) not in standing:
                problem = f"{scheme} has no figures for {month:%Y-%m}"
                remedy = f"Use {run} first." if schemes else "Adding them now will take a restatement."
                findings.append(Finding(problem, remedy, severity="error" if schemes else "warning"))
            elif not latest[scheme, month].published:
                problem = f"{scheme} is held back for {month:%Y-%m}, so its figures are from earlier data"
                findings.append(Finding(problem, f"Mend its data and use {run}, or sign off the others by --scheme."))
        warnings, draft = gate(findings), Draft(store)
        signed = (each for each in standing.values() if not schemes or each.scheme in schemes)
        pages = (page for each in signed for page in current_pages(store, each).items())
        draft.add_signed_pages({name: hashlib.sha256(page).hexdigest() for name, page in pages})
        draft.stage(sign_offs=[(scheme, month, by) for scheme in schemes or [FIRM]])
        draft.publish()
    return list(schemes) or [scheme for scheme, _ in standing if scheme != FIRM], warnings
