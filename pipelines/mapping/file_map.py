"""Works out what kind of file one is, proposes its settings, and tries them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from fundline.checks.findings import Finding, Refusal, errors
from fundline.pipelines.mapping.market import propose_export
from fundline.pipelines.mapping.members import propose_extract
from fundline.pipelines.mapping.proposal import Proposal
from fundline.pipelines.mapping.sizes import query_small_amounts, query_small_fund
from fundline.pipelines.mapping.statements import propose_statements
from fundline.pipelines.mapping.trial import Trial, try_export, try_extract, try_statements
from fundline.pipelines.readers.dates_in_names import days_named
from fundline.pipelines.readers.loose_table import loose_table
from fundline.pipelines.readers.resemblance import ROWS_JUDGED, content_of
from fundline.pipelines.readers.sheets import Sheet, read_sheets
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.workspace.input_file import InputFile

Kind = Literal["members", "assets", "market"]


@dataclass(frozen=True)
class FileMap:
    """The settings proposed for a file, and what reading it with them gives."""

    kind: Kind
    proposal: Proposal  # empty for a publisher's file that is read as it is
    trial: Trial
    is_provisional: bool  # whether the trial took the suggestions that are commented out

    @property
    def settings_file(self) -> str:
        return "fundline.toml" if self.kind == "market" else "scheme.toml"

    @property
    def table(self) -> str:
        """What stands between the brackets that head the settings."""
        return "[files]" if self.kind == "market" else f"files.{self.kind}"

    @property
    def is_ready(self) -> bool:
        """Whether the settings read the file as they stand."""
        return bool(self.trial.totals) and not self.is_provisional and not errors(self.trial.findings)


def map_file(file: InputFile, scheme: SchemeFolder | None, day: date | None, kind: Kind | None = None) -> FileMap:
    """Proposes the settings for a file. `day` is the date of an extract, or of a statement that gives none."""
    currency = scheme.assumptions.scheme_settings.currency if scheme else None
    sheets = read_sheets(file)
    if kind in (None, "members") and (extract := _map_extract(file, sheets, scheme, day, currency)):
        return extract
    if kind in (None, "market") and (as_it_is := try_export(file, None)).totals:
        return FileMap("market", Proposal(), as_it_is, is_provisional=False)
    if kind in (None, "assets") and (statements := propose_statements(file.name, sheets, day, kind == "assets")):
        first_trial = try_statements(file, statements.with_guesses_taken(), currency)
        if first_trial.frame is not None:
            query_small_fund(statements, first_trial.frame)
        return _tried("assets", statements, lambda proposal: try_statements(file, proposal, currency))
    is_of_flows = any(content_of(loose_table(sheet, ROWS_JUDGED)) in ("cashflows", "projections") for sheet in sheets)
    if (kind == "market" or (kind is None and not is_of_flows)) and (
        export := propose_export(file.name, sheets, currency)
    ):
        return _tried("market", export, lambda proposal: try_export(file, proposal))
    raise Refusal(
        Finding(
            "does not look like an extract, an asset statement or a market export",
            "An extract needs headings, dates of birth and amounts. "
            "A statement needs funds and values, and market data "
            "needs dates or terms. `fundline read` shows what is understood of any other file.",
            file.name,
        )
    )


def _map_extract(
    file: InputFile, sheets: list[Sheet], scheme: SchemeFolder | None, day: date | None, currency: str | None
) -> FileMap | None:
    at = day or _date_of_extract(file, sheets)
    proposed = propose_extract(
        file.name, sheets, scheme.benefits_at(at or date.today()).benefits if scheme else None, at or date.today()
    )
    if proposed is None:
        return None
    proposal, benefits = proposed
    if at is None:
        proposal.doubt("The extract's date is not known, so ages and service are as at today. Give it with --date.")

    def attempt(settings: Proposal) -> Trial:
        return try_extract(file, settings, benefits, at or date.today(), currency, has_scheme=scheme is not None)

    question_count = len(proposal.entries)
    file_map = _tried("members", proposal, attempt)
    if file_map.trial.frame is not None:
        query_small_amounts(proposal, file_map.trial.frame, benefits)
    return file_map if len(proposal.entries) == question_count else _tried("members", proposal, attempt)


def _date_of_extract(file: InputFile, sheets: list[Sheet]) -> date | None:
    """The one day that the file's name gives, or else the one after "as at" in the titles."""
    days = days_named(Path(file.name).stem)
    if not days:
        titles = [loose_table(sheet, ROWS_JUDGED) for sheet in sheets]
        days = {
            period.last
            for table in titles
            if "as at" in table.title or "as of" in table.title
            for period in table.periods
        }
    return days.pop() if len(days) == 1 else None


def _tried(kind: Kind, proposal: Proposal, attempt: Callable[[Proposal], Trial]) -> FileMap:
    """Tries the settings as they stand or, if that gives no totals, with the open suggestions taken."""
    trial = attempt(proposal)
    if trial.totals or not any(entry.certainty == "open" for entry in proposal.entries):
        return FileMap(kind, proposal, trial, is_provisional=False)
    return FileMap(kind, proposal, attempt(proposal.with_guesses_taken()), is_provisional=True)
