"""Says which month is the latest to have ended, and so the latest that can be valued."""

from datetime import UTC, date, datetime

from fundline.models.dates import previous_month_end


def latest_complete_month(now: datetime | None = None) -> date:
    """The last day of the month before this one. The month is judged in UTC, as Dagster's monthly partitions are."""
    moment = now or datetime.now(UTC)
    return previous_month_end(moment.astimezone(UTC).date())
