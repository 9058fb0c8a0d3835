"""Works out which columns of a sheet of members are the id, the dates, the codes, the salary and the service.

A column that the readers know by its heading keeps that meaning. Any other is judged by its heading and its contents
together, so "DT_BTH" must hold dates. A column whose heading says nothing is judged by its contents alone.
"""

from collections.abc import Callable
from datetime import date

import polars as pl

from fundline.pipelines.mapping.proposal import Proposal, quoted
from fundline.pipelines.mapping.status_words import sex_named, status_named
from fundline.pipelines.mapping.survey import Column, Survey, median_of
from fundline.pipelines.readers.usual_headings import EXTRA_YEARS, PART_TIME
from fundline.pipelines.readers.vocabulary import Vocabulary

OF_SPOUSE = r"spous|\bsps?\b|partner|widow|revers|conting|\bdep(end[ae]nt)?s?\b"
OUT_OF_DATE = (
    r"\b(prev\w*|prior|last|orig\w*|initial)\b(?! (scheme|service|section|employ))"
    r"|\b(at|on) (date of )?(leav|exit|retir|dol|dor|commenc)|\bdol\b"
)
_BIRTH = r"\bd ?o ?b\b|birth|\bborn\b|\bbth\b|\bb ?date\b|\bgeb|naissance"
_JOINING = r"join|\bjnd\b|entry|entered|\b(doj|djs|djf|doe|dpsc)\b|(serv|svc)\w* (start|from|comm)|start date|hire"
_OF_EMPLOYMENT = r"company|employ|\bco\b|firm|hire|start date"
_LEAVING = r"leav|\bleft\b|\bexit|\bdol\b|terminat|\blvg\b"
_RETIRING = r"retire|\bret\b|\bdor\b|pension (start|comm)"
_NOT_YET = r"normal|\bnr[da]\b|expected|target|\bdue\b"
_IDENTIFIER = r"\b(id|no|nr|num|number|ref|reference|key|urn|nino|ni)\b|(ref|no|num|id)$"
_SALARY = r"salar|sal\b|\bpay\b|earn|remun|wage|\b(comp|compensation|fps|fpp|fas)\b"
_AVERAGED = r"average|\bavg\b|\bfas\b"
_SERVICE = r"servi|\b(serv|svc|srv)\b|\b(years|yrs)$"
_NOT_PAY = r"%|pay date|freq|method|\bnet\b|code|\bref\b|pension in pay|\bin pay\b"
_SMALLEST_SALARY = 200  # a week
_LOW_YEARLY_SALARY = 8000
_MOST_SERVICE_IN_DAYS = 20_000


class MemberColumns:
    """The columns that have been given a meaning so far, by Fundline's names for them."""

    def __init__(self, survey: Survey, vocabulary: Vocabulary, extract_date: date) -> None:
        self.survey = survey
        self.proposal = Proposal()
        self.found: dict[str, Column] = {}
        self._taken: list[Column] = []
        self._extract_date = extract_date
        self._declared = {column.name for column in vocabulary.table.columns}
        self._matches = vocabulary.match([column.source for column in survey.columns])
        self._take_known_columns()
        self._find_dates()
        self._find_codes()
        self._find_id()

    @property
    def spare(self) -> list[Column]:
        """The columns that have no meaning yet."""
        return [column for column in self.survey.columns if column not in self._taken]

    @property
    def ages(self) -> pl.Series:
        return (self._extract_date - self.found["date_of_birth"].dates).dt.total_days() / 365.25

    def take(self, *columns: Column) -> None:
        self._taken += columns

    def use(self, name: str, column: Column, reason: str, *, is_doubt: bool = False) -> None:
        """Proposes a column as the one that Fundline calls `name`."""
        self.found[name] = column
        self.take(column)
        add = self.proposal.doubt if is_doubt else self.proposal.sure
        add(reason, ("columns", name), column.name)

    def _take_known_columns(self) -> None:
        by_source = {column.source: column for column in self.survey.columns}
        for name, sources in self._matches.sources.items():
            column = by_source[sources[0].column]
            is_pension = name.startswith("pension_") and name != "pension_ends"
            if not is_pension and len(sources) == 1:
                self.found[name] = column
                self.take(column)
        if self.found:
            known = ", ".join(f"{quoted(column.name)} is {name}" for name, column in self.found.items())
            self.proposal.sure(f"Known by their headings: {known}.")

    def _candidates(self, name: str, fits: Callable[[Column], object]) -> list[Column]:
        if name in self.found or name not in self._declared:
            return []
        return [column for column in self.spare if column.cells.count() and fits(column)]

    def _use_only(self, name: str, candidates: list[Column], reason: str, *, is_doubt: bool = False) -> None:
        """Uses the one candidate. Several are left open, since nothing shows which is meant."""
        if len(candidates) == 1:
            self.use(name, candidates[0], reason, is_doubt=is_doubt)
        elif candidates:
            self.take(*candidates)
            names = [column.name for column in candidates]
            for column in candidates:
                ask = f"Which of {', '.join(names)} is {name}?"
                self.proposal.leave_open(
                    f"This is one of {len(names)} columns that could be {name}.", ("columns", name), column.name, ask
                )

    def _find_dates(self) -> None:
        def dates(name: str, pattern: str, unless: str = OF_SPOUSE) -> list[Column]:
            return self._candidates(
                name, lambda column: column.says(pattern) and not column.says(unless) and holds_dates(column)
            )

        births = dates("date_of_birth", _BIRTH)
        complete = [column for column in births if column.share_filled > 0.99]
        reason = "Its heading speaks of birth, and it holds dates."
        self._use_only("date_of_birth", complete or births, reason, is_doubt=len(births) > 1)
        if not births:
            self._find_births_by_age()
        of_spouse = self._candidates("spouse_date_of_birth", lambda column: column.says(_BIRTH) and holds_dates(column))
        if of_spouse and all(column.says(OF_SPOUSE) for column in of_spouse):
            self._use_only("spouse_date_of_birth", of_spouse, "Its heading speaks of a spouse's birth.")
        elif of_spouse:
            reason = "This second column of births is not filled for everyone, so may be the spouse's."
            self._use_only("spouse_date_of_birth", of_spouse, reason, is_doubt=True)

        to_scheme = dates("date_joined", _JOINING, unless=f"{_OF_EMPLOYMENT}|pension (start|comm)")
        self._use_only("date_joined", to_scheme, "Its heading speaks of joining, and it holds dates.")
        if not to_scheme:
            for column in dates("date_joined", _JOINING, unless="pension"):
                reason = "This may be the start of employment, and pensionable service can start later."
                self.proposal.leave_open(reason, ("columns", "date_joined"), column.name)
                self.take(column)
        self._use_only("date_left", dates("date_left", _LEAVING), "Its heading speaks of leaving, and it holds dates.")
        past = [
            column
            for column in dates("date_retired", _RETIRING, _NOT_YET)
            if not (column.dates > self._extract_date).any()
        ]
        self._use_only("date_retired", past, "Its heading speaks of retiring, and its dates are all past.")

    def _find_births_by_age(self) -> None:
        """Takes the earliest complete column of dates for the births, if its heading gives it no other meaning."""
        other_meanings = "|".join((_JOINING, _LEAVING, _RETIRING, OF_SPOUSE))
        dated = self._candidates(
            "date_of_birth",
            lambda column: column.holds_dates and column.share_filled > 0.9 and not column.says(other_meanings),
        )
        ages = {column: median_of((self._extract_date - column.dates).dt.total_days()) / 365.25 for column in dated}
        oldest = max(dated, key=ages.__getitem__, default=None)
        if oldest and 25 < ages[oldest] < 100:
            reason = f"Its heading does not say so, but as births these dates give a median age of {ages[oldest]:.0f}."
            self.use("date_of_birth", oldest, reason, is_doubt=True)

    def _find_codes(self) -> None:
        def of_member(name: str, fits: Callable[[Column], object]) -> list[Column]:
            return self._candidates(
                name, lambda column: column.codes and not column.says(f"{OF_SPOUSE}|marital") and fits(column)
            )

        def holds_sexes(column: Column) -> bool:
            return all(map(sex_named, column.codes))

        sexes = of_member("sex", lambda column: column.says(r"sex|gend|\b(sx|gndr)\b"))
        sexes = sexes or of_member(
            "sex", lambda column: holds_sexes(column) and len(column.codes) > 1 and not column.says("title")
        )
        complete = [column for column in sexes if column.share_filled > 0.99]
        reason = "Its heading or its codes are those of a sex."
        self._use_only("sex", complete or sexes, reason, is_doubt=len(sexes) > 1)
        if not sexes:
            titles = of_member(
                "sex", lambda column: column.says("title|salutation") and any(map(sex_named, column.codes))
            )
            self._use_only("sex", titles, "No column gives the sex, but titles such as Mrs show it.", is_doubt=True)
        of_spouse = self._candidates("spouse_sex", lambda column: column.says(OF_SPOUSE) and column.says("sex|gend"))
        self._use_only("spouse_sex", of_spouse, "Its heading speaks of a spouse's sex.")

        statuses = of_member(
            "status", lambda column: 2 * sum(bool(status_named(code)) for code in column.codes) >= len(column.codes)
        )
        reason = "Its codes are words for statuses."
        if not statuses:
            statuses = of_member(
                "status", lambda column: column.says(r"stat(us)?\b|\bsts?\b") and column.share_filled > 0.9
            )
            reason = "Its heading speaks of a status."
        self._use_only("status", statuses, reason)
        sections = of_member("section", lambda column: column.says(r"\bsect|categ|\bcat\b|\btier\b"))
        self._use_only("section", sections, "Its heading speaks of a section or a category.")

    def find_status_by_elimination(self) -> None:
        """Proposes a column of short codes as the status, for a sheet whose name and title give none."""
        coded = self._candidates(
            "status",
            lambda column: (
                1 < len(column.codes) <= 12 and column.share_filled > 0.99 and max(map(len, column.codes)) <= 4
            ),
        )
        coded = [column for column in coded if column.says(r"type|categ|\bcat\b|class|code")] or coded
        self._use_only("status", coded, "No other column could give the status.", is_doubt=True)

    def _find_id(self) -> None:
        def could_be_id(column: Column) -> bool:
            is_amount = column.mostly_matches(r"^[\d,£$€ ]*\.\d+$") or column.says(f"{_SALARY}|amount|pension$")
            return column.share_filled > 0.9 and column.mostly_matches(r"\d") and not (column.holds_dates or is_amount)

        def preference(column: Column) -> tuple[bool, bool, bool]:
            is_unique = column.cells.n_unique() == len(column.cells)
            return column.says(_IDENTIFIER), column.says("mem|mbr"), is_unique

        candidates = self._candidates("member_id", could_be_id)
        first = self.survey.filled_columns[0]
        candidates = [
            column for column in candidates if column.says(_IDENTIFIER) or column is first or not column.holds_numbers
        ]
        candidates = [column for column in candidates if 8 * column.cells.n_unique() >= len(column.cells)]
        if candidates:
            self.use("member_id", max(candidates, key=preference), "It tells the members apart.")

    def find_salary_and_service(self, is_averaged: bool) -> None:
        """Finds the salary and the service. `is_averaged` says that the scheme's benefits use a final average."""
        salaries = [column for column in self.spare if column.holds_numbers and column.says(_SALARY)]
        salaries = [column for column in salaries if column.median >= _SMALLEST_SALARY or column.says("000|\\bk\\b")]
        salaries = [column for column in salaries if not column.says(f"{_NOT_PAY}|{OUT_OF_DATE}")]
        averages = [column for column in salaries if column.says(_AVERAGED)]
        if is_averaged and "final_average_salary" not in self.found:
            self._use_only("final_average_salary", averages, "Its heading speaks of an average salary.")
        current = [column for column in salaries if column not in averages]
        if "salary" not in self.found:
            pensionable = [column for column in current if column.says(r"\bpens?(ionable)?\b|^pens?sal|super")]
            reason = "Its heading speaks of pay."
            if len(current) > 1:
                reason = f"Of {quoted(*(column.name for column in current))}, only this is called pensionable."
            self._use_only("salary", pensionable or current, reason, is_doubt=len(current) > 1)

        if not salaries:
            self._find_salary_by_contents()
        self._find_service()

    def _find_salary_by_contents(self) -> None:
        """Suggests as the salary a column of large amounts that the actives have, and nobody else."""
        statuses = self.found.get("status")
        codes = [code for code in statuses.codes if status_named(code) == "active" or code == "A"] if statuses else []
        if statuses is None or not codes:
            return
        is_active = statuses.cells.is_in(codes).fill_null(False)
        amounts = self._candidates("salary", lambda column: column.holds_numbers and not column.says("pen|accru"))
        amounts = [each for each in amounts if each.median > _LOW_YEARLY_SALARY and (each.is_filled == is_active).all()]
        if len(amounts) == 1:
            reason = f"Only the actives have {amounts[0].in_total}, so it may be the salary."
            self.proposal.leave_open(
                reason, ("columns", "salary"), amounts[0].name, f"Is {amounts[0].name} the salary?"
            )
            self.take(amounts[0])

    def _find_service(self) -> None:
        services = self._candidates(
            "pensionable_service",
            lambda column: (
                column.holds_numbers
                and column.says(_SERVICE)
                and column.largest < _MOST_SERVICE_IN_DAYS
                and not column.says(f"{EXTRA_YEARS.pattern}|{PART_TIME.pattern}")
                and not column.says(r"\bage\b|pension\b|qualif|company|future|\bpre\b|\bpost\b|transfer|added")
            ),
        )
        reason = "Its heading speaks of service. It sets the pension of an active who has none given."
        self._use_only("pensionable_service", services, reason, is_doubt=True)
        for column in self.spare:
            if column.holds_numbers and column.says(EXTRA_YEARS.pattern) and column.is_filled.any():
                reason = "This seems to be transferred-in or added service. Ignore it if the service includes it."
                ask = f"Is {column.name} on top of the other service, and in the same unit?"
                self.proposal.leave_open(reason, ("columns", "extra_service"), column.name, ask)
                self.take(column)
        service = self.found.get("pensionable_service")
        for unit, pattern in (("months", r"months|\bmths\b"), ("days", r"\bdays\b")):
            if service and service.says(pattern) and not service.says(r"years|\byrs\b"):
                self.proposal.sure(f"The heading of the service speaks of {unit}.", ("service_in",), unit)


def holds_dates(column: Column) -> bool:
    """Whether a column whose heading speaks of a date has dates, perhaps as Excel's serial numbers or as 19750617."""
    return column.holds_dates or (column.mostly_matches(r"^(\d{4,5}|\d{8})$") and not column.is_headed_as_amounts)
