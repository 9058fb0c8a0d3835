"""Works out which columns of a sheet of members hold pensions, and in which tranche each is.

A tranche may have several columns. They may be for different members, as "Deferred pension" and "Pension in payment"
are. They may instead be rivals, as "Pension at leaving" and "Current pension" are, and then only one may be read.
"""

from itertools import combinations

import polars as pl

from fundline.models.liabilities.benefits import Benefits
from fundline.pipelines.mapping.member_columns import OF_SPOUSE, OUT_OF_DATE, MemberColumns
from fundline.pipelines.mapping.proposal import quoted
from fundline.pipelines.mapping.survey import Column
from fundline.pipelines.mapping.tranche_names import matching_tranche, proposed_name, tranche_words
from fundline.pipelines.readers.source_columns import normalised_heading
from fundline.pipelines.readers.unit_words import units_of_heading, without_units

PENSION = (
    r"pension(?!able)|pens?\b|annuit|gmp|\b(pre|post|pst) \d|excess|\b(xs|care|pip)\b|accrued|benefit|bridg|tranche"
)
NOT_A_PENSION = (
    r"lump"
    r"|\b(pcls|tfc|ls|avcs?|cetv|tv|lta|tax|net|age|nra|npa|spa|no|id|ref|code|(?<!per )(?<!a )year|fte|hours|units)\b"
    r"|%|cash|contrib"
    r"|\bconts?\b|transfer value|increase|factor|number|phone|salar"
    r"|sal\b|earn|servi.*(years|yrs)|\b(years|yrs|days)\b|fund value"
)
_AT_LEAVING = r"leav|exit|\bdol\b"
_STATUSES_IN_HEADINGS = {
    "deferred": r"\bdef|preserved",
    "pensioner": r"in pay|\bpip\b|pensioner",
    "active": r"active|accrued",
}
SMALLEST_AMOUNT = 50  # a column whose numbers are all smaller has ages, service or factors
_PENNIES = 0.05  # by which a total may differ from its parts, through rounding


class PensionColumns:
    """Proposes one sheet's pension columns. `benefits` are the scheme's, or None if tranches are to be proposed."""

    def __init__(self, columns: MemberColumns, benefits: Benefits | None) -> None:
        self._columns = columns
        self._proposal = columns.proposal
        self._benefits = benefits
        self._tranches = list(benefits.tranche_names) if benefits else []
        self.tranches_found: list[str] = []
        self.is_settled = True  # whether every column that may be a pension has been placed
        self.has_row_for_each_tranche = False

        candidates = self._candidates()
        columns.take(*candidates)
        candidates = self._without_totals(self._without_spouses_pension(candidates))
        if not self._propose_row_for_each_tranche(candidates):
            self._propose_tranches(candidates)

    def _candidates(self) -> list[Column]:
        spare = [column for column in self._columns.spare if column.holds_numbers or not column.cells.count()]
        spare = [column for column in spare if not column.says(NOT_A_PENSION) or self._named_in_full(column)]
        named = [column for column in spare if column.says(PENSION) or self._tranche_of(column)[1]]
        named = [column for column in named if column.cells.count() or not column.says("date|type|freq|status")]
        if any(column.cells.count() for column in named):
            totals = [column for column in spare if column.says(r"^(grand )?total\b") and column not in named]
            return [*named, *(column for column in totals if column.cells.count())]
        # With no heading to go by, a column of amounts is the pension if it is the only one and is not the actives'.
        amounts = [column for column in spare if column.largest >= SMALLEST_AMOUNT]
        salary = self._columns.found.get("salary")
        if len(amounts) == 1 and not (salary and (salary.is_filled | ~amounts[0].is_filled).all()):
            name = amounts[0].name
            reason = f"The heading {quoted(name)} does not speak of a pension, but no other column could hold one."
            self._proposal.leave_open(reason, ask=f"Is {name} the pension?")
            return amounts
        return named

    def _named_in_full(self, column: Column) -> tuple[str, ...]:
        """The scheme's tranche whose own heading a column has, such as "AVC pension" for one named avc, if any."""
        heading = normalised_heading(without_units(column.written_heading))
        return tuple(
            name
            for name in self._tranches
            if heading in (normalised_heading(f"pension {name}"), normalised_heading(f"{name} pension"))
        )

    def _words_of(self, column: Column) -> tuple[str, ...]:
        return self._named_in_full(column) or tranche_words(column.written_heading)

    def _tranche_of(self, column: Column) -> tuple[str | None, bool]:
        words = self._words_of(column)
        return matching_tranche(words, self._tranches) if words else (None, False)

    def _without_spouses_pension(self, candidates: list[Column]) -> list[Column]:
        """Sets aside a pension that a member's spouse would get. One on a row with no other is a dependant's own."""
        own = [column for column in candidates if not column.says(OF_SPOUSE)]
        contingent = [
            column for column in candidates if column not in own and any(_overlap(column, each) for each in own)
        ]
        if len(contingent) == 1 and "spouse_pension" not in self._columns.found:
            reason = "It stands beside the member's own pension, so is what a spouse would get."
            self._columns.use("spouse_pension", contingent[0], reason, is_doubt=True)
        else:
            for column in contingent:
                reason = (
                    f"{column.in_total} is a part of a spouse's pension. The scheme's spouse_fraction is used instead."
                )
                self._proposal.doubt(reason, ("ignore",), column.name)
        return [column for column in candidates if column not in contingent]

    def _without_totals(self, candidates: list[Column]) -> list[Column]:
        """Sets aside a column that is the sum of the others. A scheme of one tranche reads that column instead."""
        filled = [column for column in candidates if column.is_filled.any()]
        for total in filled:
            parts = [column for column in filled if column is not total and not column.says(OUT_OF_DATE)]
            if not _is_sum(total, parts or [total]):  # another total, such as one that is revalued, is no part
                parts = [column for column in parts if not column.says(r"\btotal\b")]
            if len(parts) < 2 or not _is_sum(total, parts):
                continue
            if len(self._tranches) == 1:
                for part in parts:
                    reason = f"{part.in_total} is a part of {quoted(total.name)}, and the scheme has only one tranche."
                    self._proposal.doubt(reason, ("ignore",), part.name)
                return [column for column in candidates if column not in parts]
            self._proposal.sure(
                f"In every row, {total.in_total} is the sum of the other pensions.", ("ignore",), total.name
            )
            return [column for column in candidates if column is not total]
        return candidates

    def _propose_row_for_each_tranche(self, candidates: list[Column]) -> bool:
        """Proposes the columns of a sheet that repeats each member for every tranche. Returns whether it is one."""
        ids = self._columns.found.get("member_id")
        if ids is None or not ids.cells.drop_nulls().is_duplicated().any() or len(candidates) != 1:
            return False
        coded = [column for column in self._columns.spare if len(column.codes) > 1 and not column.holds_numbers]
        coded = [
            column
            for column in coded
            if not pl.DataFrame({"id": ids.cells, "code": column.cells}).is_duplicated().any()
        ]
        if len(coded) != 1:
            return False
        self._columns.use("tranche", coded[0], "Members have several rows, and this column tells those apart.")
        self._columns.use("pension", candidates[0], "It holds the pension in the row's tranche.")
        for code in coded[0].codes:
            words, key = tranche_words(code) or (code.lower(),), ("codes", "tranche", code)
            tranche, is_exact = (
                matching_tranche(words, self._tranches) if self._benefits else (proposed_name(words), True)
            )
            if tranche is None:
                self._proposal.leave_open(
                    f"Ask which of the tranches {quoted(*self._tranches)} this is.", key, "TRANCHE"
                )
                continue
            self.tranches_found.append(tranche)
            if code != tranche:
                add = self._proposal.sure if is_exact else self._proposal.doubt
                add("By the words of the code.", key, tranche)
        self.has_row_for_each_tranche = True
        return True

    def _propose_tranches(self, candidates: list[Column]) -> None:
        by_words: dict[tuple[str, ...], list[Column]] = {}
        for column in candidates:
            words = self._words_of(column) if column.says(PENSION) or self._tranche_of(column)[1] else ()
            by_words.setdefault(words, []).append(column)
        if (
            len(self._tranches) == 1
            and len(by_words) > 1
            and not any(_overlap(*pair) for pair in combinations(candidates, 2))
        ):
            by_words = {(): candidates}

        matches = {words: self._match(words, len(by_words)) for words in by_words}
        for words, group in by_words.items():
            tranche, is_exact = matches[words]
            has_rival = sum(other == tranche for other, _ in matches.values()) > 1
            if tranche and (is_exact or not has_rival):
                self.tranches_found.append(tranche)
                self._propose_tranche(tranche, group, is_exact)
            else:
                self._leave_unplaced(group)

    def _match(self, words: tuple[str, ...], group_count: int) -> tuple[str | None, bool]:
        if self._benefits is None:
            # A plain "Pension" beside "GMP" may include the GMP or leave it out.
            return (proposed_name(words), True) if words or group_count == 1 else (None, False)
        if len(self._tranches) == 1 and group_count == 1:
            return self._tranches[0], "gmp" not in words  # a GMP is seldom the whole pension
        return matching_tranche(words, self._tranches) if words else (None, False)

    def _leave_unplaced(self, group: list[Column]) -> None:
        for column in group:
            if not column.is_filled.any():
                self._proposal.sure(f"{quoted(column.name)} has no amounts.", ("ignore",), column.name)
                continue
            self.is_settled = False
            choices = f"The scheme's tranches are {quoted(*self._tranches)}. " if self._tranches else ""
            reason = (
                f"{column.in_total} looks like a pension, and nothing shows which tranche it is. {choices}Name its "
                "tranche here, adding one under [benefits.tranches] if "
                "need be. List parts of one tranche as columns.pension_TRANCHE.sum. "
                "Ignore it only if another column includes it."
            )
            ask = f"Which tranche is {column.name}?"
            self._proposal.leave_open(reason, ("columns", "pension_TRANCHE"), column.name, ask)

    def _propose_tranche(self, tranche: str, group: list[Column], is_exact: bool) -> None:
        key = ("columns", f"pension_{tranche}")
        group = self._without_outdated(tranche, self._without_instalments(group))
        names = [column.name for column in group]
        by_status = _by_status(group)
        if len(group) == 1 and is_exact:
            self._proposal.sure("It holds the pension in this tranche.", key, names[0])
        elif len(group) == 1:
            self._proposal.doubt("Its heading is the nearest to this tranche's name.", key, names[0])
        elif not any(_overlap(*pair) for pair in combinations(group, 2)):
            add = self._proposal.sure if is_exact else self._proposal.doubt
            add("No member has a pension in more than one of these columns.", key, names)
        elif by_status:
            self._proposal.doubt(
                "Some members have both. Each status reads the column that is headed for it.", key, by_status
            )
        else:
            self.is_settled = False
            ask = f"Which of {', '.join(names)} is the pension at the extract's date?"
            for column in group:
                reason = (
                    f"{column.in_total} is one of {len(group)} columns that could be this pension. Ignore the others."
                )
                self._proposal.leave_open(reason, key, column.name, ask)

    def _without_instalments(self, group: list[Column]) -> list[Column]:
        """Sets aside a monthly or weekly column that only repeats a yearly one."""
        kept = list(group)
        for yearly in group:
            for other in group:
                is_instalment = units_of_heading(other.written_heading).period not in (None, "year")
                if (
                    is_instalment
                    and other in kept
                    and any(_is_sum(yearly, [other] * count, 1) for count in (4, 12, 13, 52))
                ):
                    reason = f"{other.in_total} is the instalment of {quoted(yearly.name)}."
                    self._proposal.sure(reason, ("ignore",), other.name)
                    kept.remove(other)
        return kept

    def _without_outdated(self, tranche: str, group: list[Column]) -> list[Column]:
        """Sets aside pensions as they once were, if every member who has one has a current pension too."""
        outdated = [column for column in group if column.says(OUT_OF_DATE) and column.is_filled.any()]
        current = [column for column in group if column not in outdated]
        wants_leaving = self._is_given_at_leaving(tranche)
        for column in outdated:
            has_current = pl.select(pl.any_horizontal(False, *(each.is_filled for each in current))).to_series()
            if wants_leaving and column.says(_AT_LEAVING):
                current.append(column)
            elif (has_current | ~column.is_filled).all():
                reason = (
                    f"{column.in_total} seems to be an earlier amount of a pension that is read from another column."
                )
                self._proposal.doubt(reason, ("ignore",), column.name)
            else:
                current.append(column)
                reason = (
                    f"{quoted(column.name)} seems not to include increases "
                    "to the extract's date. For deferred pensions "
                    'as at leaving, set deferred_pensions = "at_leaving" under [benefits].'
                )
                self._proposal.leave_open(reason, ask=f"Is {column.name} up to date?")
        if (
            wants_leaving
            and not any(column.says(_AT_LEAVING) for column in group)
            and any(column.says("reval") for column in group)
        ):
            reason = 'The scheme has deferred_pensions = "at_leaving", but this pension is headed as revalued.'
            self._proposal.leave_open(reason, ask=f"Are the deferred pensions in {tranche} as at leaving?")
        return current

    def _is_given_at_leaving(self, tranche: str) -> bool:
        sections = self._benefits.sections if self._benefits else ()
        return any(
            section.for_tranche(each).pensions_at_leaving
            for section in sections
            for each in section.tranches
            if each.name == tranche
        )


def _overlap(first: Column, second: Column) -> bool:
    return bool((first.is_filled & second.is_filled).any())


def _is_sum(total: Column, parts: list[Column], tolerance: float = _PENNIES) -> bool:
    added = pl.select(
        pl.sum_horizontal(part.amounts.alias(str(number)) for number, part in enumerate(parts))
    ).to_series()
    return bool(((total.amounts.fill_null(0) - added).abs() <= tolerance).all())


def _by_status(group: list[Column]) -> dict[str, str] | None:
    """The column for each status, if every column's heading names a status of its own."""
    by_status = {}
    for column in group:
        named = [status for status, pattern in _STATUSES_IN_HEADINGS.items() if column.says(pattern)]
        if not named or named[0] in by_status:
            return None
        by_status[named[0]] = column.name
    return by_status
