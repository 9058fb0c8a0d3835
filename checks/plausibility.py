"""Judges numbers against limits, with Great Expectations."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from fundline.checks.findings import CASES_KEPT, Finding, Severity


@dataclass(frozen=True)
class Limit:
    """Bounds on a measurement, which is null where it does not apply."""

    measurement: str
    low: float | None
    high: float | None
    severity: Severity
    problem: str
    remedy: str
    column: str | None = None  # the user's column, to name and quote


# For each limit, the positions of the rows outside it.
Judge = Callable[[pl.DataFrame, Sequence[Limit]], list[list[int]]]


def judge(measurements: pl.DataFrame, limits: Sequence[Limit]) -> list[list[int]]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations  # takes seconds
    from great_expectations.data_context.types.base import ProgressBarsConfig

    gx: Any = great_expectations
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("fundline").add_dataframe_asset("measurements")
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": measurements.to_pandas()})
    suite = gx.ExpectationSuite(
        "plausibility",
        expectations=[
            gx.expectations.ExpectColumnValuesToBeBetween(
                column=limit.measurement, min_value=limit.low, max_value=limit.high, meta={"limit": number}
            )
            for number, limit in enumerate(limits)
        ],
    )
    results = batch.validate(suite, result_format={"result_format": "COMPLETE"}).results
    # Indexing fails if an expectation did not run, where a default would pass it in silence.
    outside = {each.expectation_config.meta["limit"]: each.result["unexpected_index_list"] for each in results}
    return [[int(position) for position in outside[number]] for number in range(len(limits))]


def breaches(frame: pl.DataFrame, limits: Sequence[Limit], judge: Judge) -> Iterator[tuple[Limit, pl.DataFrame]]:
    """Each limit that is broken, with its rows. A row in error is not also warned of."""
    names = dict.fromkeys(limit.measurement for limit in limits)
    outside = list(zip(limits, judge(frame.select(*names).cast(pl.Float64), limits), strict=True))
    refused = {position for limit, found in outside if limit.severity == "error" for position in found}
    for limit, found in outside:
        if positions := [each for each in found if limit.severity == "error" or each not in refused]:
            yield limit, frame[positions]


def implausible_rows(frame: pl.DataFrame, limits: Sequence[Limit], judge: Judge) -> list[Finding]:
    return [
        Finding(
            limit.problem,
            limit.remedy,
            column=limit.column,
            rows=tuple(rows["row"].head(CASES_KEPT)),
            values=tuple(rows[limit.column or limit.measurement].head(CASES_KEPT).cast(pl.String).fill_null("")),
            count=len(rows),
            severity=limit.severity,
            kind="plausibility",
        )
        for limit, rows in breaches(frame, limits, judge)
    ]
