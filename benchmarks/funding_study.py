"""Times the whole of `fundline study funding`, report included, on the manual's UK example with invented members.

The first release cannot read the example as it stands, which has more rules than that release knew. So with `--release`
both programs are also timed on the example as it stood then.
"""

import argparse
import shutil
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.firm_runs import Run, measured
from benchmarks.lineage import FUNDLINE
from benchmarks.timing import Ratio, print_ratios
from fundline.models.dates import month_ends, years_since
from fundline.pipelines.demo.members import invent_members

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
EXAMPLE = EXAMPLES / "uk.toml"
FIRST_EXAMPLE = Path(__file__).with_name("first_uk_example.toml")
EXTRACT_DATE = date(2021, 12, 31)
_TRANCHES = ("gmp_pre88", "gmp_post88", "pre97", "post97", "post09")
_SHARE_BY_STATUS = {"active": 0.3, "deferred": 0.3, "pensioner": 0.3, "dependant": 0.1}
_AGE_RANGES = {"pensioner": (65, 90)}  # past GMP age, since the first release has no column for a GMP that is to come
_ASSETS_A_MEMBER = {"equities": 30_000, "fixed_gilts": 30_000, "index_linked_gilts": 40_000}
_SPOT_RATES = {"nominal": 0.04, "real": 0.01, "corporate": 0.047}
_PATHS_FOR_THE_RELEASE = 256
_DAYS_IN_A_YEAR = 365.25


def write_workspace(folder: Path, example: Path, member_count: int) -> Path:
    """Writes a workspace whose one scheme has the example's settings, and returns its folder."""
    scheme = folder / "schemes" / "example"
    (scheme / "members").mkdir(parents=True)
    (folder / "fundline.toml").write_text('name = "Invented"\ninvented = true\nreports.engine = "embedded"\n')
    shutil.copy(example, scheme / "scheme.toml")
    for table in EXAMPLES.glob("invented-*.csv"):
        shutil.copy(table, scheme)
    _members(member_count).write_csv(scheme / "members" / f"{EXTRACT_DATE}.csv", float_precision=2)
    assets = [(EXTRACT_DATE, name, amount * member_count) for name, amount in _ASSETS_A_MEMBER.items()]
    pl.DataFrame(assets, ["date", "asset_class", "market_value"], orient="row").write_csv(scheme / "assets.csv")
    _write_market(folder / "market")
    return folder


def _members(count: int) -> pl.DataFrame:
    """Invents the members. Each has some pension in every tranche, which gives a study the most to project."""
    random = np.random.RandomState(1)
    counts = {status: round(share * count) for status, share in _SHARE_BY_STATUS.items()}
    members = invent_members(counts, _TRANCHES, EXTRACT_DATE, random, _AGE_RANGES)
    accrued = pl.col("salary") / 60 * years_since(pl.col("date_joined"), EXTRACT_DATE)
    age = years_since(pl.col("date_of_birth"), EXTRACT_DATE)
    years_deferred = (age - 28).clip(upper_bound=30) * pl.Series(random.uniform(size=len(members)))
    date_left = pl.lit(EXTRACT_DATE) - pl.duration(days=(years_deferred * _DAYS_IN_A_YEAR).cast(pl.Int64))
    return members.with_columns(
        *(pl.col(f"pension_{tranche}").fill_null(accrued / len(_TRANCHES)) for tranche in _TRANCHES),
        section=pl.Series(random.choice(["staff", "works"], len(members))),
        date_left=pl.when(pl.col("status") == "deferred").then(date_left),
        date_retired=pl.when(pl.col("status") == "pensioner").then(pl.col("date_of_birth").dt.offset_by("64y")),
    )


def _write_market(folder: Path) -> None:
    """Invents flat curves, and prices that have risen steadily since before anyone left."""
    folder.mkdir()
    rows = [(EXTRACT_DATE, "equity_dividend_yield", 0.035)]
    for number, month in enumerate(month_ends(date(1988, 12, 31), EXTRACT_DATE)):
        for series, growth in (("rpi", 0.03), ("cpi", 0.022), ("equity_total_return_index", 0.07)):
            rows.append((month, series, 100 * (1 + growth) ** (number / 12)))
    pl.DataFrame(rows, ["date", "series", "value"], orient="row").write_csv(folder / "series.csv")
    spots = [(EXTRACT_DATE, "GBP", curve, term, rate) for curve, rate in _SPOT_RATES.items() for term in (1, 10, 30)]
    pl.DataFrame(spots, ["date", "currency", "curve", "term", "rate"], orient="row").write_csv(folder / "curves.csv")


def time_study(program: Path, example: Path, paths: int, options: argparse.Namespace) -> Run:
    """Measures one study in a new workspace, and prints what it cost."""
    study = ["study", "funding", "--month", f"{EXTRACT_DATE:%Y-%m}", "--paths", str(paths), "--years", options.years]
    with TemporaryDirectory() as name:
        folder = write_workspace(Path(name), example, options.members)
        run = measured([program, "-w", folder, *study, *options.study_options], folder)
    print(f"{program} on {example.name}, {paths:,} paths: {run.seconds:.1f} s, {run.peak_bytes / 1e9:.1f} GB")
    return run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=5000, help="how many paths this version projects")
    parser.add_argument("--years", default="20", help="the horizon")
    parser.add_argument("--members", type=int, default=2000, help="how many members the scheme has")
    parser.add_argument("--release", type=Path, help="the first release's `fundline`, to time on 256 paths")
    parser.add_argument("study_options", nargs="*", help="after --, more options for the study, such as --new-entrants")
    options = parser.parse_args()

    on_example = time_study(FUNDLINE, EXAMPLE, options.paths, options)
    if not options.release:
        return
    on_first_example = time_study(FUNDLINE, FIRST_EXAMPLE, options.paths, options)
    release = time_study(options.release, FIRST_EXAMPLE, _PATHS_FOR_THE_RELEASE, options)
    by_release = release.seconds / _PATHS_FOR_THE_RELEASE
    print_ratios(
        "The release's time for a path, over ours",
        [
            Ratio("On the same example", by_release, on_first_example.seconds / options.paths, "20"),
            Ratio("With ours on the example as it stands", by_release, on_example.seconds / options.paths),
        ],
    )


if __name__ == "__main__":
    main()
