"""Checks the names that a user typed against those that exist, which the parser of the command line cannot know."""

from fundline.checks.findings import UsageError, suggestion
from fundline.models.lineage.measures import MEASURES


def check_scheme_names(wanted: list[str], schemes: list[str]) -> list[str]:
    """Return the `wanted` schemes without repeats, or raise a `UsageError` if one is not among `schemes`."""
    for scheme in wanted:
        if scheme not in schemes:
            raise UsageError(f"there is no scheme {scheme!r}. {suggestion(scheme, schemes)}")
    return list(dict.fromkeys(wanted))


def check_measure(measure: str | None) -> None:
    """Raise a `UsageError` if a measure was named and is not a kind of figure, such as funding_level."""
    if measure and measure not in MEASURES:
        raise UsageError(f"there is no measure {measure!r}. {suggestion(measure, MEASURES)}")
