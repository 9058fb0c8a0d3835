"""Recognises the usual mistakes in a settings file, and suggests a remedy for each.

There are three kinds: a line that is not valid TOML, a key under the wrong table, and a margin (such as a premium
over gilt yields) that was probably meant as a percentage. A `model` is the pydantic class that lists a file's keys.
"""

import re
from collections.abc import Iterator
from typing import get_args, get_origin

from pydantic import BaseModel

from fundline.checks.findings import Finding

TablePath = tuple[str, ...]  # such as ("bases", "NAME"), where NAME stands for any name of the user's choosing

# Each pattern detects one slip in a line that cannot be parsed. The remedy of the first pattern that matches is used.
_SYNTAX_REMEDIES = {
    r"[“”‘’]": 'Use straight quotation marks, as in "text".',  # noqa: RUF001
    r"=\s*-?[\d.]+\s*%": 'Write 5% as 0.05, or as "5%" with the quotation marks.',
    r"=\s*\d+/\d+/\d+": "Write a date as 2021-12-31.",
    r"=\s*\d+\s*/\s*\d+": 'Put a fraction in quotation marks, as in "1/60".',
    r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b": "Write true or false, in small letters.",
    r"=\s*([£$€]|-?\d+,\d|-?\.\d)": "Write a number as 1250000 or 0.05, with no commas or currency sign.",
    r'"[^"]*\\': "Write a path with / in place of \\.",
    r"=\s*(?!true|false)[A-Za-z]": 'Put text in quotation marks, as in "text".',
}
_LONGEST_QUOTE = 200  # characters

# These margins are usually under 1%. A user who writes 0.25 for 0.25% passes the usual check on rates, which allows up
# to 25%, so the margins need a tighter check of their own.
_MARGIN_KEY = re.compile(
    r"bases\.[^.]+\.((pre_retirement_)?(premium|cpi_margin)|inflation_premium|real_salary_growth|cpi_gap)(\.\w+)?"
)
_SUSPICIOUS_MARGIN = 0.1


def is_margin(key: str) -> bool:
    """Whether a dotted key is one of a basis's margins, such as its premium over gilt yields."""
    return bool(_MARGIN_KEY.fullmatch(key))


def wide_margin_warning(file: str, key: str, margin: float) -> Finding | None:
    """Return a warning if a margin is so wide that it was probably meant as a percentage, and otherwise None."""
    if abs(margin) < _SUSPICIOUS_MARGIN:
        return None
    remedy = f"Rates are decimals: if {margin:g}% was meant, write {margin / 100:g}."
    return Finding(f"{key} is {100 * margin:g}% a year", remedy, file, severity="warning", kind="plausibility")


def syntax_remedy(error: str, text: str) -> tuple[str, tuple[str, ...]]:
    """Return the remedy for the TOML parser's `error` in a file's `text`, and the line to quote unless it is blank.

    If the parser names no line, the error is at the end of the file.
    """
    lines = text.split("\n")
    line_number = re.search(r"at line (\d+)", error)
    line = lines[int(line_number[1]) - 1].strip() if line_number else lines[-1].strip()
    quoted = (line[:_LONGEST_QUOTE],) if line else ()
    if error.startswith(("Cannot overwrite", "Cannot declare", "Cannot mutate", "Duplicate")):
        return "It is given earlier too. Keep one, or put the keys together under the first.", quoted
    without_comment = line.partition(" #")[0]
    for sign, remedy in _SYNTAX_REMEDIES.items():
        if re.search(sign, without_comment):
            return remedy, quoted
    return "Correct that line.", quoted


def unknown_key_remedy(model: type[BaseModel], path: list[str], suggested: str) -> str:
    """Return the remedy for the unknown key at the end of `path`, in a file that `model` describes.

    `suggested` is the advice based on the valid keys of the table where the key was found, such as "Did you mean...?".
    If another table takes the key exactly as it is spelt, the remedy says that the key belongs in that table.
    """
    homes = [table for table, keys in _tables_within(model, ()) if path[-1] in keys]
    if not homes:
        return suggested
    least = min(_distance(table, path) for table in homes)
    headings = [f"[{'.'.join(table)}]" for table in homes if _distance(table, path) == least]
    nearest = " or ".join(dict.fromkeys(headings))
    where = "at the top of the file, above the first [table]" if nearest == "[]" else f"under {nearest}"
    opening = f"{suggested} If not, it" if suggested.endswith("?") else "It"
    return f"{opening} belongs {where}. A key falls under the last [table] above it."


def _distance(table: TablePath, path: list[str]) -> tuple[int, int]:
    """Rank a table as the home of a stray key, lowest first: by how much of the key's path it shares, then by depth."""
    shared = 0
    for table_part, key_part in zip(table, path, strict=False):
        if table_part not in ("NAME", key_part):
            break
        shared += 1
    return -shared, len(table)


def _tables_within(annotation: object, path: TablePath) -> Iterator[tuple[TablePath, list[str]]]:
    """Generate the path and the keys of every table that a type can contain. `path` is where that type is used."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        types_by_key = {field.alias or name: field.annotation for name, field in annotation.model_fields.items()}
        yield path, list(types_by_key)
        for key, field_type in types_by_key.items():
            if key != "from":  # the dated tables only repeat the others
                yield from _tables_within(field_type, (*path, key))
    else:
        inner_path = (*path, "NAME") if get_origin(annotation) is dict else path
        for inner_type in get_args(annotation):
            yield from _tables_within(inner_type, inner_path)
