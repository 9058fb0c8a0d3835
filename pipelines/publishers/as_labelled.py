"""Parses the cells of one sheet of market data as its labels say, or marks the series that they contradict.

A `Grid` holds the cells, and a *label* is text that describes a column. Something that the user's settings leave open,
such as the currency, is taken from the labels. Where the two disagree, the series gets a fault, which holds back only
the results that need it.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import polars as pl

from fundline.checks.columns import INDEX_SERIES, MONTHLY_SERIES, RATE_SERIES, SERIES_IN_USE, YEARLY_SERIES
from fundline.checks.findings import Finding, errors
from fundline.models.asset_classes import RETURN_SERIES
from fundline.pipelines.publishers import claims, first_of_month
from fundline.pipelines.publishers.claims import IN_ITS_TABLE, mentions
from fundline.pipelines.publishers.grids import Grid
from fundline.pipelines.publishers.labels import Label, labels_around, labels_beside, labels_of_some_rows, without_words
from fundline.pipelines.publishers.observed import name_column_of, note, parse_observations, with_fault
from fundline.pipelines.publishers.terms import continuously_compounded, spot_from_forwards
from fundline.pipelines.readers.parse_cells import with_blanks_as_null
from fundline.pipelines.readers.parse_numbers import NumberColumn
from fundline.pipelines.readers.sheets import Sheet, cell_at
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.readers.unit_words import units_of_heading
from fundline.pipelines.settings.file_layout import Layout, toml_value
from fundline.pipelines.settings.firm import MarketFile
from fundline.pipelines.workspace.input_file import InputFile

CURRENCY_HEADING = r"^(\w+ )?(currency|ccy|crncy|curr)( code)?$"
_CLOSE_HEADING = r"^((px|closing|last) )?(price|close|last)( price|/last)?\*?$"
_SIGN_IN_CELL = r"([A-Z]{0,2}\$|[£€¥]|\b[A-Z]{3}\b|%)"
_LITERALS_IN_FORMAT = re.compile(r'"[^"]*"|\\.')  # the "%" of 0.0"%" is only printed, and does not scale the number
_CURRENCY_IN_FORMAT = re.compile(r"\[\$([^\]-]+)")  # the € of [$€-2]
_LOWEST_CURVE_IN_PER_CENT = 0.12  # no curve that reaches ten years has been within this of nil throughout


def read_grid(
    file: InputFile, grid: Grid, sheets: list[Sheet], described: MarketFile, uses: Mapping[str, str]
) -> Reading:
    """Parses a grid's cells. `uses` gives Fundline's name for each series that the [series] table maps."""
    cells = _with_each_rows_currency(grid)
    is_curve = "term" in cells and cells["term"].count() > 0
    names = cells["name"].drop_nulls().unique(maintain_order=True).to_list()
    if not is_curve and not described.series:
        names = [name for name in names if uses.get(name, name) in SERIES_IN_USE]
    columns = [_Labelled(grid, cells.filter(name=name), sheets, described, uses.get(name, name)) for name in names]
    for column in columns:
        is_named = pl.col("name") == column.name
        settled = {"currency": pl.coalesce("currency", column.currency), "unit": pl.lit(column.unit, pl.String)}
        cells = cells.with_columns(
            pl.when(is_named).then(new).otherwise(key).alias(key) for key, new in settled.items()
        )

    layout = Layout.model_validate(described.cell_format)
    reading = parse_observations(file, grid.sheet, cells, edition=None, layout=layout)
    frame = reading.frame
    if described.series or described.curve:  # an export may hold several variants of a series, or several curves
        remedy = f"If these rows are of different series or curves, choose one's rows with only {IN_ITS_TABLE}."
        is_repeated = pl.col("problem").str.contains("more than one row")
        frame = frame.with_columns(remedy=pl.when(is_repeated).then(pl.lit(remedy)).otherwise("remedy"))
    findings = [*grid.findings, *reading.warnings]
    for column in columns:
        frame, found = column.applied_to(frame)
        findings += found
    warnings = tuple(replace(finding, file=file.name, sheet=grid.sheet.name) for finding in findings)
    return Reading(reading.table, frame, grid.sheet.name, warnings)


def _with_each_rows_currency(grid: Grid) -> pl.DataFrame:
    """Takes currencies from a column of them. Where there are several, a series has the nearest to its right."""
    headings = grid.sheet.top_rows[grid.header]
    positions = [position for position, heading in enumerate(headings) if mentions(CURRENCY_HEADING, heading)]
    cells = grid.cells.with_columns(has_own_currency=False)
    if not positions:
        return cells
    rows = grid.sheet.rows_below(grid.header)
    stated = pl.coalesce(
        *(pl.when(pl.col("position") < position).then(cell_at(position)) for position in positions),
        cell_at(positions[-1]),
    )
    stated_in_row = with_blanks_as_null(
        cells.join(rows, "row", "left", maintain_order="left").select(stated).to_series()
    )
    codes = {text: units_of_heading(text).currency or text for text in stated_in_row.drop_nulls().unique()}
    own = stated_in_row.replace(codes) if codes else stated_in_row
    return cells.with_columns(currency=pl.coalesce(own, "currency"), has_own_currency=own.is_not_null())


def _numbers(text: pl.Series, decimal_mark: str | None) -> pl.Series:
    """A column's numbers, roughly read, as evidence of what it holds. Results never rest on them."""
    column = NumberColumn(text, allow_percent=False)
    return column.parse(lambda: decimal_mark or column.decimal_mark() or ".", point_is_usual=True).values


class _Labelled:
    """One series or curve of a grid, with its labels. `use` is Fundline's name for it."""

    def __init__(self, grid: Grid, cells: pl.DataFrame, sheets: list[Sheet], described: MarketFile, use: str) -> None:
        self.name: str = cells["name"][0]
        self._grid = grid
        self._cells = cells
        self._sheets = sheets
        self._described = described
        self._use = use
        self._is_curve = "term" in cells and cells["term"].count() > 0
        self._positions: list[int] = cells["position"].unique(maintain_order=True).to_list()
        self._formats = grid.sheet.number_formats(self._positions[0])
        self._numbers = _numbers(cells["value"], described.decimal_mark)  # a cell with a per cent sign gives null
        self._labels_by_column = self._gather_labels()
        self._labels = self._labels_by_column[0]

    def _gather_labels(self) -> list[list[Label]]:
        """The labels of each column that has some of the cells. Only a curve has more than one such column."""
        sheet, header, cells = self._grid.sheet, self._grid.header, self._cells
        first_row = cells["row"][0]
        signs = cells["value"].str.extract(_SIGN_IN_CELL)
        within = [Label(signs.drop_nulls().mode().sort()[0], first_row)] if signs.count() > len(cells) / 2 else []
        within += [
            Label(sign, first_row) for each in sorted(self._formats) for sign in _CURRENCY_IN_FORMAT.findall(each)
        ]
        # A long table's own name for a series describes it, unless that is Fundline's name.
        title = cells["title"][0]
        if title and not self._is_curve and title.lower() not in SERIES_IN_USE:
            within.insert(0, Label(title, first_row))
        within += labels_beside(sheet, header, cells["row"], [*self._grid.keys, *self._grid.cells["position"].unique()])

        gathered = []
        for position in self._positions:
            around = labels_around(sheet, header, position)
            labels = [*around[:1], *within, *around[1:]]
            gathered.append(without_words(labels, self._described.overrule))
        return gathered

    @property
    def _is_shown_as_per_cent(self) -> bool:
        """Whether a workbook shows the cells as percentages, so that 3.1% is held as 0.031."""
        is_formatted = any("%" in _LITERALS_IN_FORMAT.sub("", each) for each in self._formats)
        return is_formatted and bool((self._numbers.abs() < 1).all())

    @property
    def unit(self) -> str | None:
        """The unit in which to read the cells."""
        unit: str | None = self._cells["unit"][0]
        return "decimal" if unit == "percent" and self._is_shown_as_per_cent else unit

    @property
    def _currency_claim(self) -> claims.Claim | None:
        # A title's currency is that of the prices beneath it, and not of any national statistic beside them.
        is_statistic = self._use in (*MONTHLY_SERIES, *YEARLY_SERIES)
        has_own_currency = self._cells["has_own_currency"].all()
        labels = [label for label in self._labels if label.is_near or not (is_statistic or has_own_currency)]
        return claims.stated_currency(labels)

    @property
    def currency(self) -> pl.Expr:
        """The currency that the labels give, for the cells that have none."""
        claim = self._currency_claim
        return pl.lit(claim.answer if claim and claim.answer != "?" else None, pl.String)

    @property
    def _kind(self) -> str:
        curve = self._described.curve
        if curve and not curve.kind and claims.has_yearly_forwards(self._labels):
            return "forward"
        return (curve and curve.kind) or "spot"

    def applied_to(self, observations: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
        """The sheet's observations with this series dated and converted, or else faulted, and the findings on it."""
        own = observations.filter(pl.col(name_column_of(observations)) == self.name)
        findings = list(dict.fromkeys(self._contradictions(own)))
        if faults := errors(findings):
            return with_fault(observations, self.name, _joined(faults)), []

        claim = self._currency_claim
        if claim and claim.answer not in ("GBP", "?") and not self._cells["currency"].count():
            findings.append(note(f"{self.name} is taken to be in {claim.answer}, as the file says", claim.label.text))
        if curve := self._described.curve:
            observations = continuously_compounded(observations, curve.compounding)
            if self._kind == "forward":
                observations = spot_from_forwards(observations)
                if not curve.kind:
                    findings.append(note(f"the {self.name} curve is read as one-year forward rates, as the file says"))
        if not first_of_month.is_dated_on_firsts(own["date"]):
            return observations, findings
        setting = self._described.first_of_month
        labels = self._labels_of_dates(own)
        observations, found = first_of_month.with_true_dates(observations, self.name, self._use, setting, labels)
        return observations, [*findings, *found]

    def _contradictions(self, own: pl.DataFrame) -> Iterator[Finding]:
        described = self._described
        if claim := self._currency_claim:
            stated = self._cells["currency"].drop_nulls().unique()
            if len(stated) <= 1:
                yield from claims.currency_faults(self.name, claim, stated[0] if len(stated) else None)

        signs = self._cells["value"].str.extract(_SIGN_IN_CELL).drop_nulls().unique().sort()
        currencies = {claims.currency_in(sign) for sign in signs if sign not in described.overrule} - {None}
        if len(currencies) > 1:
            problem = f"{self.name} has values in more than one currency"
            yield Finding(problem, "Export them all in one.", values=tuple(signs))

        if self._is_curve:
            for labels in self._labels_by_column:
                yield from self._wrong_kind(labels, own)
            yield from self._too_small_for_per_cent(own)
        else:
            # A title such as "Shares and index-linked gilts" may list the sheet's series, and describe none of them.
            is_alone = self._grid.cells["name"].n_unique() == 1
            labels = [label for label in self._labels if label.is_near or is_alone or not mentions("and|&", label.text)]
            if self._use in INDEX_SERIES and self._is_shown_as_per_cent:
                labels = [*without_words([Label("%", own["row"][0])], described.overrule), *labels]
            yield from self._wrong_kind(labels, own)
            yield from self._rival_with_income()
        yield from self._wrong_unit(self._labels)

        of_some_rows = labels_of_some_rows(self._grid.sheet, self._grid.header, self._cells["row"])
        for label in without_words(of_some_rows, described.overrule):
            yield from self._wrong_kind([label], own)
            yield from self._wrong_unit([label])

    def _wrong_kind(self, labels: list[Label], own: pl.DataFrame) -> Iterator[Finding]:
        if not self._is_curve:
            return claims.series_faults(self._use, labels, own.sort("date")["value"])
        curve = self._described.curve
        compounding = curve.compounding if curve else "continuous"
        return claims.curve_faults(self.name, self._kind, compounding, labels, is_described=curve is not None)

    def _wrong_unit(self, labels: list[Label]) -> Iterator[Finding]:
        if self._is_shown_as_per_cent or not (self._is_curve or self._use in RATE_SERIES):
            return
        key = None
        if self._described.curve:
            key = "curve.unit"
        elif self._described.series:
            key = f"series.{self.name}.unit"
        yield from claims.unit_faults(self.name, self.unit or "decimal", key, labels, self._numbers)

    def _too_small_for_per_cent(self, own: pl.DataFrame) -> Iterator[Finding]:
        is_long = (own["term"] >= 10).any() and self._numbers.count() > 1
        if self.unit == "percent" and is_long and (self._numbers.abs() < _LOWEST_CURVE_IN_PER_CENT).all():
            problem = f"the {self.name} curve would be read as per cent, but all its rates are as small as decimals"
            yield Finding(problem, f'Set `curve.unit = "decimal"` {IN_ITS_TABLE}.', values=(self._cells["value"][0],))

    def _column(self, position: int) -> pl.DataFrame:
        """The `row` and `number` of each cell in another column of the sheet."""
        rows = self._grid.sheet.rows_below(self._grid.header).select("row", number=cell_at(position))
        return rows.with_columns(number=_numbers(rows["number"], self._described.decimal_mark))

    def _rival_with_income(self) -> Iterator[Finding]:
        """Generates an error if a plain "Price" or "Close" stands beside a column or sheet that includes income."""
        prices = [label for label in self._labels if mentions(_CLOSE_HEADING, label.text)]
        if self._use not in RETURN_SERIES.values() or not prices or any(map(claims.includes_income, self._labels)):
            return
        problem = f"{self._use} must be a total return index, but the file has one beside this price index"
        sheet, header = self._grid.sheet, self._grid.header
        for row in sheet.top_rows[: header + 1]:
            for position, text in enumerate(row):
                if position and self._is_total_return(text) and not units_of_heading(text).rate_per:
                    rival = self._column(position)["number"]
                    if rival.count() and not rival.equals(self._column(self._positions[0])["number"]):
                        source = f"series.{self.name}.source = {toml_value(text)}"
                        remedy = f"If that column is the same index with its income, set `{source}` {IN_ITS_TABLE}."
                        yield claims.contradiction(prices[0], problem, remedy)
                        return
        if prices[-1].row is None and any(self._is_total_return(other.name or "") for other in self._sheets):
            yield claims.contradiction(prices[-1], problem, f"Name its sheet as sheet {IN_ITS_TABLE}.")

    def _is_total_return(self, text: str) -> bool:
        labels = without_words([Label(text)], self._described.overrule)
        return any(claims.includes_income(label) == {"total"} for label in labels)

    def _labels_of_dates(self, own: pl.DataFrame) -> list[Label]:
        """The labels that may say which month a value ends. One reads "Open" if the opening prices show it."""
        header = self._grid.header
        headings = self._grid.sheet.top_rows[header]
        labels = [Label(headings[position], header + 1) for position in self._grid.keys]
        opens = [
            position for position, heading in enumerate(headings) if mentions(r"^(px )?open\w*( price)?$", heading)
        ]
        closes = [position for position, heading in enumerate(headings) if mentions(_CLOSE_HEADING, heading)]
        if opens == self._positions:
            return [Label("start of the month", header + 1)]
        if len(opens) == 1:
            prices = own.select("row", "date")
            for name, position in (("open", opens[0]), ("close", (closes or self._positions)[0])):
                prices = prices.join(self._column(position).rename({"number": name}), on="row")
            if first_of_month.opens_at_last_close(prices):
                labels.insert(0, Label("Open", header + 1))
        return [*without_words(labels, self._described.overrule), *self._labels]


def _joined(faults: list[Finding]) -> Finding:
    """One fault that gives each problem and each remedy, so that one new export can mend them all."""
    faults = list({fault.problem: fault for fault in reversed(faults)}.values())[::-1]
    sentences = [sentence for fault in reversed(faults) for sentence in reversed(re.split(r"(?<=\.) ", fault.remedy))]
    return replace(
        faults[0],
        problem="; and ".join(fault.problem for fault in faults),
        remedy=" ".join(reversed(dict.fromkeys(sentences))),
        values=tuple(dict.fromkeys(value for fault in faults for value in fault.values)),
    )
