"""The remarks that a market figure carries: warnings for its reader, and marks of the data on which it depends."""

from fundline.checks.findings import Finding
from fundline.pipelines.market.observations import ObservationUsed

Remarks = tuple[Finding | ObservationUsed, ...]


def market_warning(problem: str, remedy: str) -> Finding:
    return Finding(problem, remedy, "market", severity="warning", kind="plausibility")
