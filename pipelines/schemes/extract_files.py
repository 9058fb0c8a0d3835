"""Finds the files of a scheme's extracts, each of which is its membership data at one date.

An extract's date is in the name of its file, or of the folder that holds the file. The files of one date are the parts
of one extract. All of these are for 31 December 2021:

    members/2021-12-31.csv
    members/2021/Actives 31 Dec 2021.xlsx
    members/2021-12-31/pensioners.csv

Files in any other subfolder, such as members/old, are not extracts. The account of the scheme's files reports them.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.readers.dates_in_names import days_named, month_ends_named_briefly, without_dates
from fundline.pipelines.settings.file_layout import SchemeFiles
from fundline.pipelines.workspace.file_tree import name_within
from fundline.pipelines.workspace.paths import DATA_SUFFIXES, Workspace, is_document

_FOLDERS = ("members", "projections")
_YEAR_OR_DATE = re.compile(r"\*|(19|20)\d\d(\W(\d\d|q[1-4]))?", re.IGNORECASE)  # `without_dates` gives * for a date


def extract_files(workspace: Workspace, scheme: str, folder: str, settings: SchemeFiles) -> dict[date, list[Path]]:
    """The files in a scheme's "members" or "projections" folder, by the dates that they are named for, in order.

    A table that is not named for a date is refused, since it may be newer data that would otherwise go unused.
    """
    scheme_folder = workspace.scheme_folder(scheme)
    date_order = settings.layout_for(folder).date_order
    extracts: dict[date, list[Path]] = {}
    undated: list[Finding] = []
    for path in _files_where_extracts_go(workspace, scheme_folder / folder):
        if settings.ignores(name_within(scheme_folder, path)):
            continue
        names = [path.stem, *reversed(_subfolders(path, scheme_folder / folder))]
        days = _days_in_first(names, date_order)
        if len(days) == 1:
            extracts.setdefault(days.pop(), []).append(path)
        elif path.suffix.lower() in DATA_SUFFIXES:
            problem = "is named for a date that can be read in two ways" if days else "is not named for a date"
            remedy = (
                "Start its name with the extract's date, written like 2021-12-31, or put it in a folder of that name. "
                f"If it is no extract, move it out of {folder}."
            )
            undated.append(Finding(problem, remedy, workspace.name_of(path)))
            if days or not _may_be_left_unread(path, scheme_folder / folder):
                raise Refusal(undated[-1])
    if undated and not extracts:
        raise Refusal(*undated)
    if not extracts:
        remedy = f"Add the {folder} in a file named for their date, such as 2021-12-31.csv."
        raise Refusal(Finding("holds no extract", remedy, f"schemes/{scheme}/{folder}"))
    return dict(sorted(extracts.items()))


def possible_extract_files(workspace: Workspace, scheme: str) -> list[Path]:
    """Every file that could be an extract of a scheme's, whatever its settings say."""
    scheme_folder = workspace.scheme_folder(scheme)
    return [path for folder in _FOLDERS for path in _files_where_extracts_go(workspace, scheme_folder / folder)]


def _files_where_extracts_go(workspace: Workspace, folder: Path) -> Iterator[Path]:
    """The files in a folder, and in its subfolders that are named for years or dates, apart from documents."""
    for path in workspace.files_under(folder):
        is_in_place = all(_YEAR_OR_DATE.fullmatch(without_dates(name)) for name in _subfolders(path, folder))
        if is_in_place and not is_document(path) and path.suffix.lower() != ".toml":
            yield path


def _subfolders(path: Path, folder: Path) -> tuple[str, ...]:
    """The names of the folders between a folder and a file that is beneath it."""
    return path.parts[len(folder.parts) : -1]


def _days_in_first(names: Sequence[str], date_order: str | None) -> set[date]:
    """The days that the first name with a date could name. A folder's date settles a doubt about its file's."""
    candidates: set[date] = set()
    for name in names:
        days = days_named(name[:10]) if re.match(r"\d{4}-\d\d-\d\d(?!\d)", name) else days_named(name, date_order)
        candidates = (candidates & days) or candidates or days
    return candidates or month_ends_named_briefly(names[0])


def _may_be_left_unread(path: Path, folder: Path) -> bool:
    """Whether an undated table is left for the scheme's account to judge: it may be a note, or is in a subfolder."""
    return path.suffix.lower() == ".txt" or path.parent != folder
