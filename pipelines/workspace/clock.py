"""Which months have ended."""

from datetime import UTC, date, datetime

from fundline.models.dates import previous_month_end


def latest_complete_month(now: datetime | None = None) -> date:
    """In UTC, where Dagster's partitions turn over."""
    return previous_month_end((now or datetime.now(UTC)).astimezone(UTC).date())
