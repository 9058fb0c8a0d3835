"""Notes what market data a valuation used, so that the valuation is redone only when that data changes.

The note is stored with the valuation as JSON. For each series or curve it has the first and last months used, and
a digest: a short hash of the observations for those months and of the checks' findings on them. A day within a month
has an entry of its own, which covers only the observation that serves that day.
"""

import json
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from functools import cache

from fundline.checks.findings import Finding
from fundline.checks.market import without_direction
from fundline.models.dates import is_last_day, month_ends
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.market.observations import Observations, ObservationUsed

# This replaces a series' name when a result could not be worked out, since a change in any series might allow it.
ANY_SERIES = "*"
_ANY_DAY = "*, by day"
# This is added to a series' name when a result depends on which month is the last in the series.
LAST_MONTH_SUFFIX = ", its end"
# This comes between a series' name and a day, in the entry for a day within a month.
_ON_DAY = ", on "


class MarketUsage:
    """Writes notes of the market data that valuations used, and tests stored notes against today's data."""

    def __init__(self, observations: Observations) -> None:
        self._observations = observations
        # Most schemes use the same months of the same series, so each digest is worked out once.
        self.is_current = cache(self._digests_match)
        self._span_digest = cache(self._hash_span)
        self._observation_digest = cache(self._hash_observation)

    def note_for(self, remarks: Iterable[object]) -> str:
        """Return the note for a valuation, from the `ObservationUsed` marks among the remarks on its results."""
        months_used = defaultdict(list)
        for remark in remarks:
            if isinstance(remark, ObservationUsed):
                months_used[_entry_for(remark)].append(remark.month)
        if list(months_used) == [ANY_SERIES]:  # nothing could be valued, and any day's data might put that right
            months_used[_ANY_DAY] = months_used[ANY_SERIES]
        note = {}
        for name, months in sorted(months_used.items()):
            first, last = min(months), max(months)
            note[name] = (first, last, self._span_digest(name, first, last))
        return json.dumps(note, default=str)

    def _digests_match(self, note: str) -> bool:
        """Whether all the market data that a stored note covers is as it was when the note was written."""
        for name, (first, last, digest) in json.loads(note).items():
            if self._span_digest(name, date.fromisoformat(first), date.fromisoformat(last)) != digest:
                return False
        return True

    def _hash_span(self, name: str, first: date, last: date) -> str:
        """Return the digest of a series or curve from the month `first` to the month `last`."""
        observations = self._observations
        if name.endswith(LAST_MONTH_SUFFIX):
            return str(observations.last_month.get(name.removesuffix(LAST_MONTH_SUFFIX)))
        if name == ANY_SERIES:
            return self._hash_everything(last)
        if name == _ANY_DAY:
            return content_id([table.digest(last) for table in observations.days.tables])
        name, on_day, _ = name.partition(_ON_DAY)
        return content_id(
            [self._observation_digest(name, day) for day in ([last] if on_day else month_ends(first, last))],
            (name in observations.last_month, name in observations.quarterly),
            _without_places([*observations.file_findings, *observations.undated_faults.get(name, ())]),
        )

    def _hash_everything(self, last: date) -> str:
        """Return the digest of every series and curve, up to the month `last`."""
        observations = self._observations
        earliest = min((month for _, month in observations.rows_by_month), default=last)
        names = sorted({*observations.last_month, *observations.undated_faults})
        digests = [(name, self._span_digest(name, earliest, last)) for name in names]
        return content_id(digests, _without_places(observations.file_findings))

    def _hash_observation(self, name: str, day: date) -> str:
        findings = self._observations.serving(name, day).findings
        return content_id(self._observations.content(name, day), _without_places(findings))


def _entry_for(mark: ObservationUsed) -> str:
    """Name the entry of a note that covers a mark: the series' own for a month, and a separate one for a day."""
    if is_last_day(mark.month) or mark.name == ANY_SERIES or mark.name.endswith(LAST_MONTH_SUFFIX):
        return mark.name
    return f"{mark.name}{_ON_DAY}{mark.month}"


def _without_places(findings: Iterable[Finding]) -> list[tuple[str, str]]:
    """Return each finding's severity and problem. Its file and row are left out, as they move with each new file."""
    return [(finding.severity, without_direction(finding.problem)) for finding in findings]
