"""Signs a month off. After that, its figures can be changed only by a restatement, which is a run that gives a reason.

A sign-off is stored as a run of its own, with who signed and the checksum of each report in every format. The draft
reports are rendered again with the signature, and are published together with that run or not at all. A *page* is a
report's HTML file. A signature is put on a page only if the draft in output/ says just what the signed page will.

A scheme's *standing* record is its most recently published valuation of the month. Its *latest* record is its most
recent attempt, which errors in the data may have held back. `FIRM` stands in place of a scheme's id for the whole firm.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from fundline.checks.findings import Finding, Refusal, refuse_on_error
from fundline.pipelines.audit.page_integrity import current_reports
from fundline.pipelines.reporting.page_maker import DuePage, PageMaker, Stamp, page_maker, workers_for_pages
from fundline.pipelines.reporting.pages import Page
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.pending import OTHER_FORMATS
from fundline.pipelines.store.publish import DraftRun
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.store.sign_offs import SignOff
from fundline.pipelines.store.signed_files import REVIEWED, SIGNED, SignedFiles, copy_names
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.pipelines.workspace.paths import Workspace


@dataclass
class _PagesToSign:
    """The pages of the schemes being signed off, by what the signer had before them."""

    reviewed: list[Page] = field(default_factory=list)  # they say just what they would if written today
    out_of_date: list[Page] = field(default_factory=list)  # drafts that do not
    of_first_release: list[Page] = field(default_factory=list)  # drafts from before pages stated their standing
    fixed: list[Page] = field(default_factory=list)  # signed already, and cannot be written again as they are
    missing: list[Page] = field(default_factory=list)


def sign_off(store: Store, month: date, schemes: Sequence[str], by: str) -> tuple[list[str], tuple[Finding, ...]]:
    """Signs off a month for the `schemes` named, or for the whole firm if none is named. `by` is the signer's name.

    Returns the schemes whose figures are signed, and any warnings.
    """
    with store.locked():
        standing = recorded.standing_records(store, month, month)
        findings = list(refuse_on_error(_obstacles(store, month, schemes, standing)))
        named = set(schemes)
        records = [record for record in standing.values() if not named or record.scheme in named]
        checksums = _checksums_of_reports(store, records)
        run = DraftRun(store)
        signed_at = run.time_and_version["recorded_at"]
        sign_offs = [SignOff(scheme, month, by, signed_at, run_number(run.run)) for scheme in schemes or [FIRM]]

        wordings: dict[str, str] = {}
        superseded: list[str] = []
        if checksums:
            data = FirmData(Workspace.at(store.root.parent), store)
            signed_schemes = {record.scheme for record in records}
            with (
                workers_for_pages(data) as workers,
                page_maker(data, workers, store, [month], signed_schemes, "nothing was signed off") as maker,
            ):
                pages = _sort_pages(maker, [page for page in maker.pages if page.record.scheme in signed_schemes])
                findings += refuse_on_error(_page_findings(pages, month))
                superseded = _pages_to_supersede(maker, pages)
                wordings = {page.name: maker.stamp(page).wording for page in pages.reviewed}
                maker.add_signature(sign_offs, wordings)
                maker.render(_due_pages(maker, pages, data.firm.reports.formats), run.output)
            checksums = _checksums_once_signed(run, pages, checksums)
        else:
            findings.append(_no_reports_warning(month))

        run.add_note(SIGNED, json.dumps(checksums))
        run.add_note(REVIEWED, json.dumps(wordings))
        run.stage(sign_offs=[(sign_off.scheme, month, by) for sign_off in sign_offs])
        run.publish(superseded)
    return [record.scheme for record in records if record.scheme != FIRM], tuple(findings)


def _checksums_of_reports(store: Store, records: Sequence[ValuationRecord]) -> dict[str, str | None]:
    """The SHA-256 of each of the records' reports in output/. Refuses if one has been altered."""
    signed = SignedFiles(store)
    return {
        name: hashlib.sha256(data).hexdigest()
        for record in records
        for name, data in current_reports(store, record, signed).items()
    }


def _sort_pages(maker: PageMaker, pages: Sequence[Page]) -> _PagesToSign:
    to_sign = _PagesToSign()
    for page in pages:
        stamp = Stamp.of(maker.path(page))
        if not maker.path(page).exists():
            to_sign.missing.append(page)
        elif stamp.wording == maker.stamp(page).wording:
            to_sign.reviewed.append(page)
        elif maker.is_signed(page) and (maker.is_sealed(page) or not stamp.states_standing):
            to_sign.fixed.append(page)
        elif stamp.states_standing:
            to_sign.out_of_date.append(page)
        else:
            to_sign.of_first_release.append(page)
    return to_sign


def _page_findings(pages: _PagesToSign, month: date) -> list[Finding]:
    """An error if any draft is out of date, and a warning of each kind of page that the signature will not cover."""
    findings = []

    def add(concerned: list[Page], problem: str, remedy: str, is_error: bool = False) -> None:
        if concerned:
            names = tuple(f"output/{page.name}" for page in concerned)
            findings.append(Finding(problem, remedy, values=names, severity="error" if is_error else "warning"))

    write_them = f"`fundline report --month {month:%Y-%m}`"
    add(
        pages.out_of_date,
        "some drafts are out of date, since their history, commentary or templates have changed, so nothing is signed",
        f"Use {write_them}, read them, and sign off again.",
        is_error=True,
    )
    add(
        pages.of_first_release,
        "reports from an earlier version of Fundline are written afresh, and say that only their figures were signed",
        "To sign those reports too, read them and sign off again.",
    )
    add(
        pages.fixed,
        "reports that are signed already would read differently today, so are left as they are, without this signature",
        "The table `sign_offs` and the audit pack record it.",
    )
    add(
        pages.missing,
        "some reports are not in output/, so the signature is of their figures alone",
        f"To sign them too, use {write_them}, read them, and sign off again.",
    )
    return findings


def _no_reports_warning(month: date) -> Finding:
    problem = f"{month:%Y-%m} has no reports, so the signature is of its figures alone"
    remedy = f"To sign reports too, use `fundline report --month {month:%Y-%m}`, read them, and sign off again."
    return Finding(problem, remedy, severity="warning")


def _pages_to_supersede(maker: PageMaker, pages: _PagesToSign) -> list[str]:
    """The pages that are kept in output/superseded/, with their copies.

    A reviewed draft is not kept, since its signed page says the same. A missing draft may have left copies behind.
    """
    signed_before = [page for page in pages.reviewed if maker.is_signed(page)]
    missing_drafts = [page for page in pages.missing if not maker.is_signed(page)]
    return [page.name for page in (*signed_before, *pages.of_first_release, *missing_drafts)]


def _due_pages(maker: PageMaker, pages: _PagesToSign, firms_formats: Sequence[str]) -> list[DuePage]:
    """The pages that are to bear the signature, each in the formats that it has and any that the firm asks for."""
    due_pages = []
    for page in (*pages.reviewed, *pages.of_first_release):
        wanted = {*maker.copies_present(page), *firms_formats}
        due_pages.append(DuePage(page, [format for format in OTHER_FORMATS if format in wanted] + ["html"]))
    return due_pages


def _checksums_once_signed(
    run: DraftRun, pages: _PagesToSign, in_output: Mapping[str, str | None]
) -> dict[str, str | None]:
    """The SHA-256 of each file that the signature seals: those just rendered, and those that stay as they are."""
    checksums: dict[str, str | None] = {}
    for page in pages.fixed:
        checksums |= {name: in_output[name] for name in (page.name, *copy_names(page.name)) if name in in_output}
    for path in sorted(run.output.rglob("*")):
        if path.is_file():
            checksums[path.relative_to(run.output).as_posix()] = checksum(path)
    return checksums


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
