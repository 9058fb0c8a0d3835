"""Shows the *account* of a workspace's files for `fundline check`: what each is used as, or why it is not read."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from fundline.pipelines.readers.places import SheetAccount
from fundline.pipelines.schemes.file_account import Entry

_MOST_LISTED = 20  # files in a summary
_NOT_READ_AS_ANYTHING = ("ignored", "unused")


class Account(NamedTuple):
    """The account of one scheme's folder, or of everything outside the schemes' folders."""

    scheme: str | None
    entries: Sequence[Entry]
    sheets: Mapping[str, Sequence[SheetAccount]]  # by file, for the files that this check has read


def account_as_json(accounts: Sequence[Account]) -> list[dict[str, object]]:
    """Return a row for each file."""
    return [
        {
            "scheme": account.scheme,
            "file": entry.file,
            "use": entry.use,
            "detail": entry.detail,
            "holds_back": bool(entry.holds_back),
            "sheets": [_sheet_as_json(sheet) for sheet in account.sheets.get(entry.file, ())],
        }
        for account in accounts
        for entry in account.entries
    ]


def _sheet_as_json(sheet: SheetAccount) -> dict[str, object]:
    columns = [{"heading": heading, "use": use} for heading, use in sheet.columns]
    return {"sheet": sheet.sheet, "use": sheet.use, "rows": sheet.rows, "columns": columns}


def print_account(accounts: Sequence[Account], in_detail: bool) -> None:
    """Print the files that are not used and count the rest or, `in_detail`, print every file of the schemes'."""
    summarised = []
    for account in accounts:
        if in_detail and account.scheme:
            for entry in account.entries:
                print(_line(entry))
                for sheet in account.sheets.get(entry.file, ()):
                    print("\n".join(_lines_of_sheet(sheet)))
        else:
            summarised += [entry for entry in account.entries if entry.use != "used"]

    summarised.sort(key=lambda entry: (not entry.holds_back, not entry.finding, entry.use == "ignored"))
    for entry in summarised[:_MOST_LISTED]:
        print(_line(entry))
    if len(summarised) > _MOST_LISTED:
        print(f"... and {len(summarised) - _MOST_LISTED:,} more that are not used, which --json lists")

    counts = Counter(entry.use for account in accounts for entry in account.entries)
    advice = "" if in_detail else " --scheme ID shows a scheme's files, sheets and columns."
    print(f"Files: {counts['used']:,} used, {counts['ignored']:,} ignored, {counts['unread']:,} not read.{advice}\n")


def _line(entry: Entry) -> str:
    opening = {"used": "used as", "ignored": "ignored", "unread": "not read: it"}[entry.use]
    return f"{entry.file}: {opening} {entry.detail}"


def _lines_of_sheet(sheet: SheetAccount) -> Iterator[str]:
    label = f"sheet {sheet.sheet}: " if sheet.sheet else ""
    if sheet.use != "used":
        yield f"    {label}{sheet.use}"
        return
    yield f"    {label}{sheet.rows:,} {'row' if sheet.rows == 1 else 'rows'}"
    used = [(heading, use) for heading, use in sheet.columns if use not in _NOT_READ_AS_ANYTHING]
    if used:
        yield f"      used: {', '.join(use if heading == use else f'{heading} as {use}' for heading, use in used)}"
    for kind in _NOT_READ_AS_ANYTHING:
        if headings := [heading or "(no heading)" for heading, use in sheet.columns if use == kind]:
            yield f"      {kind}: {', '.join(headings)}"
