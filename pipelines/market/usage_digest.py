"""What an outcome took from the market, so that it is redone only when that changes."""

import json
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from functools import cache

from fundline.checks.findings import Finding
from fundline.models.dates import month_ends
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.market.observations import Observations, ObservationUsed

ANY = "*"  # for something that could not be worked out, and might be if any series changed
END = ", its end"  # after a name, for something that depends on where the series stops


class MarketUsage:
    def __init__(self, market: Observations) -> None:
        self._market = market
        self.holds, self._span, self._month = cache(self._holds), cache(self._of_span), cache(self._of_month)

    def on(self, remarks: Iterable[object]) -> str:
        """JSON: by name, the first and last months used, and a digest of what was held and found for them."""
        months = defaultdict(list)
        for used in remarks:
            if isinstance(used, ObservationUsed):
                months[used.name].append(used.month)
        spans = {name: (min(each), max(each)) for name, each in sorted(months.items())}
        return json.dumps({name: (*span, self._span(name, *span)) for name, span in spans.items()}, default=str)

    def _holds(self, relied_on: str) -> bool:
        return all(
            self._span(name, date.fromisoformat(first), date.fromisoformat(last)) == digest
            for name, (first, last, digest) in json.loads(relied_on).items()
        )

    def _of_span(self, name: str, first: date, last: date) -> str:
        market = self._market
        if name.endswith(END):
            return str(market.last_month.get(name.removesuffix(END)))
        if name == ANY:
            earliest = min((month for _, month in market.held), default=last)
            spans = [(each, self._span(each, earliest, last)) for each in sorted({*market.last_month, *market.undated})]
            return content_id(spans, _said(market.file_findings))
        return content_id(
            [self._month(name, month) for month in month_ends(first, last)],
            (name in market.last_month, name in market.quarterly),
            _said([*market.file_findings, *market.undated.get(name, ())]),
        )

    def _of_month(self, name: str, month: date) -> str:
        return content_id(self._market.content(name, month), _said(self._market.findings.get((name, month), ())))


def _said(findings: Iterable[Finding]) -> list[tuple[str, str]]:
    """Without their places, which move with each month's file."""
    return [(each.severity, each.problem) for each in findings]
