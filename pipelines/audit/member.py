"""One member's part in a published liability, year by year."""

from itertools import zip_longest

import numpy as np
import polars as pl

from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.models.dates import calendar_time, years_since
from fundline.models.liabilities.demographic_projection import Projection
from fundline.models.liabilities.flows import Flows
from fundline.models.liabilities.membership import Membership
from fundline.pipelines.audit.archived import Inputs
from fundline.pipelines.audit.comparison import TOLERANCE
from fundline.pipelines.audit.replay import Replay
from fundline.pipelines.schemes.extract import Members
from fundline.pipelines.store import recorded
from fundline.pipelines.store.batches import ValuationRecord
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.paths import Store
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation


def valued_again(store: Store, attempt: ValuationRecord, basis: str | None) -> tuple[BasisValuation, Row]:
    """From the archive, with the published liability to which it comes. Raises LookupError for an unknown basis."""
    totals = recorded.results(store.run, [attempt], where=(pl.col("measure") == "liability") & pl.col("part").is_null())
    published = {row["basis"]: row for row in totals.iter_rows(named=True)}
    if (name := basis or str(attempt.basis)) not in published:
        raise LookupError(f"there is no basis {name!r}. {suggestion(name, published)}")
    records, _ = Replay(store).records(attempt.scheme, Inputs.of(store, attempt))
    valued = SchemeValuation(records).valued(name, attempt.date)
    if not abs(valued.value / published[name]["value"] - 1) <= TOLERANCE:
        problem = f"the archive no longer gives the liability published for {attempt.date:%Y-%m}"
        raise Refusal(Finding(problem, "Use `fundline verify`, which says why."))
    return valued, published[name]


def member_trace(store: Store, attempt: ValuationRecord, basis: str | None, member: str) -> Row:
    """The scheme's own projection, run for a membership of one."""
    valued, liability = valued_again(store, attempt, basis)
    extract, everyone, cited = valued.extract, valued.members(), valued.extract.source(None).citation
    assert isinstance(extract, Members) and valued.lives and cited
    if (alone := extract.frame.filter(member_id=member)).is_empty():
        remedy = "Give the id as the extract has it, with any leading zeros. An excluded member has no value."
        raise Refusal(Finding("has no such member", remedy, cited.file, values=(member,)))
    people, outlook = valued.lives.demography, valued.liabilities.outlook
    membership = Membership(alone, extract.benefits, extract.date, extract.membership.history)
    benefits = Projection(membership, people).by_benefit(outlook, outlook.now, valued.on.actives_leave)
    flows = Flows.together(benefits, outlook.basis.expense_loading)
    payments, values = flows.yearly(flows.amounts), flows.yearly(flows.values) * valued.adjustment

    named = ((next(iter(each.parts)).tranche, each.yearly(each.amounts, len(payments))) for each in benefits)
    by_benefit = {name: amounts for name, amounts in named if amounts.any()}
    age = alone.select(years_since(pl.col("date_of_birth"), attempt.date)).item()
    steps, table = np.arange(len(payments)), people.mortality[alone["sex"][0] == "M"]
    rates = table.rates(int(age) + steps, calendar_time(attempt.date) - age % 1 + steps) if len(steps) else steps
    years = [
        {
            "year": year + 1,
            "age": age + year,
            "qx": float(rates[year]),
            "by_benefit": {name: float(amounts[year]) for name, amounts in by_benefit.items()},
            "payments": float(payments[year]),
            "discount_factor": float(values[year] / payments[year]) if payments[year] else None,
            "present_value": float(values[year]),
        }
        for year in range(len(payments))
    ]
    records = [{name: cell for name, cell in row.items() if cell is not None} for row in alone.iter_rows(named=True)]
    decisions = [
        {"key": each.decision, "row": row, "column": each.column, "found": value, "decision": each.problem}
        for each in extract.warnings
        for row, value in zip_longest(each.rows, each.values[: len(each.rows)])
        if each.decision and each.file == cited.file and row in alone["row"]
    ]
    return {
        "member_id": member,
        **{name: liability[name] for name in ("scheme", "date", "basis", "unit")},
        "figure": liability["id"],
        "file": cited.file,
        "sha256": cited.sha256,
        "extract_date": extract.date,
        "records": records,
        "decisions": decisions,
        "expense_loading": outlook.basis.expense_loading,
        "adjustment": valued.adjustment,
        "years": years,
        "liability": float(everyone.filter(member_id=member)["liability"].sum()),
    }
