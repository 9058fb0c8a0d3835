"""Says whether a month is done: whether every scheme that is due in it has its figures published.

A scheme is *due* in the months for which it ought to have figures. A *record* says what the last run did with one
scheme's month, which is either to publish it or to *hold it back* for errors in its data.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from fundline.pipelines.monthly.survey import Survey
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord


@dataclass(frozen=True)
class Standing:
    """Where one month stands, over all the firm's schemes and whichever runs valued them."""

    published: tuple[ValuationRecord, ...]
    missing: tuple[str, ...]  # the schemes that are due, and are held back or have not been run

    @property
    def is_complete(self) -> bool:
        return bool(self.published) and not self.missing


def standing_by_month(store: Store, survey: Survey) -> dict[date, Standing]:
    """Where each of a run's months stands in the store."""
    months = survey.scope.months
    if not months:
        return {}
    published: dict[date, dict[str, ValuationRecord]] = defaultdict(dict)
    for (scheme, month), record in recorded.latest_records(store, months[0], months[-1]).items():
        if record.published and scheme != FIRM:
            published[month][scheme] = record

    standings = {}
    for month in months:
        due = [scheme for scheme in survey.scope.all_schemes if survey.is_due(scheme, month)]
        missing = [scheme for scheme in due if scheme not in published[month]]
        standings[month] = Standing(tuple(published[month].values()), tuple(missing))
    return standings
