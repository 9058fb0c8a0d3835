"""Says why a file in a scheme's folder is not read, whether that matters, and what to do about it.

A file that looks like members or assets is an error in the months that it could bear on, which `unread_data.py` works
out. Any other table gets a warning. A PDF, a picture or a note is only listed.
"""

from collections.abc import Sequence
from datetime import date
from pathlib import PurePosixPath
from typing import NamedTuple

from fundline.checks.findings import Finding, Severity
from fundline.pipelines.readers.resemblance import Content
from fundline.pipelines.schemes.file_names import FileName, name_resembled
from fundline.pipelines.schemes.unread_data import EVERY_MONTH, DataInUse, Months, UnreadFile, is_later
from fundline.pipelines.settings.file_layout import toml_value
from fundline.pipelines.workspace.file_tree import Leaf
from fundline.pipelines.workspace.paths import is_document

OPTIONAL_TABLES = ("cashflows", "history", "holdings", "transactions")
_SETTINGS = ("scheme.toml", "decisions.toml")
_NEEDED: tuple[Content, ...] = ("members", "assets", "projections")  # without which a figure would be wrong

_WORDS: dict[Content, str] = {
    "members": "membership data",
    "assets": "an asset statement",
    "projections": "projected cash flows",
    "cashflows": "cash flows",
    "study": "a table for a study",
    "table": "a table",
}
_WHERE_IT_BELONGS: dict[Content, str] = {
    "members": "If it is an extract, or part of one, move it to members/, with a name that starts with its date,"
    " written like 2021-12-31, and take out any file that it replaces.",
    "assets": "If it gives the fund's assets, add its rows to assets.csv, so that each date lists the whole fund once.",
    "projections": "If the scheme is to be valued on it, move it to projections/, with a name that starts with its"
    " date, written like 2021-12-31.",
}
# A copy must never be put beside the file in use, where it could be read as a further part.
_IF_IT_IS_THE_RIGHT_ONE = "If it should be used instead of a file that is read, put it in that file's place."


class Verdict(NamedTuple):
    """What is said of an unread file."""

    reason: str  # what it seems to be, in words that follow its name
    finding: Finding | None = None  # None for a file that is only listed
    months: Sequence[Months] = ()  # the months that it holds back


def verdict_on(file: UnreadFile, leaf: Leaf, full_name: str, in_use: DataInUse, beside: Sequence[str]) -> Verdict:
    """Judges an unread file. `full_name` is its path in the workspace, and `beside` has all its scheme's paths."""
    name = file.name

    def reported(reason: str, remedy: str, months: Sequence[Months] = ()) -> Verdict:
        severity: Severity = "error" if months else "warning"
        remedy = f"{remedy} If it is not needed, add {_setting_to_ignore(name.path)}."
        return Verdict(reason, Finding(f"is not read: it {reason}", remedy, full_name, severity=severity), months)

    if leaf.is_folder:
        months = [] if name.says_superseded else [EVERY_MONTH]
        return reported(
            str(leaf.fault), "It may hold members or assets, so give yourself the right to list it.", months
        )
    if ".toml" in name.path.name.lower():
        remedy = _where_settings_belong(name, beside)
        return reported("holds settings", remedy) if remedy else Verdict("holds settings that no run uses")
    if is_document(file.path):
        if name.content_mentioned == "assets" and is_later(name.periods, in_use.dates("assets")):
            reason = "is a document, and is named like a statement later than any that is read"
            return reported(reason, "If it is a statement, type its values into assets.csv.")
        return Verdict(leaf.fault or "is a document or a picture")

    remark = None
    for content, reason in _data_suspected(file, leaf).items():
        bearing = in_use.bearing(file, content)
        if bearing.months:
            remedy = _remedy_for_data(file, leaf, content, beside)
            return reported(f"{reason}{_dates_in_words(bearing.months)}", remedy, bearing.months)
        remark = remark or reported(f"{reason}, but {bearing.why_none}", _IF_IT_IS_THE_RIGHT_ONE)
    if remark:
        return remark

    contents = file.glance.contents
    if contents:
        reason = f"looks like {_WORDS[contents[0]]}"
    else:
        reason = leaf.fault or ("cannot be opened" if file.glance.unopened else "holds no table of numbers")
    remedy = _where_a_table_belongs(file, beside)
    if remedy or contents or file.glance.unopened:
        return reported(reason, remedy or "If a valuation should use it, see `fundline manual inputs` for its place.")
    return Verdict(reason)


def _data_suspected(file: UnreadFile, leaf: Leaf) -> dict[Content, str]:
    """Each kind of needed data that a file may hold, with the grounds. Its name counts only if its content is mute."""
    contents = file.glance.contents
    suspected = {content: f"looks like {_WORDS[content]}" for content in _NEEDED if content in contents}
    for inner_name in file.glance.unopened:
        content = FileName(file.name.path / inner_name).content_mentioned
        if content:
            fault = leaf.fault or (f"has {inner_name}, which cannot be opened" if inner_name else "cannot be opened")
            suspected.setdefault(content, f"{fault}, and is named like {_WORDS[content]}")
    stated = file.name.content_stated
    if stated and set(contents) == {"table"}:
        suspected.setdefault(stated, f"is a table, and is named like {_WORDS[stated]}")
    return suspected


def _remedy_for_data(file: UnreadFile, leaf: Leaf, content: Content, beside: Sequence[str]) -> str:
    for folder in file.name.path.parents[:-1]:
        if str(folder / "scheme.toml") in beside:
            return f"If {folder} is another scheme, move that folder so that it is directly in schemes/."
    if leaf.fault:
        return f"Put the file itself in its place. {_WHERE_IT_BELONGS[content]}"
    if content not in file.glance.contents and file.glance.unopened:
        return f"Save it as a workbook or CSV, with no password. {_WHERE_IT_BELONGS[content]}"
    return _WHERE_IT_BELONGS[content]


def _where_settings_belong(name: FileName, beside: Sequence[str]) -> str | None:
    """Advice for a file that seems meant as settings that a run reads, or None for any other."""
    is_nested = len(name.path.parts) > 1
    if name.path.name == "scheme.toml" and not name.says_superseded:
        return f"If {name.path.parent} is another scheme, move that folder so that it is directly in schemes/."
    intended = name_resembled(name.path.name, _SETTINGS)
    if intended is None or intended in beside or name.says_superseded:
        return None
    return f"Move it to the scheme's own folder, as {intended}." if is_nested else f"Rename it {intended}."


def _where_a_table_belongs(file: UnreadFile, beside: Sequence[str]) -> str | None:
    """Advice for a file that is, or is named like, one of a scheme's tables; or None for any other."""
    path = file.name.path
    if not file.glance.contents and path.suffix.lower() in ("", ".txt"):
        return None  # a note
    stems_present = {PurePosixPath(name).stem.lower() for name in beside if "/" not in name}
    is_cash_flows = "cashflows" in file.glance.contents
    table = "cashflows" if is_cash_flows else name_resembled(path.stem, ("assets", *OPTIONAL_TABLES))
    if table and table not in stems_present:
        place = " in the scheme's own folder" if len(path.parts) > 1 else ""
        return f"If it holds the scheme's {table}, rename it {table}{path.suffix}{place}."
    if is_cash_flows:
        return "If it has payments that the scheme's cashflows file lacks, add them to that file."
    if file.name.content_mentioned == "members" and not file.glance.contents:
        return _WHERE_IT_BELONGS["members"]
    return None


def _setting_to_ignore(path: PurePosixPath) -> str:
    """The setting that ignores just this path. A bare name would also cover files of that name in other folders."""
    pattern = str(path) if len(path.parts) > 1 else f"./{path}"
    return f"`ignore = {toml_value([pattern])}` under [files] in scheme.toml"


def _dates_in_words(runs: Sequence[Months]) -> str:
    first, last = runs[0].first, runs[-1].last
    if first == date.min:
        return ", for any month"
    if last == date.max:
        return f", for months from {first:%Y-%m}"
    return f", for {first:%Y-%m}" if first == last else f", for months from {first:%Y-%m} to {last:%Y-%m}"
