"""`fundline map` prints the settings that would read unfamiliar files, with its reasons and the resulting totals.

It changes nothing. Standard output is TOML and nothing else, so that it can be added to a file of settings as it is.
"""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

from fundline.checks.findings import Finding, Refusal, errors
from fundline.pipelines.cli.output import print_json
from fundline.pipelines.cli.read import nearby_scheme_settings
from fundline.pipelines.intake import Intake
from fundline.pipelines.mapping.file_map import FileMap, map_file
from fundline.pipelines.mapping.file_sets import has_siblings, in_parts, pattern_of, tables_in
from fundline.pipelines.mapping.proposal import comment
from fundline.pipelines.mapping.trial import Row
from fundline.pipelines.readers.dates_in_names import days_named
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.settings.file_layout import toml_key
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.progress import say

_KINDS = {"members": "a membership extract", "assets": "an asset statement", "market": "market data"}


def execute(arguments: Namespace) -> int:
    given: list[Path] = [arguments.file, *arguments.others]
    paths = list(dict.fromkeys(path for each in given for path in (tables_in(each) if each.is_dir() else [each])))
    if not paths:
        raise Refusal(Finding("holds no tables", "Name a file, or a folder that has some.", str(arguments.file)))
    is_one_file = len(given) == 1 and not arguments.file.is_dir()
    settings_path = arguments.scheme or nearby_scheme_settings(paths[0]) or nearby_scheme_settings(arguments.file)
    scheme = SchemeFolder(settings_path, Intake()) if settings_path else None

    maps: dict[Path, FileMap] = {}
    unmapped: list[Finding] = []
    for path in paths:
        try:
            day = arguments.date or _date_of_folder(path)
            maps[path] = map_file(InputFile.read(path, path.name), scheme, day, arguments.kind)
        except Refusal as refusal:
            if path in given:
                raise
            unmapped += refusal.findings  # a folder may hold notes too
    if not maps:
        raise Refusal(*unmapped)
    if len({file_map.settings_file for file_map in maps.values()}) > 1:
        problem = "some of the files are market data and some are a scheme's, so their settings go in different files"
        raise Refusal(Finding(problem, "Map the market data separately."))

    toml = "".join(f"{line}\n" for line in _lines(maps, unmapped))
    if not arguments.json:
        print(toml, end="")
        for path, file_map in maps.items():
            say(_verdict(file_map) if is_one_file else f"{path.name}: {_verdict(file_map)}")
    elif is_one_file:
        print_json(_as_json(maps[paths[0]]) | {"toml": toml})
    else:
        files = [{"file": str(path), **_as_json(file_map)} for path, file_map in maps.items()]
        is_ready = all(file_map.is_ready for file_map in maps.values()) and "\nopen_questions = " not in toml
        print_json({"toml": toml, "ready": is_ready, "files": files, "not_mapped": list(map(_in_words, unmapped))})
    return 0


def _date_of_folder(path: Path) -> date | None:
    """The date of the folder that holds a part of an extract, if the file's own name has none."""
    folder = path.resolve().parent
    is_in_members = any(above.name.lower() == "members" for above in folder.parents[:2])
    days = days_named(folder.name) if is_in_members and not days_named(path.stem) else set()
    return days.pop() if len(days) == 1 else None


def _lines(maps: dict[Path, FileMap], unmapped: list[Finding]) -> Iterator[str]:
    for kind in _KINDS:
        of_kind = {path: file_map for path, file_map in maps.items() if file_map.kind == kind}
        if kind != "market" and (len(of_kind) > 1 or any(has_siblings(path, kind) for path in of_kind)):
            yield from _settings_in_parts(kind, of_kind)
            maps = maps | {path: _with_remedies_for_part(path, of_kind) for path in of_kind}
        else:
            for path, file_map in of_kind.items():
                yield from _settings_alone(path.name, file_map)
    for path, file_map in maps.items():
        if len(maps) > 1:
            yield from ("", *comment(f"{path.name}:"))
        yield from _results(file_map)
    for finding in unmapped:
        yield from ("", *comment(f"Not mapped: {_in_words(finding)}"))


def _with_remedies_for_part(path: Path, maps: dict[Path, FileMap]) -> FileMap:
    """Points a file's remedies at its own part. Sheets can be ignored only for the whole table."""
    file_map = maps[path]
    pattern = pattern_of(path, {other: each.proposal for other, each in maps.items()})
    whole, part = f"[{file_map.table}]", f"[{file_map.table}.parts.{toml_key(pattern)}]"
    findings = [
        finding if "ignore_sheets" in finding.remedy else replace(finding, remedy=finding.remedy.replace(whole, part))
        for finding in file_map.trial.findings
    ]
    return replace(file_map, trial=replace(file_map.trial, findings=findings))


def _settings_in_parts(kind: str, maps: dict[Path, FileMap]) -> Iterator[str]:
    proposal = in_parts({path: file_map.proposal for path, file_map in maps.items()})
    lines = proposal.as_toml(f"files.{kind}")
    advice = "Add this to scheme.toml, and keep the other files' parts. Remove any columns that are set for all files."
    if f"[files.{kind}]" in lines:
        advice += f" If it has a [files.{kind}] already, move the keys under that heading here into it."
    yield ""
    yield from comment(f"Each file below looks like {_KINDS[kind]}, and is one of several. {advice}")
    yield from lines


def _settings_alone(file_name: str, file_map: FileMap) -> Iterator[str]:
    yield ""  # the file to which this is added may not end with a line break
    if file_map.proposal.entries:
        place = "" if file_map.kind == "market" else f", in place of any [{file_map.table}] that it has"
        yield from comment(
            f"{file_name} looks like {_KINDS[file_map.kind]}. Add this to {file_map.settings_file}{place}."
        )
        yield from file_map.proposal.as_toml(file_map.table)
    else:
        yield from comment(f"{file_name} is market data that is read as it is, and needs no settings.")


def _results(file_map: FileMap) -> Iterator[str]:
    if file_map.trial.totals:
        condition = "if the first suggestion for each open doubt is right" if file_map.is_provisional else "as read"
        yield from ("", *comment(f"Totals, {condition}. Compare them with the sender's own."))
        yield from _table(file_map.trial.totals)
    if file_map.trial.findings:
        yield from ("", "# What reading the file found:")
        for finding in dict.fromkeys(file_map.trial.findings):
            yield from comment(_in_words(finding))


def _table(totals: list[Row]) -> Iterator[str]:
    """Generates the totals as aligned comments, with text on the left and numbers on the right."""
    headings = [name.replace("_", " ") if not name.startswith("pension_") else name for name in totals[0]]
    rows = [headings, *([_cell(name, value) for name, value in row.items()] for row in totals)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    is_number = [isinstance(value, int | float) for value in totals[0].values()]
    for row in rows:
        cells = (
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, is_number, strict=True)
        )
        yield "#   " + "  ".join(cells).rstrip()


def _cell(name: str, value: object) -> str:
    if not isinstance(value, float):
        return "".join(character for character in str(value or "") if character.isprintable())
    is_money = name in ("payroll", "market_value") or name.startswith("pension_")
    return f"{value:,.2f}" if is_money else f"{value:,.10g}"


def _in_words(finding: Finding) -> str:
    """A finding without the values that it quotes, since members' data does not belong in a file of settings."""
    place = f"{finding.place}: " if finding.place else ""
    remedy = "" if finding.severity == "note" else f" {finding.remedy}"
    return f"{finding.severity}: {place}{finding.problem}.{remedy}"


def _verdict(file_map: FileMap) -> str:
    certainties = [entry.certainty for entry in file_map.proposal.entries]
    counts = f"Doubts to check: {certainties.count('doubt')}. Doubts left open: {certainties.count('open')}."
    outcome = "These settings read the file." if file_map.is_ready else "These settings do not yet read the file."
    if not file_map.is_ready and "open" not in certainties:
        faults = list(dict.fromkeys(errors(file_map.trial.findings)))
        first = f" The first is: {_in_words(faults[0]).removeprefix('error: ')}" if faults else ""
        counts = f"Doubts to check: {certainties.count('doubt')}. Errors to settle: {len(faults)}.{first}"
    return f"{outcome} {counts}"


def _as_json(file_map: FileMap) -> dict[str, object]:
    entries = [
        {
            "part": entry.part,
            "key": entry.key,
            "value": entry.value,
            "certainty": entry.certainty,
            "reason": entry.reason,
        }
        for entry in file_map.proposal.entries
    ]
    return {
        "kind": file_map.kind,
        "settings_file": file_map.settings_file,
        "ready": file_map.is_ready,
        "settings": entries,
        "doubts": [entry for entry in entries if entry["certainty"] != "sure"],
        "totals": file_map.trial.totals,
        "totals_are_provisional": file_map.is_provisional,
        "findings": [_in_words(finding) for finding in dict.fromkeys(file_map.trial.findings)],
    }
