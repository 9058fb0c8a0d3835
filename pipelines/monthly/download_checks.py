"""The checks that a download of market data must pass before it is saved, so that bad data never replaces good.

A download is checked first on its own, and then for what it would do to the market data that the firm already has. A
series is called *frozen* when it repeats the same value, as it does when a publisher's feed has stuck. A `Finding` is
one error or warning, and a `Refusal` is the exception that carries errors to the user.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import date

import polars as pl

from fundline.checks.columns import INDEX_SERIES
from fundline.checks.findings import Finding, Refusal, errors, refuse_on_error
from fundline.models.dates import previous_month_end
from fundline.pipelines.market.download import Download
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.publishers.observed import observation_errors
from fundline.pipelines.publishers.recognise import read_market_file
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.workspace.input_file import InputFile

TRY_LATER = "What was held is unchanged. Try again later, or check the address in fundline.toml."
_REPEATS_IF_FROZEN = 5  # identical observations in a row, of an index or of a whole curve
_BYTES_SEARCHED_FOR_HTML = 2000


def check_download(
    file: InputFile, response: Download, firm: FirmSettings, last_dates_before: Mapping[str, str]
) -> dict[str, str]:
    """Checks a download on its own, and returns the last date of each series or curve in it, as YYYY-MM-DD.

    Raises a `Refusal` if the download is not market data, is cut off or is frozen. It also does so if any series ends
    earlier than it did in the previous download from the same address, whose last dates are `last_dates_before`.
    """
    reading = read_market_file(file, firm.description_of(file.name), firm.series_uses)
    if reading is None or reading.frame.is_empty():
        is_web_page = b"<html" in file.data[:_BYTES_SEARCHED_FOR_HTML].lower()
        raise _refusal("gave a web page, not data" if is_web_page else "gave no market data")
    if file.name.endswith(".csv") and not response.length_known and not file.data.rstrip(b"\0").endswith(b"\n"):
        raise _refusal("seems to be cut off: the server gave no length, and the last line has no end")

    name_column = "curve" if "curve" in reading.frame else "series"
    observations = reading.frame.with_columns(name=pl.col(name_column))
    if observations["date"].has_nulls() or observations["name"].has_nulls():
        refuse_on_error(observation_errors(reading, file))

    last_dates = {name: str(day) for name, day in observations.group_by("name").agg(pl.max("date")).rows()}
    for name, date_before in last_dates_before.items():
        if name not in last_dates or last_dates[name] < date_before:
            date_now = last_dates.get(name, "no date")
            raise _refusal(f"gave {name} only to {date_now}, where its last download reached {date_before}")

    frozen = _frozen_at_end(observations)
    if frozen:
        raise _refusal(f"gave {frozen[0]} frozen: its last {_REPEATS_IF_FROZEN} observations are all the same")
    return last_dates


def errors_introduced(before: Observations, after: Observations) -> Iterator[Finding]:
    """The errors that a download would bring to market data that was sound. `after` is the data with the download."""
    for error in errors(after.file_findings):
        if error not in before.file_findings:
            yield error

    for name_and_month, findings in after.findings.items():
        was_sound = name_and_month in before.rows_by_month and not errors(before.findings.get(name_and_month, ()))
        if was_sound:
            yield from lasting_errors(findings)

    months_newly_frozen: Counter[str] = Counter()
    for name, month in before.rows_by_month:
        if _repeats_month_before(after, name, month) and not _repeats_month_before(before, name, month):
            months_newly_frozen[name] += 1
    for name, count in months_newly_frozen.items():
        if count > 1:  # a single repeated month could be a genuine revision
            yield Finding(f"gave {name} frozen, in months where it had moved", TRY_LATER)


def lasting_errors(findings: Iterable[Finding]) -> list[Finding]:
    """The errors among a month's findings, leaving out "days_old".

    That error means that the month's last observation is too long before the month end, which a later download may put
    right.
    """
    return [error for error in errors(findings) if error.check != "days_old"]


def _refusal(problem: str) -> Refusal:
    return Refusal(Finding(problem, TRY_LATER))


def _repeats_month_before(market: Observations, name: str, month: date) -> bool:
    """Whether a series or curve has the same values in a month as in the month before."""
    values = [value for _day, _term, value in market.content(name, month)]
    values_before = [value for _day, _term, value in market.content(name, previous_month_end(month))]
    return values == values_before


def _frozen_at_end(observations: pl.DataFrame) -> list[str]:
    """The names of the indices and curves whose last few observations are all the same.

    A series of single rates is not tested, since it may rightly stand still, as Bank Rate does.
    """
    if "series" in observations:
        indices = observations.filter(pl.col("series").is_in(INDEX_SERIES))
        observations = indices.with_columns(rate="value", term=0)  # an index is treated as a curve with one point
    rates_by_date = observations.sort("date", "term").group_by("name", "date", maintain_order=True).agg("rate")
    # Here each "rate" is the list of one date's rates at all terms, so whole curves are compared.
    recent = pl.col("rate").tail(_REPEATS_IF_FROZEN)
    is_frozen = (recent.len() == _REPEATS_IF_FROZEN) & (recent.n_unique() == 1)
    by_name = rates_by_date.group_by("name").agg(frozen=is_frozen)
    return sorted(by_name.filter("frozen")["name"])
