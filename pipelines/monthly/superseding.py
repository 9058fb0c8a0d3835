"""How a run's figures bear on those that were published, or signed off, before it."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from fundline.checks.findings import Finding, errors
from fundline.models.dates import previous_month_end
from fundline.pipelines.monthly.plan import Plan
from fundline.pipelines.reporting.pages import pages_of
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.batches import FIRM, ValuationRecord
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import Key

_SURPLUSES = "FROM history.current_headlines WHERE measure = 'surplus' AND list_contains(?::DATE[], date)"


def objections(plan: Plan, attempt: ValuationRecord) -> list[Finding]:
    """To an attempt at a month that is signed off."""
    signed, month = plan.standing.get(attempt.key), f"{attempt.date:%Y-%m}"
    if signed and signed.digest == attempt.digest:
        return []
    problem = f"{month} is signed off and is left as it is, though the files now "
    problem += "give other figures or words" if attempt.published else "are refused"
    remedy = f'To change it, use `fundline run --month {month} --restate "the reason"`.'
    return [*errors(attempt.findings), Finding(problem, remedy, f"schemes/{attempt.scheme}")]


def signed_months(plan: Plan) -> Iterator[Finding]:
    """Warnings of those that the run passes over."""
    signed = (plan.standing.get(key) for key in plan.stamps if plan.only_changed and plan.is_frozen(*key))
    if months := sorted({f"{each.date:%Y-%m}" for each in signed if each and plan.is_behind(each)}):
        problem = "months that are signed off are left as they are, though their inputs have changed"
        remedy = "Run one by name to see whether its figures would change, with --restate to change them."
        yield Finding(problem, remedy, values=tuple(months), severity="warning")
    if gone := sorted({key[0] for key in plan.standing if plan.outlasts(*key) and not plan.expected(*key)} - {FIRM}):
        problem = "schemes that are no longer due keep the figures that were signed off, even if they have a new name"
        yield Finding(problem, "To withdraw those, restate the month.", values=tuple(gone), severity="warning")


def note_restated_openings(store: Store, made: Mapping[Key, ValuationRecord]) -> None:
    """A month's change is measured from what today's files give for the month before, which may not be published."""
    opened = {
        (scheme, before, each.basis): each
        for (scheme, month), each in made.items()
        if each.opening_surplus is not None and (scheme, before := previous_month_end(month)) not in made
    }
    for row in warehouse.rows(store, _SURPLUSES, list({month for _, month, _ in opened})) if opened else ():
        attempt = opened.get((row["scheme"], row["date"], row["basis"]))
        if attempt and abs(attempt.opening_surplus - row["value"]) > 0.5:
            problem = (
                f"the month's change starts from what today's files give for {row['date']:%Y-%m}, "
                "which is not what had been published for it"
            )
            remedy = "Run that month again, or restate it, if the two should agree."
            found = Finding(problem, remedy, f"schemes/{attempt.scheme}", severity="warning", kind="plausibility")
            attempt.findings = (*attempt.findings, found)


def give_reasons(plan: Plan, news: Sequence[ValuationRecord]) -> int:
    """To each that is a restatement. Returns how many schemes' months had other figures."""
    superseded = 0
    for attempt in (each for each in news if each.published or each.withdrawn):
        was = plan.standing.get(attempt.key)
        if (was or plan.is_signed(*attempt.key)) and attempt.digest != (was and was.digest):
            attempt.reason = plan.reason
            superseded += bool(was) and attempt.scheme != FIRM
    return superseded


def outdated_pages(
    store: Store, plan: Plan, news: Sequence[ValuationRecord], latest: Mapping[Key, ValuationRecord]
) -> set[str]:
    """Those of the months that change, and later ones that chart them and are not signed off."""
    outdated, since = set[str](), dict[str, date]()
    for attempt in (each for each in news if each.published or each.withdrawn):
        was = plan.standing.get(attempt.key)
        if not was or was.fingerprint != attempt.fingerprint:
            outdated.update(pages_of(*attempt.key))
            if (firm := latest.get((FIRM, attempt.date))) and firm.published:
                outdated.update(pages_of(*firm.key))
            if was:
                since[attempt.scheme] = min(attempt.date, since.get(attempt.scheme, date.max))
    if since:
        signed = recorded.signed_off(store, first := min(since.values()), date.max)
        for (scheme, month), attempt in recorded.latest_attempts(store, first).items():
            stands = latest.get(attempt.key, attempt).published and not signed(scheme, month)
            if stands and month > since.get(scheme, date.max):
                outdated.update(pages_of(scheme, month))
    return outdated
