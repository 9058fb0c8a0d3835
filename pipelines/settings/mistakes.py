"""Remedies for the usual mistakes in a .toml file."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import get_args, get_origin

from pydantic import BaseModel

from fundline.checks.findings import Finding

MANUAL = "`fundline manual configuration`"
_SYNTAX = {
    r"[“”‘’]": 'Use straight quotation marks, as in "text".',  # noqa: RUF001
    r"=\s*-?[\d.]+\s*%": 'Write 5% as 0.05, or as "5%" with the quotation marks.',
    r"=\s*\d+/\d+/\d+": "Write a date as 2021-12-31.",
    r"=\s*\d+\s*/\s*\d+": 'Put a fraction in quotation marks, as in "1/60".',
    r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b": "Write true or false, in small letters.",
    r"=\s*([£$€]|-?\d+,\d|-?\.\d)": "Write a number as 1250000 or 0.05, with no commas or currency sign.",
    r'"[^"]*\\': "Write a path with / in place of \\.",
    r"=\s*(?!true|false)[A-Za-z]": 'Put text in quotation marks, as in "text".',
}
# Usually a fraction of 1%, so that one written as a percentage can still be within the range of a rate.
_MARGIN = re.compile(
    r"bases\.[^.]+\.(premium|pre_retirement_premium|inflation_premium|real_salary_growth|cpi_gap)(\.\w+)?"
)
_WIDEST = 0.1


def is_margin(key: str) -> bool:
    return bool(_MARGIN.fullmatch(key))


def too_wide(file: str, key: str, margin: float) -> list[Finding]:
    remedy = f"Rates are decimals: if {margin:g}% was meant, write {margin / 100:g}."
    doubt = Finding(f"{key} is {100 * margin:g}% a year", remedy, file, severity="warning", kind="plausibility")
    return [doubt] * (abs(margin) >= _WIDEST)


def syntax_remedy(error: str, text: str) -> tuple[str, tuple[str, ...]]:
    """With the line at fault, if the parser names one."""
    numbered = re.search(r"at line (\d+)", error)
    lines = text.split("\n")
    line = (lines[int(numbered[1]) - 1] if numbered else lines[-1]).strip()
    if error.startswith(("Cannot overwrite", "Cannot declare", "Cannot mutate", "Duplicate")):
        remedy = "It is given earlier too. Keep one, or put the keys together under the first."
    else:
        setting = line.partition(" #")[0]
        remedy = next((said for sign, said in _SYNTAX.items() if re.search(sign, setting)), "Correct that line.")
    return remedy, (line[:200],) * bool(line)


def unknown_key_remedy(model: type[BaseModel], path: list[str], suggested: str) -> str:
    """`suggested` is of the keys where it stands. Another table may take it as it is spelt."""
    homes = [table for table, keys in _tables(model, ()) if path[-1] in keys]
    if not homes:
        return suggested

    def distance(table: tuple[str, ...]) -> tuple[int, int]:
        shared = takewhile(lambda pair: pair[0] in ("NAME", pair[1]), zip(table, path, strict=False))
        return -len(list(shared)), len(table)

    least = min(map(distance, homes))
    nearest = " or ".join(dict.fromkeys(f"[{'.'.join(table)}]" for table in homes if distance(table) == least))
    where = "at the top of the file, above the first [table]" if nearest == "[]" else f"under {nearest}"
    start = f"{suggested} If not, it" if suggested.endswith("?") else "It"
    return f"{start} belongs {where}. A key falls under the last [table] above it."


def _tables(kind: object, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], list[str]]]:
    """Each table that a type holds, with its keys."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        fields = {field.alias or name: field.annotation for name, field in kind.model_fields.items()}
        yield path, list(fields)
        for key, annotation in fields.items():
            yield from _tables(annotation, (*path, key)) if key != "from" else ()
    else:
        for each in get_args(kind):
            yield from _tables(each, (*path, "NAME") if get_origin(kind) is dict else path)
