"""Turns the cells of one set of rates into numbers, in the unit that the file states. rate_sets.py finds the sets.

Each reader returns a `Reading`, whose `frame` has the table, and the `sex` that the file says it is for.
"""

import re
from dataclasses import replace

import polars as pl

from fundline.checks.assumptions import AGE, IMPROVEMENT, IMPROVEMENTS, MORTALITY, YEAR
from fundline.checks.contracts import as_written
from fundline.checks.declarations import InputColumn, Table
from fundline.checks.findings import Finding, Refusal, Severity, with_rows
from fundline.checks.mortality_rates import is_too_low
from fundline.pipelines.publishers import rate_words as words
from fundline.pipelines.publishers.rate_sets import Cell, RateSet
from fundline.pipelines.readers.parse_cells import CellParser
from fundline.pipelines.readers.sheets import NO_SHEET
from fundline.pipelines.readers.tables import Reading, parse_or_refuse, refuse_on_error_in
from fundline.pipelines.settings.file_layout import Layout
from fundline.pipelines.workspace.input_file import InputFile

_NO_RATE = ("", ".", "..", "-")  # "." is the Human Mortality Database's mark for an age that nobody reached
_FEW_LIVES_FROM = 100  # above this age, an observed central rate rests on a handful of deaths
_MOST_IMPROVEMENT_AS_DECIMAL = 0.1  # improvements that all lie below this cannot be in per cent
_CELL_TYPES = {"row": pl.Int64, "age": pl.String, "year": pl.String, "rate": pl.String}
_AGE_GROUP = re.compile(r"\d+ ?(-|\u2013|to) ?\d+")
_PROJECTED_MORTALITY = Table(MORTALITY.name, (*MORTALITY.columns, YEAR), key=("year", "age"))
_SAYS_MID_YEAR = re.compile(
    r"(?i)mid-?\s?year to mid-?\s?year|mid-year (qx|rates|mortality)|1(st)? July to 30(th)? June"
)


def mortality_values(file: InputFile, rates: RateSet, layout: Layout) -> Reading:
    """Reads `age` and `qx`, and `year` if the set has several years. Central rates are converted to qx."""
    has_years = len(rates.years) > 1
    values = _Values(file, rates, layout, "qx", has_years)
    values.refuse_unstated_measure()
    values.apply_unit()
    if rates.measure == "mx":
        values.convert_central_rates()
    values.refuse_rates_above_one()
    return values.checked(_PROJECTED_MORTALITY if has_years else MORTALITY)


def improvement_values(file: InputFile, rates: RateSet, layout: Layout) -> Reading:
    """Reads `age`, `improvement` and `year`, which is blank if the improvements are the same in every year."""
    values = _Values(file, rates, layout, "improvement", has_years=any(cell.year for cell in rates.cells))
    values.apply_unit()
    values.refuse_large_improvements()
    reading = values.checked(IMPROVEMENTS)
    if rates.is_grid:  # the order of the columns goes into the ids of figures, so it must not change
        return replace(reading, frame=reading.frame.select("row", "age", "year", "improvement", "sex"))
    return reading


def looks_like_mortality(file: InputFile, rates: RateSet, layout: Layout) -> bool:
    """Whether a set's numbers rise steeply with age, as rates of mortality do and improvements do not."""
    return _rises_with_age(_Values(file, rates, layout, "qx", has_years=False).frame, "qx")


def _rises_with_age(frame: pl.DataFrame, column: str) -> bool:
    """Whether the rates at the oldest ages are well above those in the middle of the table, as mortality's are."""
    by_age = frame.group_by("age").agg(pl.col(column).mean()).sort("age")[column].to_numpy()
    middle = by_age[len(by_age) // 2]
    return bool(middle > 0 and by_age[len(by_age) * 9 // 10] > 1.5 * middle)


class _Values:
    """The numbers in one set, as they are parsed, converted and checked. `name` is "qx" or "improvement"."""

    def __init__(self, file: InputFile, rates: RateSet, layout: Layout, name: str, has_years: bool) -> None:
        self._file = file
        self._rates = rates
        self._name = name
        self._findings: list[Finding] = []
        self._refuse_misshapen_rows()
        if has_years and any(map(_SAYS_MID_YEAR.search, rates.statements)):
            raise self._refusal("says that its years run from mid-year to mid-year", "Give rates for calendar years.")

        cells = pl.DataFrame(self._cells_with_rates(), schema=_CELL_TYPES, orient="row")
        self._has_own_unit = cells["rate"].str.ends_with("%")
        names = {"age": "age", "rate": name} | ({"year": "year"} if has_years else {})
        written = cells.select(
            "row", *(pl.col(old).replace("", None).alias(as_written(new)) for old, new in names.items())
        )
        table = Table(name, (AGE, InputColumn(name, "rate", "A rate in any unit"), *([YEAR] if has_years else [])))
        parser = CellParser(table, written, rates.sheet, Layout(decimal_mark=layout.decimal_mark))
        self._findings += refuse_on_error_in(file, rates.sheet.name, parser.findings())
        self.frame = parser.parsed()

    def _refuse_misshapen_rows(self) -> None:
        rates = self._rates
        if rates.uneven_rows:
            remedy = "Check for a file cut short, or a separator inside a value."
            raise self._refusal("does not have one cell for each heading", remedy, rates.uneven_rows)
        grouped = tuple(cell.row for cell in rates.cells if _AGE_GROUP.fullmatch(cell.age))
        if grouped:
            raise self._refusal("has rates for groups of ages", "Use a table with a row for each age.", grouped)
        *others, last = (len(cell.rate.partition(".")[2]) for cell in rates.cells)
        ends_in_last_rate = rates.sheet.separator and self._file.data.endswith(rates.cells[-1].rate.encode() or b"\0")
        if ends_in_last_rate and len(others) > 10 and len(set(others)) == 1 and last < others[0]:
            problem = "ends with fewer decimals than every row above, so the file seems to be cut short"
            raise self._refusal(problem, "Ask for it again.", (rates.cells[-1].row,))

    def _cells_with_rates(self) -> list[Cell]:
        """The cells, less any empty ones at either end of a table of mortality that shares its ages with others."""
        cells = self._rates.cells
        if self._name != "qx" or self._rates.is_grid:
            return cells
        if len(self._rates.years) > 1:  # some years may have no rate at the oldest ages
            return [cell for cell in cells if cell.rate not in _NO_RATE]
        filled = [position for position, cell in enumerate(cells) if cell.rate not in _NO_RATE]
        first, last = (filled[0], filled[-1]) if filled else (0, len(cells) - 1)
        for position in range(first, last + 1):
            cell = cells[position]
            has_few_lives = self._rates.measure == "mx" and cell.age.isdecimal() and int(cell.age) > _FEW_LIVES_FROM
            if has_few_lives and not re.search("[1-9]", cell.rate):  # nobody was alive, or nobody died
                last = position - 1
                break
        if first or last < len(cells) - 1:
            self._remark(f"has rates only for ages {cells[first].age} to {cells[last].age}")
        return cells[first : last + 1]

    def refuse_unstated_measure(self) -> None:
        """Refuses "death rates", which demographers use for mx and others for qx, unless something says which."""
        rates = self._rates
        # The Human Mortality Database's mx, once it has lost its title, is headed just Year, Age, Female and Male.
        is_like_database = rates.year_heading and words.sex_named(rates.name)
        if rates.measure is None and (is_like_database or any("death rate" in text.lower() for text in rates.titles)):
            remedy = 'Put "qx" in its title or heading if they are chances of dying within a year, or else "mx".'
            raise self._refusal("does not say whether its death rates are central rates", remedy)

    def apply_unit(self) -> None:
        """Divides rates that are said to be in per cent or per thousand, unless they are plainly decimals already."""
        statement = next((text for text in self._rates.statements if words.rate_per(text)), "")
        per = words.rate_per(statement)
        if per is None or self._has_own_unit.all():
            return
        unit = "in per cent" if per == 100 else f"per {per:,}"
        if self._are_decimals_already(per):
            problem = f"says that its rates are {unit}, but they are too small for that, so are read as decimals"
            self._remark(problem, "Check them. A cell that a workbook shows as 1.2% holds 0.012.", "warning")
            return
        rate = pl.col(self._name)
        self.frame = self.frame.with_columns(pl.when(self._has_own_unit).then(rate).otherwise(rate / per))
        self._remark(f"says that its rates are {unit}, so they are divided by {per:,}")

    def _are_decimals_already(self, per: int) -> bool:
        largest = self.frame.select(pl.col(self._name).abs().max()).item()
        if self._name == "improvement":
            return bool(largest <= _MOST_IMPROVEMENT_AS_DECIMAL)
        return bool(largest <= 1) and is_too_low(int(self.frame["age"].to_numpy().max()), largest / per)

    def convert_central_rates(self) -> None:
        """With deaths spread evenly over the year of age, qx = mx / (1 + mx / 2)."""
        mx = pl.col("qx")
        if self.frame.filter(pl.col("age") < _FEW_LIVES_FROM, mx > 2).is_empty():  # or they are in some other unit
            self.frame = self.frame.with_columns((mx / (1 + mx / 2)).clip(upper_bound=1))
            self._remark("holds central rates of death, so qx is taken as mx / (1 + mx / 2)")

    def refuse_rates_above_one(self) -> None:
        too_high = self.frame.filter(pl.col("qx") > 1)
        if too_high.is_empty():
            return
        qx = self.frame["qx"]
        problem = "is above 1"
        remedy = 'Give a probability, or state the unit in the heading, as in "qx per 1000" or "qx (%)".'
        if len(qx) > 2 and qx[-1] < qx[len(qx) // 2] < qx[0]:
            measure: words.Measure = "lx" if qx[0] > 150 else "ex"
            problem += f" and falls with age, so seems to hold {words.MEASURES_IN_WORDS[measure]}"
            remedy = "Give the chance of dying within a year of each age."
        raise self._refusal_of_rows(problem, remedy, too_high)

    def refuse_large_improvements(self) -> None:
        """Refuses rates beyond the contract's limits, and says what they seem to be."""
        rates = self.frame["improvement"]
        too_large = self.frame.filter(pl.col("improvement").abs() > IMPROVEMENT.maximum)
        if len(too_large) < max(len(rates) // 20, 2):  # a few are slips, which the contract reports
            return
        wanted = "Give each year's own fall in mortality, such as 0.0125"
        if _rises_with_age(self.frame, "improvement"):
            problem, remedy = "rises with age, so seems to hold rates of mortality", f"{wanted}."
        else:
            problem = "is too large for a yearly improvement, so seems to be in per cent or to hold cumulative factors"
            remedy = f'{wanted}. If the rates are yearly and in per cent, say "per cent" in the title or the heading.'
        raise self._refusal_of_rows(problem, remedy, too_large)

    def checked(self, table: Table) -> Reading:
        """The numbers as a table that has met its contract."""
        sheet = self._rates.sheet
        as_text = (pl.col(name).cast(pl.String).alias(as_written(name)) for name in self.frame.columns if name != "row")
        frame = parse_or_refuse(
            self._file, replace(NO_SHEET, name=sheet.name), table, self.frame.select("row", *as_text)
        )
        sexes = {words.sex_named(text) for text in (sheet.name or "", *self._rates.titles[:1])}
        if self._rates.sex and sexes >= set(words.PEOPLE):
            people = words.PEOPLE[self._rates.sex]
            problem = f"has a name for one sex and a title for the other, and is taken to be for {people}"
            self._remark(problem, "Check whose rates they are, and correct the name or the title.", "warning")
        frame = frame.with_columns(sex=pl.lit(self._rates.sex, pl.String))
        return Reading(table.name, frame, sheet.name, tuple(self._findings))

    def _remark(self, problem: str, remedy: str = "None is needed.", severity: Severity = "note") -> None:
        self._findings.append(Finding(problem, remedy, self._file.name, self._rates.sheet.name, severity=severity))

    def _refusal(self, problem: str, remedy: str, rows: tuple[int, ...] = ()) -> Refusal:
        rows = tuple(dict.fromkeys(rows))
        return Refusal(
            Finding(problem, remedy, self._file.name, self._rates.sheet.name, rows=rows, count=len(rows) or 1)
        )

    def _refusal_of_rows(self, problem: str, remedy: str, rows: pl.DataFrame) -> Refusal:
        finding = Finding(problem, remedy, self._file.name, self._rates.sheet.name, column=self._name)
        return Refusal(with_rows(finding, rows.unique("row", maintain_order=True), self._name))
