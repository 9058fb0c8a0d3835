"""Looks for a sign that a file was cut short. Every cell may then be valid, so the checks on cells cannot detect it."""

from collections.abc import Iterator

from fundline.checks.findings import Finding
from fundline.pipelines.readers.body import Body
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.workspace.input_file import InputFile

_DECIMAL_PLACES = r"[.,](\d+)$"  # captures the 50 of 1200.50


def cut_short(file: InputFile, sheet: Sheet, body: Body) -> Iterator[Finding]:
    """Generates an error if delimited text seems to stop in the middle of its last number.

    Such a cut shows only as a missing line end, and as fewer decimal places than every other row has.
    """
    if not sheet.stops_at_a_digit or body.totals:
        return
    last_column = body.cells[:, -1]
    has_enough_to_compare = last_column.count() > 10
    if not has_enough_to_compare or last_column[-1] is None:
        return
    places = last_column.drop_nulls().str.extract(_DECIMAL_PLACES).str.len_bytes().fill_null(0)
    others_all_agree = places[:-1].n_unique() == 1
    if others_all_agree and places[-1] < places[0]:
        problem = "ends with fewer decimals than every row above, so the file seems to be cut short"
        yield Finding(problem, "Ask for it again.", rows=(body.cells["row"][-1],), values=(last_column[-1],))
