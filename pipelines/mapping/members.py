"""Proposes the settings for a membership extract: which sheets hold members, and what each column on them is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import PurePath

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.members import members_table
from fundline.models.liabilities.benefits import STATUSES, Benefits, Section, Tranche
from fundline.models.liabilities.indexation import Indexation
from fundline.pipelines.mapping.member_codes import propose_codes
from fundline.pipelines.mapping.member_columns import MemberColumns
from fundline.pipelines.mapping.member_leftovers import propose_leftovers
from fundline.pipelines.mapping.member_pensions import PensionColumns
from fundline.pipelines.mapping.other_sheets import propose_other_sheets
from fundline.pipelines.mapping.proposal import Proposal, quoted
from fundline.pipelines.mapping.status_words import status_named
from fundline.pipelines.mapping.survey import propose_date_order, survey_of
from fundline.pipelines.readers.implied_values import choices_named
from fundline.pipelines.readers.parts import DOUBTFUL_NAME
from fundline.pipelines.readers.records import records_of
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.vocabulary import Vocabulary
from fundline.pipelines.settings.file_layout import STANDARD_LAYOUT

_NEXT_PAGE = re.compile(r"(?i)(sheet|page|part)\W*\d+")


@dataclass(frozen=True, eq=False)
class _MemberSheet:
    columns: MemberColumns
    pensions: PensionColumns
    read_unaided: set[str]  # the columns that the readers find with no settings, perhaps under headings further down

    @property
    def name(self) -> str:
        return self.columns.survey.name


def placeholder_benefits(tranche_names: Sequence[str]) -> Benefits:
    """Benefits that are just enough to read an extract with these tranches, when no settings say what they are.

    Active members accrue in the last tranche. Nothing is valued, so the ages, increases and accrual are placeholders.
    """
    names = list(tranche_names) or ["main"]
    tranches = tuple(Tranche(name, revaluation=Indexation(), increase=Indexation()) for name in names)
    return Benefits((Section(retirement_age=(0, 0), tranches=tranches, accrual=1, accruing_tranche=names[-1]),))


def propose_extract(
    file_name: str, sheets: list[Sheet], benefits: Benefits | None, extract_date: date
) -> tuple[Proposal, Benefits] | None:
    """The settings for an extract, and the benefits under which to read it. None if no sheet lists members."""
    table = members_table(benefits or placeholder_benefits([]), extract_date)
    found = [
        part for sheet in sheets if (part := _member_sheet(file_name, sheet, sheets, table, benefits, extract_date))
    ]
    if not found:
        return None
    doubtful = [part for part in found if DOUBTFUL_NAME.search(part.name) or part.columns.survey.sheet.hidden]
    parts = [part for part in found if part not in doubtful] or found

    proposal = Proposal()
    if benefits is None:
        benefits = placeholder_benefits(
            list(dict.fromkeys(name for part in parts for name in part.pensions.tranches_found))
        )
        proposal.doubt(
            "No scheme was named, so these tranches are proposed from the headings. Give each its revaluation and "
            f"increase under [benefits.tranches]: {', '.join(benefits.tranche_names)}."
        )
    dates = [column for part in parts for name, column in part.columns.found.items() if "date" in name]
    propose_date_order(proposal, dates)
    for position, part in enumerate(parts):
        _propose_absent_tranches(part, benefits, has_leftovers=propose_leftovers(part.columns))
        _compare_with_earlier_sheets(part, parts[:position], table)
        proposal.include(part.columns.proposal, part.name if len(parts) > 1 else None)
    used = [part.columns.survey.sheet for part in parts]
    propose_other_sheets(proposal, [sheet for sheet in sheets if sheet not in used], "members")
    return proposal, benefits


def _member_sheet(
    file_name: str, sheet: Sheet, sheets: list[Sheet], table: Table, benefits: Benefits | None, extract_date: date
) -> _MemberSheet | None:
    """Works out a sheet's columns, or gives None unless it has dates of birth and some amounts."""
    vocabulary = Vocabulary(table, STANDARD_LAYOUT)
    survey = survey_of(sheet, vocabulary)
    if survey is None:
        return None
    columns = MemberColumns(survey, vocabulary, extract_date)
    births = columns.found.get("date_of_birth")
    has_open_births = any(entry.key == ("columns", "date_of_birth") for entry in columns.proposal.entries)
    is_guess = births is not None and not births.says("birth|dob|born")
    if not (births or has_open_births) or (is_guess and "sex" not in columns.found):
        return None
    amounts = [
        column for column in survey.columns if column.holds_numbers and column is not columns.found.get("member_id")
    ]
    if all(column.says(r"phone|mobile|\b(tel|age|no|zip)\b|code") for column in amounts if column is not births):
        return None

    columns.find_salary_and_service(
        is_averaged=bool(benefits and any(each.average_years for each in benefits.sections))
    )
    records = records_of(sheet, table, STANDARD_LAYOUT)
    read_unaided = {each.name for each in table.columns if records and as_written(each.name) in records.text}
    if "status" not in read_unaided:
        _propose_status_of_sheet(columns, file_name, table)
    if births:
        propose_codes(columns, next((column for column in table.columns if column.name == "section"), None), sheets)
    pensions = PensionColumns(columns, benefits)
    for name in ("member_id", "sex"):
        if name not in columns.found and not any(entry.key == ("columns", name) for entry in columns.proposal.entries):
            columns.proposal.leave_open(f"No column looks like {name}.", ("columns", name), "HEADING")
    return _MemberSheet(columns, pensions, read_unaided)


def _propose_status_of_sheet(columns: MemberColumns, file_name: str, table: Table) -> None:
    """For a sheet with no column of statuses, proposes the one in its name, its title or its file's name."""
    if "status" in columns.found or any(entry.key == ("columns", "status") for entry in columns.proposal.entries):
        return
    survey = columns.survey
    for labels in ([survey.name], survey.titles, [PurePath(file_name).stem]):
        named = {status_named(re.sub(r"(?i)\bpens?\b", "", label)): label for label in labels}
        statuses = [status for status in named if status in STATUSES]
        if len(statuses) == 1:
            reason = f"There is no column of statuses, and {quoted(named[statuses[0]])} names this one."
            if statuses[0] == "pensioner":
                reason += " Any dependants among them would be valued with a spouse's pension."
            add = columns.proposal.doubt if statuses[0] == "pensioner" else columns.proposal.sure
            add(reason, ("values", "status"), statuses[0])
            return
    columns.find_status_by_elimination()
    if "status" not in columns.found:
        reason = "Nothing gives the members' status. If they all have the same one, give it here."
        columns.proposal.leave_open(reason, ("values", "status"), "STATUS")


def _propose_absent_tranches(part: _MemberSheet, benefits: Benefits, has_leftovers: bool) -> None:
    if part.pensions.has_row_for_each_tranche:
        return
    proposal = part.columns.proposal
    for tranche in benefits.tranche_names:
        if tranche in part.pensions.tranches_found or f"pension_{tranche}" in part.read_unaided:
            continue
        key = ("values", f"pension_{tranche}")
        if has_leftovers or not part.pensions.is_settled:
            proposal.leave_open(f"If no column is the tranche {tranche}, nobody here has that pension.", key, "")
        elif part.pensions.tranches_found:
            proposal.doubt(f"No column is the tranche {tranche}, so nobody here has that pension.", key, "")
        else:
            proposal.doubt("No pension is given here, so an active's is accrual x service x salary.", key, "")


def _compare_with_earlier_sheets(part: _MemberSheet, earlier: Sequence[_MemberSheet], table: Table) -> None:
    """Queries a sheet that may not belong with the others, and keeps its ids apart if they are other people's."""
    if not earlier:
        return
    proposal = part.columns.proposal
    coded = [column for column in table.columns if column.name in ("status", "section")]
    is_explained = status_named(part.name) or _NEXT_PAGE.fullmatch(part.name)
    if not (is_explained or any(choices_named(column, part.name) for column in coded)):
        reason = "Nothing shows that this sheet is of the same scheme and date. If it is not, list it in ignore_sheets."
        proposal.leave_open(reason, ask=f"Does the sheet {part.name} belong with the others?")
    shared = pl.concat(_people(part).join(_people(other), on="id") for other in earlier)
    if len(shared) and not (shared["born"] == shared["born_right"]).any():
        reason = "An earlier sheet gives some of the same ids to people who were born on other days."
        proposal.doubt(reason, ("id_prefix",), f"{part.name} ")


def _people(part: _MemberSheet) -> pl.DataFrame:
    found = part.columns.found
    if "member_id" not in found or "date_of_birth" not in found:
        return pl.DataFrame(schema={"id": pl.String, "born": pl.Date})
    return pl.DataFrame({"id": found["member_id"].cells, "born": found["date_of_birth"].dates})
