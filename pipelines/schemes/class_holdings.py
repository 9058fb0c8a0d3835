"""Adds up a statement's rows by asset class, where a class may be held in several funds or with several managers.

Values are added, durations are weighted by value, and hedge ratios are added, since each is a share of the same
liability. Funds of 300 and 100 with durations of 8 and 12 years make a holding of 400 with a duration of 9 years.
Each amount is a `Term`: a number that keeps track of its inputs, so that a trace cites every row.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from fundline.checks.columns import EXPOSURE_COLUMNS, HEDGE_RATIO_COLUMNS, MOST_HEDGED
from fundline.checks.findings import Finding
from fundline.models.asset_classes import ASSET_CLASSES
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.readers.waivers import decision_sources
from fundline.pipelines.schemes.statement_files import Name
from fundline.pipelines.schemes.statement_parts import ROUGHLY, Line, about, by_class, is_near
from fundline.pipelines.workspace.input_file import InputFile

Remarks = tuple[Finding, ...]


def lines_by_class(lines: Sequence[Line]) -> dict[str, list[Line]]:
    """Return the rows of each class that is held, in the classes' declared order, whatever the order in the file."""
    values = by_class(lines)
    held = [name for name in ASSET_CLASSES if values.get(name)]
    return {name: [line for line in lines if line.asset_class == name and line.value] for name in held}


def faults_in_sums(lines: Sequence[Line], day: date) -> Iterator[Finding]:
    """Generate an error for each thing that stops a statement's rows from being added up."""
    if sum(line.value for line in lines) <= 0:
        problem = f"the statement adds up to nothing, or to less, at {day}"
        error = about(lines, problem, "Give the whole fund's market value at that date, or remove the statement.")
        yield replace(error, column="market_value", values=(f"{sum(line.value for line in lines):,.2f} in total",))
    yield from _summaries_among_managers(lines, day)
    for name, funds in lines_by_class(lines).items():
        for column in EXPOSURE_COLUMNS:
            stated = [fund.cells[column] for fund in funds if fund.cells.get(column) is not None]
            if stated and len(stated) < len(funds):
                problem = f"only some of the rows of {name} at {day} give {column}, so that of the whole is not known"
                yield about(funds, problem, "Give the same columns for every row of the class.")
            elif column in HEDGE_RATIO_COLUMNS and len(stated) > 1:
                is_repeated = len(set(stated)) == 1 and sum(stated) > 1
                if is_repeated or sum(stated) > MOST_HEDGED:
                    problem = f"the rows of {name} at {day} add up to an {column} of {sum(stated):.0%}"
                    remedy = "Give each fund's own part of the hedge, or the whole on one row and 0 on the others."
                    yield about(funds, problem, remedy, check="hedges_added")


def _summaries_among_managers(lines: Sequence[Line], day: date) -> Iterator[Finding]:
    """Generate an error if one manager's rows are, class by class, the sum of the others', as a custodian's are."""
    managers = dict.fromkeys(line.manager for line in lines if line.value)
    for manager in managers:
        own_lines = [line for line in lines if line.manager == manager]
        own, others = by_class(own_lines), by_class(line for line in lines if line.manager != manager)
        is_their_sum = own.keys() == others.keys() and all(is_near(own[name], others[name], ROUGHLY) for name in own)
        is_a_name = bool(manager) and not Name.of(manager).is_summary
        is_an_even_split = is_a_name and (len(managers) == 2 or len(own) == 1)
        if is_their_sum and not is_an_even_split:
            problem = f"these rows at {day} are the sum of the other managers', so the fund would be counted twice"
            yield about(own_lines, problem, 'If they are a summary, give their manager as "Total".', check="summary")
            return


def class_value(funds: Sequence[Line], day: date, remarks: Remarks) -> Term:
    """Return the market value of a class, from its rows."""
    name = funds[0].asset_class
    if len(funds) == 1:
        return _cell(funds[0], "market_value", f"stated[{name}]", f"{name} at {day}", remarks)
    return Term.of(total(_values(funds, remarks)))


def class_exposure(funds: Sequence[Line], column: str, day: date, remarks: Remarks) -> Term:
    """Return a duration or a hedge ratio of a class, from its rows, every one of which must give it."""
    if len(funds) == 1:
        return _cell(funds[0], column, column, f"{column} of {funds[0].asset_class} at {day}", remarks)
    stated = [
        _cell(fund, column, f"{column}[{title}]", f"{column} of {title} at {fund.cells['date']}", remarks)
        for fund, title in zip(funds, _titles(funds), strict=True)
    ]
    if column in HEDGE_RATIO_COLUMNS:
        return Term.of(total(stated))
    values = _values(funds, remarks)
    return Term.of(total(value * duration for value, duration in zip(values, stated, strict=True)) / total(values))


def _values(funds: Sequence[Line], remarks: Remarks) -> list[Term]:
    return [
        _cell(fund, "market_value", f"stated[{title}]", f"{title} at {fund.cells['date']}", remarks)
        for fund, title in zip(funds, _titles(funds), strict=True)
    ]


def _titles(funds: Sequence[Line]) -> list[str]:
    """Return a different name for each row of a class, such as "equities, Northgate, UK Equity Fund"."""
    times_used: Counter[str] = Counter()
    titles = []
    for fund in funds:
        names = (fund.asset_class, fund.cells.get("manager") or fund.manager, fund.cells.get("fund"))
        title = ", ".join(filter(None, names))
        times_used[title] += 1
        titles.append(title if times_used[title] == 1 else f"{title} ({times_used[title]})")
    return titles


def _cell(line: Line, column: str, name: str, label: str, remarks: Remarks) -> Term:
    return cited_number(line.file, line.location, column, line.cells[column], name, label, remarks)


def cited_number(
    file: InputFile, location: str, column: str, number: float, name: str, label: str, remarks: Remarks
) -> Term:
    """Return a number from a file, as a term that cites its `location` there.

    `name` stands for the number in formulas, and `label` describes it to someone who traces a figure back to it.
    """
    source = Source(
        label,
        value=f"{number:g}" if column in EXPOSURE_COLUMNS else f"{number:.2f}",
        citation=file.cite(location),
        content=f"{file.name} {number}",
        inputs=decision_sources(remarks),
        remarks=remarks,
    )
    return Term.naming(name, source, number)
