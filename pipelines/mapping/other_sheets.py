"""Proposes what to do with the sheets of a workbook that do not hold the table."""

from collections.abc import Sequence

from fundline.pipelines.mapping.proposal import Proposal, quoted
from fundline.pipelines.readers.loose_table import loose_table
from fundline.pipelines.readers.resemblance import ROWS_JUDGED, benefit_columns, content_of
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.unit_words import units_in_prose
from fundline.pipelines.readers.unread_sheets import has_content

_LONGEST_SUMMARY = 12  # rows


def propose_other_sheets(proposal: Proposal, sheets: Sequence[Sheet], table: str) -> None:
    """Proposes to ignore each sheet, but leaves that open if the sheet could hold more of the table."""
    for sheet in filter(has_content, sheets):
        name, key = str(sheet.name), ("ignore_sheets",)
        if sheet.unopened:
            continue  # the readers report a file in a zip that cannot be opened
        loose = loose_table(sheet, ROWS_JUDGED)
        amounts = benefit_columns(loose)
        row_count = max((column.cells.count() for column in amounts), default=0)
        has_ids = bool(loose.headed(r"\b(id|ref|reference|(member|mem) (no|number))\b"))
        if not amounts:
            # It is not listed in ignore_sheets, because the readers take no notice of what an ignored sheet says.
            proposal.sure(f"The sheet {quoted(name)} has no amounts. It is read only for what it says of units.")
        elif content_of(loose) == table or (table == "members" and (has_ids or row_count > _LONGEST_SUMMARY)):
            totals = ", ".join(f"{quoted(each.written_heading)} {each.amounts.sum():,.2f}" for each in amounts[:4])
            reason = f"The sheet {quoted(name)} is not read, but may hold more {table}. Its first rows have {totals}."
            proposal.leave_open(reason, key, name, ask=f"Is the sheet {name} rightly left out?")
        elif any(units_in_prose(cell) for row in sheet.top_rows for cell in row if cell):
            proposal.doubt(f"The sheet {quoted(name)} has numbers, but is read only for what it says of units.")
        else:
            proposal.doubt(f"The sheet {quoted(name)} has numbers, but does not look like {table}.", key, name)
