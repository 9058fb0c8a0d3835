"""Writes and reads a batch's table of payments, which has a row for each scheme's liability on each basis and month.

A *batch* is a group of schemes that one run valued together. A row holds the liability's `PaymentSchedule`, and the ids
of the figures that were published with it. No figure cites a row, so the schedule's last digits are in no figure's id.
Daily estimates, studies and the runs of earlier releases have no such table.
"""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from fundline.models.arrays import Floats
from fundline.models.liabilities.payment_schedule import (
    MONEY_DECIMALS,
    MONTH_DECIMALS,
    RATE_DECIMALS,
    DatedAmounts,
    MonthlyRates,
    PaymentSchedule,
)
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.parquet import scan_files
from fundline.pipelines.store.paths import BatchPlace, Store
from fundline.pipelines.valuation.outcome import Outcome
from fundline.reports.payments import LiabilityPayments

PAYMENTS_TABLE = "payments"

# These columns are lists of whole numbers, in units of the last decimal place that is kept. Parquet then stores only
# the step from each number to the next, which takes far less room than a float.
_DECIMALS = {
    "payment_months": MONTH_DECIMALS,
    "payments": MONEY_DECIMALS,
    "discount_rates": RATE_DECIMALS,
    "starting_months": MONTH_DECIMALS,
    "values_on_starting": MONEY_DECIMALS,
    "pre_retirement_rates": RATE_DECIMALS,
}
_BALANCE_SHEET = ("liability", "assets", "surplus", "funding_level")  # each of these columns has a figure's id
_SCHEMA = pa.schema(
    {
        **dict.fromkeys(_BALANCE_SHEET, pa.string()),
        "parts": pa.list_(pa.string()),  # the ids of the liability's parts, such as that for pensioners
        "reserves": pa.list_(pa.string()),
        "expense_loading": pa.float64(),
        "mva": pa.float64(),
        **dict.fromkeys(_DECIMALS, pa.list_(pa.int64())),
    }
)


def payment_rows(outcome: Outcome) -> Iterator[Row]:
    """The row for each basis of a scheme's month."""
    wanted = [figure for figure in outcome.figures if figure.measure in (*_BALANCE_SHEET, "reserve")]
    for basis, schedule in outcome.payments.items():
        totals = {figure.measure: figure.id for figure in wanted if figure.basis == basis and figure.part is None}
        parts = [figure for figure in wanted if figure.basis == basis and figure.part is not None]
        numbers = {
            "payment_months": schedule.payments.months,
            "payments": schedule.payments.amounts,
            "discount_rates": schedule.discount.rates,
            "starting_months": schedule.values_on_starting.months,
            "values_on_starting": schedule.values_on_starting.amounts,
            "pre_retirement_rates": schedule.pre_retirement.rates,
        }
        yield {
            **{measure: totals[measure] for measure in _BALANCE_SHEET},
            "parts": [figure.id for figure in parts if figure.measure == "liability"],
            "reserves": [figure.id for figure in parts if figure.measure == "reserve"],
            "expense_loading": schedule.expense_loading,
            "mva": schedule.mva,
            **{name: np.rint(numbers[name] * 10**places).astype(np.int64) for name, places in _DECIMALS.items()},
        }


def payments_as_parquet(rows: list[Row]) -> bytes:
    buffer = pa.BufferOutputStream()
    pq.write_table(
        pa.Table.from_pylist(rows, _SCHEMA),
        buffer,
        compression="zstd",
        use_dictionary=False,
        column_encoding={f"{name}.list.element": "DELTA_BINARY_PACKED" for name in _DECIMALS},
        write_statistics=False,
        store_schema=False,
    )
    return bytes(buffer.getvalue())


class StoredPayments:
    """The payments behind the liabilities that one batch published."""

    def __init__(self, store: Store, place: BatchPlace) -> None:
        path = _path(store, place)
        self._table = scan_files([path]).collect() if path.is_file() else pl.DataFrame(_SCHEMA.empty_table())
        self._labels = self._table.drop(*_DECIMALS)  # the columns that are not long lists of numbers
        self._row_numbers = {id: number for number, id in enumerate(self._table["liability"])}
        self._wholes = {part: id for id, parts in self._table.select("liability", "parts").rows() for part in parts}

    def __contains__(self, figure_id: str) -> bool:
        return figure_id in self._row_numbers

    def whole_of(self, figure_id: str) -> str | None:
        """The id of the liability of which a figure is a part, or None if it is not a part of one that is here."""
        return self._wholes.get(figure_id)

    def only(self, figure_ids: Iterable[str]) -> pl.DataFrame:
        """The stored rows of any liabilities that are among these figures."""
        return self._table.filter(pl.col("liability").is_in(list(figure_ids)))

    def of(self, liability_id: str, nodes: Mapping[str, Row]) -> LiabilityPayments:
        """The payments behind a liability. `nodes` has the batch's figures by id."""
        row_number = self._row_numbers[liability_id]
        row = self._labels.row(row_number, named=True)

        def numbers(name: str) -> Floats:
            whole_numbers = self._table.get_column(name)[row_number].to_numpy()
            return np.asarray(whole_numbers, np.float64) / float(10 ** _DECIMALS[name])

        schedule = PaymentSchedule(
            payments=DatedAmounts(numbers("payment_months"), numbers("payments")),
            discount=MonthlyRates(numbers("discount_rates")),
            values_on_starting=DatedAmounts(numbers("starting_months"), numbers("values_on_starting")),
            pre_retirement=MonthlyRates(numbers("pre_retirement_rates")),
            expense_loading=row["expense_loading"],
            mva=row["mva"],
        )
        balance_sheet = {measure: nodes[row[measure]] for measure in _BALANCE_SHEET}
        return LiabilityPayments(schedule, reserves=[nodes[id] for id in row["reserves"]], **balance_sheet)


def _path(store: Store, place: BatchPlace) -> Path:
    return store.run(place.run) / PAYMENTS_TABLE / f"{place.batch}.parquet"
