"""Chooses the observation of each series and curve for a month or for a day, from market files that overlap.

The frames here have a row for each number read. Besides its `name`, `date` and place in a file, a row has:

    prefer    whether fundline.toml says that the file is to be believed over others
    edition   the date of the publisher's edition, if the file shows it
    received  when `fundline refresh` downloaded the file, or null if it was put in the folder by hand
    problem   why the number could not be read, or null if it is sound

Publishers revise their data, so the files are ranked by those first three columns, and the "most trusted" file is used.
A finding is an error or a warning for the user. Each is returned with the name and the month that it is about.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from fundline.checks.columns import INDEX_SERIES
from fundline.checks.findings import Finding
from fundline.checks.market import MarketFinding

_RANKING = ("prefer", "edition", "received")  # the columns that decide which file to believe, strongest first
_NAME_AND_MONTH = ("name", "month")
_SAME_WITHIN = 1e-9  # two files agree if their values are this close
_SAME_SPOT_RATE_WITHIN = 5e-7 + _SAME_WITHIN  # a copy of a curve may be rounded to four places of a percentage

# An index has been rebased if the ratio of two files' levels is steady, and is too far from 1 to be a revision.
_STEADY_WITHIN = 0.005  # a ratio is near the median ratio if it is within 0.5% of it
_STEADY_SHARE = 0.9  # the ratios are steady if more than this proportion of them are near the median
_ENOUGH_DATES = 3  # with this many dates in common, even a small steady difference shows a new base
_SMALLEST_REBASING = 0.01
_LOWEST_REVISION, _HIGHEST_REVISION = 0.8, 1.25  # with fewer dates, a ratio between these may be a revision


def most_trusted_first(observed: pl.DataFrame) -> pl.DataFrame:
    """Sort the rows so that the file to believe comes first, and add the end of each row's `month`.

    A preferred file comes first, then the later edition, then the later download, then the file whose dates go on
    longer. Any tie is settled by the files' names.
    """
    last_date_in_file = pl.col("date").max().over("name", "file")
    ranked = observed.sort(
        [*_RANKING, last_date_in_file, "file"],
        descending=[True, True, True, True, False],
        nulls_last=True,
        maintain_order=True,
    )
    return ranked.with_columns(month=pl.col("date").dt.month_end())


def on_one_base(series: pl.DataFrame) -> tuple[pl.DataFrame, list[MarketFinding]]:
    """Where an index has been rebased between files, scale the less trusted files to join the more trusted.

    `series` must have the most trusted file first. Return the scaled rows, and a warning for each month scaled.
    """
    indices_in_several_files = series.filter(
        pl.col("series").is_in(INDEX_SERIES), pl.col("file").n_unique().over("name") > 1, pl.col("problem").is_null()
    )
    findings: list[MarketFinding] = []
    for (name,), rows in indices_in_several_files.partition_by("name", as_dict=True).items():
        # `joined` grows to hold the levels of every file so far, on the base of the most trusted file.
        joined, *older_files = rows.select("date", "month", "value", "file", "sheet").partition_by("file")
        for older in older_files:
            overlap = older.join(joined, on="date", suffix="_joined")
            starts_earlier = (older["date"] < joined["date"].min()).any()
            factor = _rebasing_factor(overlap["value_joined"] / overlap["value"], starts_earlier)
            if factor:
                warning = _rebased_warning(name, older, overlap["file_joined"][0], factor)
                findings += [(name, month, warning) for month in older["month"].unique()]
                series = _with_file_scaled(series, name, older["file"][0], factor, joined["date"])
                older = older.with_columns(pl.col("value") * factor)
            joined = pl.concat([joined, older.join(joined, on="date", how="anti")])
    return series, findings


def _rebasing_factor(ratios: pl.Series, starts_earlier: bool) -> float | None:
    """Return the factor that puts an older file's index on the newer base, or None if the base has not changed.

    `ratios` are the newer levels over the older, on the dates that both have. If the older file has 200, 202 and 204
    where the newer has 100, 101 and 102, every ratio is 0.5, and so is the factor. Ratios of 1, 1 and 1.02 show only
    that one level was revised.

    One or two ratios are weaker evidence. They show a new base only if they are too far from 1 to be a revision, and if
    the older file starts earlier, so that it has some history to join on.
    """
    if ratios.is_empty():
        return None
    factor = float(str(ratios.median()))
    near_median = (ratios / factor - 1).abs() < _STEADY_WITHIN
    is_steady = near_median.mean() > _STEADY_SHARE  # type: ignore[operator]
    if len(ratios) >= _ENOUGH_DATES:
        is_large = abs(factor - 1) > _SMALLEST_REBASING
    else:
        is_large = starts_earlier and not _LOWEST_REVISION < factor < _HIGHEST_REVISION
    return factor if is_steady and is_large else None


def _rebased_warning(name: str, older: pl.DataFrame, newer_file: str, factor: float) -> Finding:
    return Finding(
        f"{name} is on another base than in {newer_file}, so is scaled to join it",
        "Check that they are the same index.",
        file=older["file"][0],
        sheet=older["sheet"][0],
        values=(f"a factor of {factor:.6g}",),
        severity="warning",
        kind="plausibility",
        check="rebased",
    )


def _with_file_scaled(series: pl.DataFrame, name: str, file: str, factor: float, covered: pl.Series) -> pl.DataFrame:
    """Scale one file's levels of an index by `factor`, and drop those on dates `covered` by more trusted files."""
    in_file = (pl.col("name") == name) & (pl.col("file") == file)
    series = series.filter(~(in_file & pl.col("date").is_in(covered.implode())))
    # The column "factor" keeps track of what each published number has been multiplied by.
    return series.with_columns(pl.col("value", "factor") * pl.when(in_file).then(factor).otherwise(1.0))


def last_of_each_month(
    observed: pl.DataFrame, value_column: str, point_columns: list[str]
) -> tuple[pl.DataFrame, list[MarketFinding]]:
    """Choose each month's last observation, taken whole from the most trusted file that has it.

    `observed` must have the most trusted file first. If a preferred file has anything for a month, other files are
    ignored in that month. `point_columns` is ["term"] for curves, which have many rows at a date, and empty for series.
    Return the chosen rows, and findings on the files that give other values for them.

    The date counts before the trust. If the most trusted file stops at 20 June and another reaches 30 June, then June's
    value comes from the other file, unless the first is preferred.
    """
    month_has_preferred_file = pl.col("prefer").any().over(*_NAME_AND_MONTH)
    # This keeps the preferred rows in a month that has any (true == true), and every row in a month that has none
    # (false == false).
    preferred = observed.filter(pl.col("prefer") == month_has_preferred_file)
    on_last_date = preferred.filter(pl.col("date") == pl.col("date").max().over(*_NAME_AND_MONTH))
    chosen, disputed = _from_most_trusted_file(on_last_date, value_column, point_columns)
    return chosen, list(_disputes(disputed, value_column, "%Y-%m"))


def one_day(observed: pl.DataFrame, value_column: str, point_columns: list[str]) -> tuple[pl.DataFrame, list[Finding]]:
    """Choose a day's observation from the rows of one series or curve on that day, as `last_of_each_month` would."""
    preferred = observed.filter(pl.col("prefer") == pl.col("prefer").any())
    chosen, disputed = _from_most_trusted_file(preferred, value_column, point_columns)
    return chosen, [finding for _, _, finding in _disputes(disputed, value_column, "%Y-%m-%d")]


def _from_most_trusted_file(
    on_one_date: pl.DataFrame, value_column: str, point_columns: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """From rows that have one date for each name and month, return those to use, and those that differ from them."""
    point = [*_NAME_AND_MONTH, *point_columns]

    # Beside each row, put what the most trusted file says of the same point.
    leading = {f"leading_{column}": pl.col(column).first().over(point) for column in (value_column, "file", *_RANKING)}
    same_within = _SAME_SPOT_RATE_WITHIN if point_columns else _SAME_WITHIN
    differs = (pl.col(value_column) - pl.col(f"leading_{value_column}")).abs() > same_within
    disputed = on_one_date.with_columns(**leading).filter(differs, pl.col("problem").is_null())

    chosen = on_one_date.filter(pl.col("file") == pl.col("file").first().over(*_NAME_AND_MONTH))
    # If the file gives a point twice and one copy is unreadable, keep that copy, so that its fault is reported.
    is_sound = pl.col("problem").is_null()
    faulty_first = chosen.sort(is_sound, maintain_order=True)  # false sorts before true
    return faulty_first.unique(point, keep="first").sort(point), disputed


def _disputes(disputed: pl.DataFrame, value_column: str, date_format: str) -> Iterator[MarketFinding]:
    """Report at most one revision and one disagreement for each name and month."""
    reported: set[tuple[str, date, bool]] = set()
    first_in_each_file = disputed.unique([*_NAME_AND_MONTH, "file"], keep="first", maintain_order=True)
    for row in first_in_each_file.iter_rows(named=True):
        is_revised = _is_outranked(row)
        key = (row["name"], row["month"], is_revised)
        if key not in reported:
            reported.add(key)
            when = row["date"].strftime(date_format)
            yield row["name"], row["month"], _dispute_finding(row, value_column, is_revised, when)


def _dispute_finding(row: dict[str, Any], value_column: str, is_revised: bool, when: str) -> Finding:
    """Describe a value that differs from the chosen one: a warning if it has been revised, and otherwise an error."""
    if is_revised:
        verb = "is revised by"
        remedy = "The later edition is used."
    else:
        verb = "disagrees with"
        remedy = "Remove the wrong value, or set prefer = true for the right file in a [[files]] table."
    leading_value = row[f"leading_{value_column}"]
    return Finding(
        f"{row['name']} for {when} {verb} {row['leading_file']}",
        remedy,
        file=row["file"],
        sheet=row["sheet"],
        column=row["column"],
        rows=(row["row"],),
        values=(f"{row[value_column]:g} against {leading_value:g}",),
        severity="warning" if is_revised else "error",
        kind="plausibility",
        check="revised" if is_revised else None,
    )


def _is_outranked(row: dict[str, Any]) -> bool:
    """Whether there is a known reason to believe the most trusted file over this row's file.

    The first of the ranking columns in which the two files differ decides the answer.
    """
    for column in _RANKING:
        if row[column] == row[f"leading_{column}"]:
            continue
        # A file that states no edition is ranked last, but for all we know it is the later edition. A file with no
        # time of download was added by hand, and a download does outrank it.
        rank_is_unknown = row[column] is None and column != "received"
        return not rank_is_unknown
    return False
