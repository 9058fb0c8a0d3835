"""`fundline map` prints the settings that would read an unfamiliar file, with its reasons and the totals that result.

It changes nothing. Standard output is TOML and nothing else, so that it can be added to a file of settings as it is.
"""

from argparse import Namespace
from collections.abc import Iterator

from fundline.checks.findings import Finding
from fundline.pipelines.cli.output import print_json
from fundline.pipelines.cli.read import nearby_scheme_settings
from fundline.pipelines.intake import Intake
from fundline.pipelines.mapping.file_map import FileMap, map_file
from fundline.pipelines.mapping.proposal import comment
from fundline.pipelines.mapping.trial import Row
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.progress import say

_KINDS = {"members": "a membership extract", "assets": "an asset statement", "market": "market data"}


def execute(arguments: Namespace) -> int:
    settings_path = arguments.scheme or nearby_scheme_settings(arguments.file)
    scheme = SchemeFolder(settings_path, Intake()) if settings_path else None
    file_map = map_file(InputFile.read(arguments.file, arguments.file.name), scheme, arguments.date, arguments.kind)
    toml = "".join(f"{line}\n" for line in _lines(arguments.file.name, file_map))
    if arguments.json:
        print_json(_as_json(file_map, toml))
    else:
        print(toml, end="")
        say(_verdict(file_map))
    return 0


def _lines(file_name: str, file_map: FileMap) -> Iterator[str]:
    yield ""  # the file to which this is added may not end with a line break
    if file_map.proposal.entries:
        place = "" if file_map.kind == "market" else f", in place of any [{file_map.table}] that it has"
        yield from comment(
            f"{file_name} looks like {_KINDS[file_map.kind]}. Add this to {file_map.settings_file}{place}."
        )
        yield from file_map.proposal.as_toml(file_map.table)
    else:
        yield from comment(f"{file_name} is market data that is read as it is, and needs no settings.")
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
    return f"{outcome} {counts}"


def _as_json(file_map: FileMap, toml: str) -> dict[str, object]:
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
        "toml": toml,
        "ready": file_map.is_ready,
        "settings": entries,
        "doubts": [entry for entry in entries if entry["certainty"] != "sure"],
        "totals": file_map.trial.totals,
        "totals_are_provisional": file_map.is_provisional,
        "findings": [_in_words(finding) for finding in dict.fromkeys(file_map.trial.findings)],
    }
