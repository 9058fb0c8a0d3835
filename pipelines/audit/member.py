"""Shows one member's part of a published liability, year by year.

No values are stored for single members. So the scheme is valued again from the archived copies of its input files, and
the total is checked against the published liability before any member's value is given. Throughout, `record` identifies
the scheme, the month and the run that published the liability.
"""

from collections.abc import Iterable
from itertools import zip_longest

import polars as pl

from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.models.arrays import Floats
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.flows import Flows
from fundline.pipelines.audit.archived import ValuationInputs
from fundline.pipelines.audit.erased import refuse_if_erased
from fundline.pipelines.audit.member_rules import ExtractRow
from fundline.pipelines.audit.member_workings import projection_of, with_workings
from fundline.pipelines.audit.replay import Replay
from fundline.pipelines.readers.places import RowPlace
from fundline.pipelines.schemes.extract import MemberExtract
from fundline.pipelines.store import recorded
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.published_values import TOLERANCE
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation


def value_again(store: Store, record: ValuationRecord, basis: str | None) -> tuple[BasisValuation, Row]:
    """Values a published month again from the archive, and returns the valuation and the published liability's row.

    With no `basis`, the scheme's solvency basis is used. Raises LookupError for an unknown basis, and refuses if the
    liability rests on an erased extract, or the valuation does not come to the published liability.
    """
    # A stored liability with a "part" is only a slice of the total, such as the pensioners' liability.
    is_total_liability = (pl.col("measure") == "liability") & pl.col("part").is_null()
    liabilities = recorded.read_figures(store, [record], where=is_total_liability)
    liability_by_basis = {row["basis"]: row for row in liabilities.iter_rows(named=True)}
    basis = basis or str(record.basis)
    if basis not in liability_by_basis:
        raise LookupError(f"there is no basis {basis!r}. {suggestion(basis, liability_by_basis)}")
    published = liability_by_basis[basis]

    refuse_if_erased(store, record, "no member's values or cash flows can be shown", figure_id=published["id"])
    scheme_data = Replay(store).scheme_data(record.scheme, ValuationInputs.of(store, record))
    valuation = SchemeValuation(scheme_data).basis_valuation(basis, record.date)
    if not abs(valuation.value / published["value"] - 1) <= TOLERANCE:  # written so that NaN is refused
        problem = f"the archive no longer gives the liability published for {record.date:%Y-%m}"
        raise Refusal(Finding(problem, "Use `fundline verify`, which says why."))
    return valuation, published


def member_trace(
    store: Store, record: ValuationRecord, basis: str | None, member_id: str, each_payment: bool = False
) -> Row:
    """What `fundline trace --member` prints: a member's rows in the extract, expected payments and liability.

    With `each_payment`, the factors of the payments are given for each day on which one is made.
    """
    valuation, published = value_again(store, record, basis)
    return {
        "member_id": member_id,
        "scheme": published["scheme"],
        "date": published["date"],
        "basis": published["basis"],
        "unit": published["unit"],
        "figure": published["id"],
        **with_workings(member_calculation(valuation, member_id), valuation, member_id, each_payment),
    }


def member_calculation(valuation: BasisValuation, member_id: str) -> Row:
    """One member's part of a valuation. It has no share of the basis's named reserves, which are the scheme's."""
    extract = valuation.extract
    member_values = valuation.members()
    assert isinstance(extract, MemberExtract) and valuation.demographic_basis
    member_rows = extract.frame.filter(member_id=member_id)
    if member_rows.is_empty():
        remedy = "Give the id as the extract has it, with any leading zeros. An excluded member has no value."
        raise Refusal(Finding("has no such member", remedy, extract.file_name, values=(member_id,)))

    # All of a member's rows are in one file and sheet, and are shown with the numbers that they have there.
    places = [extract.place_of(row) for row in member_rows["row"]]
    file, sheet, _ = places[0]
    member_rows = member_rows.with_columns(row=pl.Series([place.row for place in places]))
    demography = valuation.demographic_basis.demography
    rows = [ExtractRow(row, extract, demography) for row in member_rows.iter_slices(1)]
    return {
        "file": file.name,
        "sheet": sheet,
        "sha256": file.sha256,
        "extract_date": extract.date,
        "records": [_without_blanks(row) for row in member_rows.iter_rows(named=True)],
        "decisions": _decisions_about(member_rows, places[0], extract.warnings),
        "pensions": [pension for row in rows for pension in row.pensions()],
        "ppf_level": valuation.is_ppf_level,
        "reserves_left_out": [reserve.rule.name for reserve in valuation.resolved_basis.reserves],
        "expense_loading": valuation.liabilities.outlook.basis.expense_loading,
        "adjustment": valuation.mva_factor,  # the multiplier for a market value adjustment, or 1 if there is none
        "years": _projected_years(valuation, projection_of(member_rows, valuation), rows),
        "liability": float(member_values.filter(member_id=member_id)["liability"].sum()),
    }


def _projected_years(valuation: BasisValuation, projection: DemographicProjection, rows: list[ExtractRow]) -> list[Row]:
    """A row for each year after the valuation date. `projection` is the scheme's own, run for a membership of one."""
    outlook = valuation.liabilities.outlook  # the basis's future prices, salaries and discount factors
    flows_by_benefit = projection.by_benefit(
        outlook,
        until=outlook.now,  # only service up to the valuation date counts
        leaving=valuation.resolved_basis.actives_leave,
    )
    all_flows = Flows.together(flows_by_benefit, outlook.basis.expense_loading)
    payments = all_flows.summed_by_year(all_flows.amounts)
    present_values = all_flows.summed_by_year(all_flows.values) * valuation.mva_factor
    year_count = len(payments)
    if not year_count:
        return []

    payments_by_benefit: dict[str | None, Floats] = {}
    for flows in flows_by_benefit:
        amounts = flows.summed_by_year(flows.amounts, year_count)
        name = next(iter(flows.parts)).tranche  # each set of flows is for one tranche or lump sum, named in its parts
        if amounts.any():  # a member with rows in two sections can have two tranches of one name
            payments_by_benefit[name] = payments_by_benefit.get(name, 0) + amounts

    valuation_date = valuation.record.date
    age = rows[0].age_at(valuation_date)
    mortality, *others = (each for row in rows for each in row.mortality(valuation_date, year_count))
    other_qx = {
        f"row {other.row}: {', '.join(other.benefits)}": other.qx for other in others if other.qx != mortality.qx
    }
    return [
        {
            "year": year + 1,
            "age": age + year,
            "qx": mortality.qx[year],
            "table": mortality.tables[year],
            "other_qx": {label: qx[year] for label, qx in other_qx.items()},
            "by_benefit": {name: float(amounts[year]) for name, amounts in payments_by_benefit.items()},
            "payments": float(payments[year]),
            "discount_factor": float(present_values[year] / payments[year]) if payments[year] else None,
            "present_value": float(present_values[year]),
        }
        for year in range(year_count)
    ]


def _decisions_about(member_rows: pl.DataFrame, place: RowPlace, warnings: Iterable[Finding]) -> list[Row]:
    """Each entry of decisions.toml, such as a correction, that was applied to one of the member's rows."""
    decisions = []
    for warning in warnings:
        if not warning.decision or (warning.file, warning.sheet) != (place.file.name, place.sheet):
            continue
        # Each row is paired with the value that was found in it, or with None if the warning quotes no value.
        values = warning.values[: len(warning.rows)]
        for row_number, value in zip_longest(warning.rows, values):
            if row_number in member_rows["row"]:
                decisions.append(
                    {
                        "key": warning.decision,
                        "row": row_number,
                        "column": warning.column,
                        "found": value,
                        "decision": warning.problem,
                    }
                )
    return decisions


def _without_blanks(row: Row) -> Row:
    return {column: cell for column, cell in row.items() if cell is not None}
