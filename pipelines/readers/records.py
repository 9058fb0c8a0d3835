"""Takes a table's records from one sheet, as text: one row for each record, and one column for each declared column.

`records_of` takes a sheet through these steps:

    heading_rows.py     Finds the headings, which may take several rows. vocabulary.py says what they stand for.
    blocks.py           Sorts the rows by the headings that stand above them.
    body.py, bands.py   Set aside totals, notes, and rows such as "Deferred members".
    gathering.py        Takes each declared column from the columns that hold it.
    column_account.py   Reports what is missing, and what is not read.
    tranche_rows.py     Joins a member's rows, if there is one for each tranche.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding
from fundline.pipelines.readers.bands import Band, without_bands
from fundline.pipelines.readers.blocks import Blocks, blocks_below
from fundline.pipelines.readers.body import Body, body_of
from fundline.pipelines.readers.column_account import faults_in_headings, findings_on_unused, use_of
from fundline.pipelines.readers.gathering import gather, suppliers_in
from fundline.pipelines.readers.guessed_bands import units_not_repeated, with_guesses_settled
from fundline.pipelines.readers.heading_errors import MISSING
from fundline.pipelines.readers.heading_rows import HeadingRows, heading_rows_at, main_row_of, records_above
from fundline.pipelines.readers.headings import Headings
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.source_columns import SourceColumn, columns_under
from fundline.pipelines.readers.tranche_rows import a_row_for_each_member, member_of_each_row
from fundline.pipelines.readers.usual_headings import PENSION, TRANCHE, tranche_columns, with_a_row_for_each_tranche
from fundline.pipelines.readers.vocabulary import Vocabulary
from fundline.pipelines.settings.file_layout import Layout


@dataclass(frozen=True, eq=False)
class Records:
    """A table's records on one sheet, before they are parsed."""

    sheet: Sheet
    header: int  # the position of the top row of the headings, counting from 0; the rows above it are titles
    headings: Headings  # the first of the `sources` of each declared column
    body: Body
    text: pl.DataFrame  # `row`, and a column such as "salary as written" for each declared column that the sheet has
    findings: list[Finding]
    # For each of the sheet's columns, its heading, and the declared column that it is read as, "ignored" or "unused".
    column_uses: list[tuple[str, str]]
    columns: list[SourceColumn] = field(default_factory=list)  # each column of the body; by default, from `header`
    sources: dict[str, list[int]] = field(default_factory=dict)  # by declared column, its places among `columns`
    origins: dict[str, pl.DataFrame] = field(default_factory=dict)  # see `origin`
    bands: list[Band] = field(default_factory=list)
    later_headings: list[int] = field(default_factory=list)  # the number of the top row of each

    def __post_init__(self) -> None:
        if not self.columns:
            self.columns.extend(columns_under([self.sheet.top_rows[self.header]]))
        if not self.sources:
            self.sources.update({name: [position] for name, position in self.headings.positions.items()})

    @property
    def missing_columns(self) -> list[str]:
        """The declared columns that are reported as missing."""
        return [str(finding.column) for finding in self.findings if finding.problem == MISSING]

    def origin(self, name: str) -> pl.DataFrame:
        """Where each cell of a declared column came from.

        For each record's `row`, `source` is a place among `columns`, and `source_row` is the row of the cell itself.
        """
        if name in self.origins:
            return self.origins[name]
        return self.text.select("row", source=pl.lit(self.sources[name][0], pl.Int64), source_row="row")


def records_of(sheet: Sheet, table: Table, layout: Layout) -> Records | None:
    """The table's records on a sheet, or None if the sheet has no row of headings for the table."""
    from fundline.pipelines.readers.wide import wide_records  # imported here, because it imports this module

    wide = wide_records(sheet, table, layout)
    if wide:
        return wide
    vocabulary = Vocabulary(table, layout)
    headings = _first_headings(sheet, vocabulary)
    if not tranche_columns(table):
        return _records_under(sheet, headings, vocabulary) if headings else None

    by_tranche = Vocabulary(with_a_row_for_each_tranche(table), layout)
    tranche_headings = _first_headings(sheet, by_tranche)
    is_named = bool({TRANCHE, PENSION} & layout.columns.keys()) or TRANCHE in layout.codes
    needed = {TRANCHE} if is_named else {TRANCHE, PENSION}
    has_tranches = tranche_headings is not None and needed <= tranche_headings.matches.found
    records = None
    if headings and not (is_named and has_tranches):
        records = _records_under(sheet, headings, vocabulary)
    if tranche_headings and has_tranches and (records is None or _lacks_a_row_for_each_member(records, table)):
        return _with_members_joined(_records_under(sheet, tranche_headings, by_tranche), table, layout)
    return records


def _first_headings(sheet: Sheet, vocabulary: Vocabulary) -> HeadingRows | None:
    main = main_row_of(sheet, vocabulary)
    if main is None:
        return None
    headings = heading_rows_at(sheet.top_rows, main, vocabulary)
    if main == 0 and headings.last == 0:  # merged cells take time to find, and one row of headings needs none
        return headings
    return heading_rows_at(sheet.top_rows, main, vocabulary, sheet.merged)


def _lacks_a_row_for_each_member(records: Records, table: Table) -> bool:
    """Whether a sheet with a column of tranches has no column for any tranche, or has one but repeats its members."""
    present = [column for column in tranche_columns(table) if as_written(column.name) in records.text]
    if len(tranche_columns(table)) > 1 or not present:
        return not present
    ids = records.text.get_column(as_written("member_id"), default=None)
    return ids is not None and (ids.has_nulls() or ids.n_unique() < len(ids))


def _records_under(sheet: Sheet, headings: HeadingRows, vocabulary: Vocabulary) -> Records:
    table, layout = vocabulary.table, vocabulary.layout
    blocks = blocks_below(sheet, headings, vocabulary)
    sources = {name: [each.place for each in own] for name, own in suppliers_in(blocks.blocks, table).items()}
    types = {str(place): column.type for column in table.columns for place in sources.get(column.name, ())}
    titles = [" ".join(filter(None, row)) for row in sheet.top_rows[: headings.first] if any(row)]
    body = body_of(blocks.cells, types, has_dated_totals="date" in sources)
    banded = without_bands(body, blocks, titles, types, table, layout)
    body = banded.body.without(blocks.uneven)
    is_even = banded.body.cells["row"].is_in(body.cells["row"].implode()) if len(body.uneven) else None
    codes = {name: codes if is_even is None else codes.filter(is_even) for name, codes in banded.codes.items()}

    gathered = gather(body.cells, blocks.blocks, codes, table, layout, sheet)
    text = gathered.text
    columns, doubts_of_bands = with_guesses_settled(blocks.columns, sources, vocabulary)
    findings = [
        *faults_in_headings(blocks, body.cells, text, vocabulary),
        *findings_on_unused(blocks, body.cells, text, vocabulary, sheet),
        *records_above(sheet, headings, table),
        *doubts_of_bands,
        *units_not_repeated(columns, sources, vocabulary),
        *banded.findings,
        *gathered.findings,
        *body.note_warnings,
        *body.uneven_row_errors(),
        *_notes_of_shape(headings, blocks, [name for name in codes if name not in sources]),
    ]
    uses = [
        (column.name, use_of(column, block))
        for block in blocks.blocks
        for column in block.columns
        if column.is_headed or body.cells[str(block.index_of(column))].count()
    ]
    origins = {name: text.select("row", source=places, source_row="row") for name, places in gathered.origins.items()}
    first_places = Headings({name: places[0] for name, places in sources.items()}, [])
    uses = list(dict.fromkeys(uses)) if len(blocks.blocks) > 1 else uses
    records = Records(sheet, headings.first, first_places, body, text, findings, uses, columns, sources, origins)
    return replace(records, bands=banded.bands, later_headings=[later.first + 1 for later in blocks.later_headings])


def _notes_of_shape(headings: HeadingRows, blocks: Blocks, given_by_bands: list[str]) -> Iterator[Finding]:
    """Generates a note of each thing that has been inferred about the shape of the sheet."""
    inferred = []
    if headings.first < headings.last:
        inferred.append(f"rows {headings.first + 1} to {headings.last + 1} are read together as the headings")
    if len(blocks.blocks) > 1:
        inferred.append("has blocks with different headings, and each is read under its own")
    elif blocks.later_headings:
        inferred.append("repeats its headings, and the repeats are passed over")
    inferred += [f"has no column {name}, so each row takes it from the band above" for name in given_by_bands]
    return (Finding(problem, "None is needed.", severity="note") for problem in inferred)


def _with_members_joined(records: Records, table: Table, layout: Layout) -> Records:
    """Turns records that were read with a row for each tranche into records of the usual `table`."""
    if not all(as_written(name) in records.text for name in ("member_id", TRANCHE, PENSION)):
        return replace(records, text=records.text.drop(as_written(TRANCHE), as_written(PENSION), strict=False))
    members = a_row_for_each_member(records.text, table, layout)
    sources = {name: places for name, places in records.sources.items() if name not in (TRANCHE, PENSION)}
    origins = {}
    for name in sources:
        # A detail such as the salary may be on any of the member's rows.
        filled = records.origin(name).with_columns(id=member_of_each_row(records.text))
        filled = filled.filter(records.text[as_written(name)].is_not_null()).drop("row").unique("id", keep="first")
        own = members.text.select("row", id=as_written("member_id"))
        origins[name] = own.join(filled, on="id", how="left", maintain_order="left").drop("id")
    for name, rows in members.pension_rows.items():
        sources[name] = records.sources[PENSION]
        own = members.text.select("row", source_row=rows)
        joined = own.join(records.origin(PENSION).drop("row"), on="source_row", how="left", maintain_order="left")
        origins[name] = joined.select("row", "source", "source_row")
    return replace(
        records,
        headings=Headings({name: places[0] for name, places in sources.items()}, []),
        text=members.text,
        findings=[*records.findings, *members.findings],
        sources=sources,
        origins=origins,
    )
