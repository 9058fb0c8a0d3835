"""Accounts for the columns of a sheet: those that a table needs and lacks, and those that it has and does not read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding
from fundline.pipelines.readers import heading_errors, unused_columns
from fundline.pipelines.readers.blocks import Block, Blocks
from fundline.pipelines.readers.gathering import statuses_in, suppliers_in
from fundline.pipelines.readers.heading_rows import named_by_letter
from fundline.pipelines.readers.parse_cells import with_blanks_as_null
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.source_columns import SourceColumn
from fundline.pipelines.readers.tranche_rows import member_of_each_row
from fundline.pipelines.readers.unused_benefits import PensionsRead, is_headed_as_no_pension, judge_benefits
from fundline.pipelines.readers.unused_columns import Unused
from fundline.pipelines.readers.usual_headings import PENSION, tranche_columns
from fundline.pipelines.readers.vocabulary import Vocabulary


def use_of(column: SourceColumn, block: Block) -> str:
    """The declared column that a sheet's column is read as, or "ignored" or "unused"."""
    for name, sources in block.matches.sources.items():
        if any(source.column == column for source in sources):
            return name
    return "ignored" if column in block.matches.ignored else "unused"


def faults_in_headings(
    blocks: Blocks, cells: pl.DataFrame, text: pl.DataFrame, vocabulary: Vocabulary
) -> Iterator[Finding]:
    """Generates an error for each declared column that is missing or in doubt. `text` is what has been gathered."""
    table, layout = vocabulary.table, vocabulary.layout
    yield from heading_errors.faults_in_layout(table, layout)
    for block in blocks.blocks:
        rivals = [column for columns in block.matches.rivals.values() for column in columns]
        full = [column for column in rivals if not with_blanks_as_null(cells[str(block.index_of(column))]).has_nulls()]
        ids = [column for column in block.columns if vocabulary.usual_column(column) is table.columns[0]]
        # With two columns of ids, a column that has blanks may be of a shorter table, and not of spouses.
        yield from heading_errors.clashes(vocabulary, block.matches, full if len(ids) < 2 else ())
    for finding in heading_errors.headings_not_found(table, layout, blocks.columns):
        if finding.severity == "error" or as_written("status") in text:
            yield finding

    found = {name for block in blocks.blocks for name in block.matches.found}
    for declared in table.columns:
        if declared.name not in found and as_written(declared.name) not in text:
            if heading_errors.is_needed(declared, layout):
                yield heading_errors.missing_column(table, declared, blocks.columns)
        elif declared.name in vocabulary.essential and declared.name in found:
            yield from _blocks_lacking(declared.name, blocks.blocks, text)
    if len(blocks.blocks) > 1 and named_by_letter(vocabulary):
        problem = "starts other headings, so a column's letter in the settings may not mean the same beneath them"
        remedy = "Name the columns by their headings, or put each block on a sheet of its own."
        yield Finding(problem, remedy, rows=(blocks.blocks[1].headings.first + 1,))


def _blocks_lacking(name: str, blocks: Sequence[Block], text: pl.DataFrame) -> Iterator[Finding]:
    """Generates an error for each block whose records have no cells for a column that other blocks have."""
    for block in blocks:
        if name in block.matches.found or as_written(name) not in text:
            continue
        own_cells = text.filter(pl.col("row").is_in(block.rows.implode()))[as_written(name)]
        if len(own_cells) and not own_cells.count():
            remedy = "Give every block that column. If this is another table, move it to a sheet of its own."
            headings = tuple(column.name for column in block.columns if column.labels)
            problem = f"is missing from the headings in row {block.headings.last + 1}"
            yield Finding(problem, remedy, column=name, values=headings)


def findings_on_unused(
    blocks: Blocks, cells: pl.DataFrame, text: pl.DataFrame, vocabulary: Vocabulary, sheet: Sheet
) -> Iterator[Finding]:
    """Generates the findings on every column that has a heading or data, and is neither read nor ignored."""
    table = vocabulary.table
    rows = text.select(pl.col(name) for name in ("row", as_written("member_id")) if name in text)
    unused = [each for block in blocks.blocks for each in _unused_in(block, cells)]
    if unused and table.name == "members":
        statuses = statuses_in(text, table, vocabulary.layout)
        for block in blocks.blocks:
            yield from unused_columns.signs_of_second_table(list(_unused_in(block, cells)), block.columns)
        read = _pensions_read(blocks, text, rows, statuses, vocabulary, sheet)
        for judged, finding in list(judge_benefits(unused, read, vocabulary)) if read else ():
            unused = [each for each in unused if each is not judged]
            yield finding

    harmless = []
    for each in unused:
        block = next(block for block in blocks.blocks if any(column is each.column for column in block.columns))
        position = each.column.position
        is_beyond_headings = not any(column.labels for column in block.columns[position:])
        could_matter = not each.column.is_headed and (is_beyond_headings or each.is_amount.any())
        if could_matter and (is_beyond_headings or not unused_columns.is_a_row_counter(each)):
            neighbour = block.columns[position - 1] if position and block.columns[position - 1].labels else None
            yield unused_columns.unheaded_error(each, neighbour, rows, table)
        elif not _gives_periods(each, table):
            harmless.append(each)
    found = {name for block in blocks.blocks for name in block.matches.found}
    found |= {column.name for column in table.columns if as_written(column.name) in text}
    all_optional = all(column.optional for column in table.columns[1:])
    has_numbers = all_optional and any(each.column.is_headed and _holds_a_number(each) for each in harmless)
    unexplained = [each for each in harmless if table.name == "members" and not is_headed_as_no_pension(each)]
    like_pensions = [each.column.name for each in unexplained if unused_columns.is_the_size_of_pensions(each)]
    yield from unused_columns.not_used(table, [each.column for each in harmless], found, has_numbers, like_pensions)


def _gives_periods(unused: Unused, table: Table) -> bool:
    """Whether an extract's column, such as "Pay frequency", is read for the period of each row's amounts."""
    from fundline.pipelines.readers.amount_groups import states_periods  # imported here, because it imports this module

    return table.name == "members" and states_periods(unused.column.name, unused.text)


def _holds_a_number(unused: Unused) -> bool:
    return bool(unused.text.str.contains(r"^[^a-zA-Z]*\d[^a-zA-Z]*$").any())


def _unused_in(block: Block, cells: pl.DataFrame) -> Iterator[Unused]:
    rivals = [column for columns in block.matches.rivals.values() for column in columns]
    for column in block.columns:
        text = cells[str(block.index_of(column))]
        if use_of(column, block) == "unused" and column not in rivals and (column.is_headed or text.count()):
            yield Unused(column, text)


def _pensions_read(
    blocks: Blocks, text: pl.DataFrame, rows: pl.DataFrame, statuses: pl.Series, vocabulary: Vocabulary, sheet: Sheet
) -> PensionsRead | None:
    """The pensions to compare unused columns with, or None if a column of pensions is reported as missing already."""
    table, layout = vocabulary.table, vocabulary.layout
    names = [column.name for column in tranche_columns(table)] or [PENSION]
    if any(as_written(name) not in text and name not in layout.values for name in names):
        return None
    blank = pl.repeat(None, len(text), dtype=pl.String, eager=True)
    pensions = pl.DataFrame({name: text.get_column(as_written(name), default=blank) for name in names})
    suppliers = suppliers_in(blocks.blocks, table)
    sources = [supplier.column for name in names for supplier in suppliers.get(name, ())]
    read = PensionsRead(pensions, sources, rows, statuses, sheet, layout)
    has_tranche_rows = names == [PENSION] and as_written("member_id") in text
    return replace(read, members=member_of_each_row(text)) if has_tranche_rows else read
