"""Chooses, from all the sets of rates in a file, the one that a setting means. rate_sets.py says what a *set* is.

The table's own `sheet` and `column` come first, and then those under [files.tables], which every table shares. Of the
sets that are left, the right measure for the right sex is taken. If several would do, the file is refused, and the
remedy gives the setting for each.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.pipelines.publishers import rate_words as words
from fundline.pipelines.publishers.life_tables import life_table_sheets
from fundline.pipelines.publishers.rate_sets import RateSet, rate_sets
from fundline.pipelines.readers.sheets import TOP_ROWS, Sheet
from fundline.pipelines.settings.file_layout import Layout, setting, toml_value
from fundline.pipelines.workspace.input_file import InputFile

_MOST_OPTIONS = 8  # how many settings a remedy offers
_UNEXPLAINED = 4  # the rank of a column whose heading does not say what it holds
_BY_YEAR_OF_BIRTH = re.compile(r"(?i)years? of birth|birth ?year")


@dataclass(frozen=True)
class TableChoice:
    """What one table's own settings say about where in its file it is."""

    sex: str = "male"
    sheet: str | None = None
    column: str | None = None
    period: str | None = None
    is_rated: bool = False  # whether it has an age rating, which may be there to make the other sex's rates serve

    @property
    def key(self) -> str:
        """How remedies name the table's settings. A caller that knows of a longer key puts that in its place."""
        return f"mortality.{self.sex}"

    def setting(self, name: str, value: str) -> str:
        """One of the table's settings, as a remedy gives it: `mortality.male.sheet = "Males"`."""
        return f"`{self.key}.{name} = {toml_value(value)}`"


def is_by_year_of_birth(rates: RateSet) -> bool:
    """Whether a set's years are years of birth. In the title of a scale of improvements, "cohort" does not say so."""
    name_and_title = " ".join([*rates.labels, rates.sheet.name or "", *rates.titles[-1:]]).lower()
    says_cohort = "cohort" in name_and_title and not re.search("period|calendar", name_and_title)
    says_so = _BY_YEAR_OF_BIRTH.search(f"{name_and_title} {rates.year_heading}")
    return len(rates.years) > 1 and bool(says_so or (says_cohort and rates.measure in ("qx", "mx")))


class Chooser:
    """Chooses one set of rates from a file. `wanted` is "qx" or "improvement"."""

    def __init__(self, file: InputFile, wanted: words.Measure, layout: Layout, choice: TableChoice) -> None:
        self._file = file
        self._wanted = wanted
        self._layout = layout
        self._choice = choice
        self._prefix = "" if wanted == "qx" else "improvements_"  # of the names of the table's own settings
        shared_column = layout.columns.get(wanted)
        self._shared_column = shared_column if isinstance(shared_column, str) and not choice.column else None
        self._shared_sheet = None if choice.sheet else layout.sheet

    def choose(self, sheets: list[Sheet]) -> tuple[RateSet, list[Finding]]:
        """Returns the set, with a note of where it was found and any warning about the choice."""
        # The ONS's layout is known, so what [files.tables] says of the user's own files is not meant for it.
        if life_table_sheets(sheets):
            self._shared_sheet = self._shared_column = None
        if not any(sheet.name for sheet in sheets):
            self._shared_sheet = None
        in_file = self._sets_on(self._sheets_to_search(sheets))
        own = self._in_column(in_file, self._choice.column)
        shared = self._in_column(self._on_shared_sheet(own, sheets), self._shared_column)
        chosen = self._best(shared)

        findings = []
        for_this_sex = [each for each in self._usable(own) if each.sex == self._choice.sex]
        if chosen.sex not in (None, self._choice.sex) and for_this_sex:
            chosen = self._counterpart(chosen, for_this_sex)
            findings.append(self._warning_of_shared_setting())
        if len(in_file) > 1:
            findings.append(self._note_of_place(chosen, in_file))
        return chosen, findings

    def _sheets_to_search(self, sheets: list[Sheet]) -> list[Sheet]:
        if self._choice.sheet and not any(sheet.name for sheet in sheets):
            raise self._refusal(
                "is not a workbook, so has no sheets", f"Remove {self._choice.key}.{self._prefix}sheet."
            )
        if self._choice.sheet:
            return self._sheets_named(self._choice.sheet, sheets)
        of_period = [sheet for sheet in sheets if _is_named(sheet, self._choice.period)]
        return of_period or [sheet for sheet in sheets if not self._layout.ignores_sheet(sheet.name)]

    def _sheets_named(self, name: str, sheets: list[Sheet]) -> list[Sheet]:
        named = [sheet for sheet in sheets if _is_named(sheet, name)]
        if not named:
            raise self._refusal(f"has no sheet {name!r}", suggestion(name, [str(sheet.name) for sheet in sheets]))
        return named

    def _sets_on(self, sheets: list[Sheet]) -> list[RateSet]:
        column = self._choice.column or self._shared_column
        sets = [each for sheet in sheets for each in rate_sets(sheet, self._layout.for_part(sheet.name), column)]
        if not sets:
            remedy = (
                f"Put the headings age,{self._wanted} in its first {TOP_ROWS} rows, with a row for each age. "
                f"If the ages have another heading, add {setting('tables', 'columns.age', 'HEADING')}."
            )
            raise self._refusal("has no column of ages with rates beside it", remedy)
        return sets

    def _on_shared_sheet(self, sets: list[RateSet], sheets: list[Sheet]) -> list[RateSet]:
        if not self._shared_sheet:
            return sets
        on_sheet = [each for each in sets if _is_named(each.sheet, self._shared_sheet)]
        if not on_sheet:
            lacks = "rates on the " if any(_is_named(sheet, self._shared_sheet) for sheet in sheets) else ""
            problem = f"has no {lacks}sheet {self._shared_sheet!r}, which files.tables.sheet names for every table"
            raise self._refusal(problem, self._options(self._likeliest(sets), "sheet"))
        return on_sheet

    def _in_column(self, sets: list[RateSet], name: str | None) -> list[RateSet]:
        if not name:
            return sets
        named = [each for each in sets if each.is_called(name)]
        if not named:
            raise self._refusal(f"has no column {name!r}", self._options(self._likeliest(sets), "column"))
        return named

    def _usable(self, sets: list[RateSet]) -> list[RateSet]:
        """The sets that do not say that they measure something else. Projected rates can give improvements."""

        def is_usable(rates: RateSet) -> bool:
            if rates.measure in ("qx", "mx"):
                return self._wanted == "qx" or len(rates.years) > 1
            is_users_word = bool(self._choice.column or self._shared_column) and not rates.labelled_measure
            return rates.measure in (self._wanted, None) or (is_users_word and rates.measure != "factor")

        return [each for each in sets if is_usable(each) and not is_by_year_of_birth(each)]

    def _likeliest(self, sets: list[RateSet]) -> list[RateSet]:
        """The sets that suit the table best. Rates for the other sex are among them only if there are none for this."""
        sets = self._usable(sets)
        own_sex = [each for each in sets if each.sex == self._choice.sex]
        # Beside a column headed qx, one such as "Male lives" is not taken for rates.
        is_outranked = all(self._rank(each) == _UNEXPLAINED for each in own_sex) and any(
            each.sex is None and self._rank(each) == 0 for each in sets
        )
        if own_sex and not is_outranked:
            sets = own_sex
        best_by_sheet = [
            each
            for sheet in dict.fromkeys(each.sheet for each in sets)
            for each in _least([each for each in sets if each.sheet is sheet], self._rank)
        ]
        # A plainer heading is no reason to prefer one sheet to another, so long as both say what they hold.
        return _least(best_by_sheet, lambda each: (max(self._rank(each), 2), each.measure != self._wanted))

    def _rank(self, rates: RateSet) -> int:
        """How plainly a set says that it is what is wanted, from 0 for the heading "qx" to 4 for "Rate"."""
        heading = "" if rates.is_grid else rates.labels[0]
        is_plain = words.is_plain_heading(heading)
        if words.measure_named(heading) == self._wanted:
            return 0 if is_plain else 1
        if is_plain and (rates.is_grid or words.sex_named(heading) or words.measure_named(heading)):
            is_projected_mortality = rates.is_grid and self._wanted == "qx"
            return 2 if rates.measure in (self._wanted, None) and not is_projected_mortality else 3
        return _UNEXPLAINED

    def _best(self, sets: list[RateSet]) -> RateSet:
        likeliest = self._likeliest(sets)
        if not likeliest:
            raise self._refusal_of_measure(sets)
        if len(likeliest) > 1:
            raise self._refusal_of_several(likeliest)
        (chosen,) = likeliest
        is_named = self._choice.column or self._shared_column
        if self._rank(chosen) == _UNEXPLAINED and chosen.measure is None and not is_named:
            problem = f"does not say that its column {chosen.name!r} holds {words.MEASURES_IN_WORDS[self._wanted]}"
            raise self._refusal(problem, "If it does, " + self._options(likeliest, "column").replace("Add", "add", 1))
        return chosen

    def _counterpart(self, misdirected: RateSet, for_this_sex: list[RateSet]) -> RateSet:
        """The set for this sex that matches one for the other, as the sheet "Female 2020" matches "Male 2020"."""

        def place(rates: RateSet) -> list[str]:
            return [words.without_sex(text) for text in (rates.sheet.name or "", *rates.labels)]

        matching = [each for each in for_this_sex if place(each) == place(misdirected)]
        if len(matching) == 1 and not self._choice.is_rated:
            return matching[0]
        part = "sheet" if self._shared_sheet else "column"
        people, others = words.PEOPLE[self._choice.sex], words.PEOPLE[str(misdirected.sex)]
        problem = (
            f"has rates for {people}, but the {part} named under [files.tables] would give them those for {others}"
        )
        remedy = self._options(matching or self._likeliest(for_this_sex), part)
        raise self._refusal(problem, f"{remedy} If the rates for {others} are meant, name their {part} in that way.")

    def _warning_of_shared_setting(self) -> Finding:
        shared = "files.tables.sheet" if self._shared_sheet else f"files.tables.columns.{self._wanted}"
        people = words.PEOPLE[self._choice.sex]
        problem = f"{shared} names the other sex's rates, so {people} are given their own instead"
        remedy = f"Remove it, since each sex finds its own. To choose, set {self._prefix}sheet or {self._prefix}column"
        return Finding(problem, f"{remedy} beside the table.", severity="warning")

    def _note_of_place(self, chosen: RateSet, in_file: list[RateSet]) -> Finding:
        place = f"the column {chosen.name!r}" if chosen.name and not chosen.is_grid else "this sheet"
        if chosen.sex_code:
            place += f", in the rows marked {chosen.sex_code!r}"
        kind = "rates" if self._wanted == "qx" else "improvements"
        problem = f"the {kind} for {words.PEOPLE[self._choice.sex]} are read from {place}"
        others = [each for each in in_file if each is not chosen]
        columns = dict.fromkeys(each.name for each in others if each.sheet is chosen.sheet and each.name != chosen.name)
        sheets = dict.fromkeys(str(each.sheet.name) for each in others if each.sheet is not chosen.sheet)
        for noun, names in (("columns", columns), ("sheets", sheets)):
            if any(names):
                problem += f". These {noun} are not used for them: {', '.join(filter(None, names))}"
        return Finding(problem, "None is needed.", severity="note")

    def _refusal_of_measure(self, sets: list[RateSet]) -> Refusal:
        if any(map(is_by_year_of_birth, sets)):
            remedy = "Use the period rates, which are by calendar year. Each member's cohort is followed through those."
            return self._refusal("has rates by year of birth, and not by calendar year", remedy)
        held = " and ".join(dict.fromkeys(words.MEASURES_IN_WORDS[each.measure] for each in sets if each.measure))
        remedy = "Give the chance of dying within a year of each age, headed qx."
        if self._wanted == "improvement":
            remedy = "Give each year's fall in mortality, such as 0.0125, or rates that are projected by calendar year."
        elif any(each.measure == "improvement" for each in sets):
            remedy = f"Name it as {self._choice.key}.improvements, and name a table of mortality as the table."
        return self._refusal(f"holds {held}, and not {words.MEASURES_IN_WORDS[self._wanted]}", remedy)

    def _refusal_of_several(self, sets: list[RateSet]) -> Refusal:
        people = words.PEOPLE[self._choice.sex]
        periods = sorted({str(each.sheet.name).strip() for each in sets})
        if self._wanted == "qx" and len(periods) > 1 and all(map(words.SPAN_OF_YEARS.fullmatch, periods)):
            remedy = f"Choose one as the period. For the latest, add {self._choice.setting('period', periods[-1])}."
            return self._refusal(f"holds national life tables for {periods[0]} to {periods[-1]}", remedy)
        codes = sorted({each.sex_code for each in sets if each.sex_code and not each.sex})
        if len(codes) > 1:
            meanings = setting("tables", "codes.sex", {"MEN": "M", "WOMEN": "F"})
            remedy = f"Add {meanings}, with the file's own codes in place of MEN and WOMEN."
            return self._refusal(f"gives the sexes as {', '.join(codes)}, which could be either way round", remedy)
        return self._refusal(f"has {len(sets)} tables that could be the one for {people}", self._options(sets))

    def _options(self, sets: list[RateSet], always: str = "") -> str:
        """A remedy that gives the settings for each set. `always` is "sheet" or "column", to give even if needless."""

        def vary(describe: Callable[[RateSet], object], among: list[RateSet]) -> bool:
            return len(set(map(describe, among))) > 1

        options = []
        for rates in sets:
            if rates.sex not in (None, self._choice.sex) and any(each.sex != rates.sex for each in sets):
                continue
            neighbours = [each for each in sets if each.sheet is rates.sheet]
            settings = []
            if rates.sheet.name and (always == "sheet" or vary(lambda each: each.sheet, sets)):
                settings.append(self._choice.setting(f"{self._prefix}sheet", rates.sheet.name))
            if rates.name and (always == "column" or vary(lambda each: each.name, neighbours)):
                settings.append(self._choice.setting(f"{self._prefix}column", rates.name))
            elif rates.titles and vary(lambda each: each.titles[:1], neighbours):
                settings.append(self._choice.setting(f"{self._prefix}column", rates.titles[0]))
            options.append(" with ".join(settings))
        options = list(dict.fromkeys(filter(None, options)))
        if not options:
            return f"Give each table a sheet of its own, with the headings age,{self._wanted}."
        if len(options) == 1:
            return f"Add {options[0]}."
        return f"Add the one that you mean, such as {' or '.join(options[:_MOST_OPTIONS])}."

    def _refusal(self, problem: str, remedy: str) -> Refusal:
        return Refusal(Finding(problem, remedy, self._file.name))


def _least(sets: list[RateSet], rank: Callable[[RateSet], Any]) -> list[RateSet]:
    """All the sets that share the lowest rank."""
    lowest = min(map(rank, sets), default=None)
    return [each for each in sets if rank(each) == lowest]


def _is_named(sheet: Sheet, name: str | None) -> bool:
    return sheet.name is not None and name is not None and sheet.name.strip().lower() == name.strip().lower()
