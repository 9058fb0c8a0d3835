"""Times the projection engine against a loop over paths, and as the paths and the members grow in number.

A path is one simulated future for markets and inflation. The task is to fund a scheme along every path under the six
valuation methods of Head et al. (1999), and to work out the statistics by which they compare the methods. The loop is
in `projection_loop.py`. The benchmark stops unless the engine and the loop agree.
"""

import argparse
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks import job, projection_loop
from benchmarks.timing import Ratio, median_seconds, peak_bytes, print_ratios, seconds_taken
from benchmarks.valuation import write_firm
from fundline.models.projection.batches import in_batches
from fundline.models.projection.engine import Policy, project
from fundline.models.projection.fund import ContributionRule
from fundline.models.projection.scheme import ProjectedScheme
from fundline.models.projection.statistics import statistics
from fundline.models.scenarios.paths import GivenScenarios, Paths, Scenarios
from fundline.models.scenarios.sets import DEFAULT_SET, PARAMETER_SETS
from fundline.models.scenarios.wilkie import Wilkie
from fundline.pipelines.studies.model_scheme import model_scheme, model_table
from fundline.pipelines.studies.scheme_liabilities import scheme_for_methods
from fundline.pipelines.studies.study import study_context

YEARS = 50
AGREEMENT = 1e-8  # the limit on the difference in any statistic: relative, or absolute if the statistic is under 1
POLICY = Policy(
    projection_loop.ALLOCATION,
    ContributionRule(factor=projection_loop.SPREADING_FACTOR, barriers=projection_loop.BARRIERS),
)
_SEED = 1
WILKIE = Wilkie(PARAMETER_SETS["wilkie"][DEFAULT_SET], _SEED, None)
_FEW_MEMBERS = 1_000
_ASSETS_A_MEMBER = 2e5
_WARM_UP_PATHS = 2000


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int


class Race(NamedTuple):
    """The seconds that the loop and the engine take on the same ready-made paths."""

    loop: float
    loop_processor_time: float
    engine_on_all_cores: float
    engine_on_one_core: float
    engine_processor_time: float  # on one core


def statistics_by_method(scheme: ProjectedScheme, paths: Paths) -> dict[str, np.ndarray]:
    """Projects a scheme along a batch of paths, and returns each method's statistics, shaped (paths, statistics)."""
    methods = project(scheme, paths, POLICY).methods
    return {method: np.column_stack(list(statistics(results).values())) for method, results in methods.items()}


def run_engine(
    scheme: ProjectedScheme, scenarios: Scenarios, path_count: int, workers: int | None = None
) -> np.ndarray:
    """Returns the engine's statistics, shaped (paths, statistics, methods). By default it uses every core."""
    by_method = in_batches(partial(statistics_by_method, scheme), scenarios, path_count, YEARS, workers=workers)
    return np.stack(list(by_method.values()), axis=-1)


def prepare_loop(paths: Paths) -> Callable[[], np.ndarray]:
    """Returns a function that runs the loop, and gives its statistics in the same shape as the engine's.

    Each path's inputs are first copied to lie together in memory, so that the loop is not timed on gathering them.
    """
    table = model_table()
    ages = np.arange(projection_loop.RETIREMENT_AGE, table.ages[-1] + 1)
    loop = projection_loop.Loop(table.rates(ages, np.zeros(1)), YEARS)
    returns = np.stack([paths.returns[asset_class] for asset_class in projection_loop.ALLOCATION], axis=1).copy()
    yields = np.stack([paths.dividend_yield, paths.gilt_yield, paths.real_yield, paths.cash_return], axis=1).copy()
    inputs_by_path = list(zip(paths.inflation.copy(), paths.salary_growth.copy(), returns, yields, strict=True))
    return lambda: np.array([loop.statistics_of_path(*inputs) for inputs in inputs_by_path])


def race_the_loop(path_count: int) -> Race:
    """Times the loop and the engine on the paper's model scheme. Ends the benchmark if they disagree."""
    scenarios = GivenScenarios(WILKIE.paths(0, path_count, YEARS))
    scheme = model_scheme("forward")
    engine_statistics = run_engine(scheme, scenarios, path_count)

    run_loop = prepare_loop(scenarios.whole)
    start = time.perf_counter()
    processor_start = time.process_time()
    loop_statistics = run_loop()
    loop_seconds = time.perf_counter() - start
    loop_processor_seconds = time.process_time() - processor_start

    difference = (np.abs(engine_statistics - loop_statistics) / np.maximum(np.abs(loop_statistics), 1)).max()
    print(f"Of {engine_statistics.size:,} statistics, the loop's differ by at most {difference:.1e}")
    if not difference < AGREEMENT:  # a NaN fails too
        sys.exit("The engine and the loop disagree, so their times are not compared.")

    on_all_cores = partial(run_engine, scheme, scenarios, path_count)
    on_one_core = partial(run_engine, scheme, scenarios, path_count, workers=1)
    return Race(
        loop=loop_seconds,
        loop_processor_time=loop_processor_seconds,
        engine_on_all_cores=median_seconds(on_all_cores, repeats=15),
        engine_on_one_core=median_seconds(on_one_core, repeats=15),
        engine_processor_time=median_seconds(on_one_core, repeats=15, clock=time.process_time),
    )


def cost_for_model_scheme(path_count: int) -> Cost:
    """Measures the engine on the paper's model scheme, when it must also draw the paths."""
    scheme = model_scheme("forward")
    run_engine(scheme, WILKIE, _WARM_UP_PATHS)
    seconds = median_seconds(lambda: run_engine(scheme, WILKIE, path_count), repeats=5)
    return Cost(seconds, peak_bytes())


def cost_for_members(members: int, path_count: int) -> Cost:
    """Measures the engine on the scheme in `job.py`, whose increases have caps and floors.

    Reading the members and summarising their benefits is done once, beforehand, and is not timed.
    """
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        _write_workspace(folder, "one", members)
        with study_context(folder) as context:
            scheme = scheme_for_methods(context.data.scheme_data("one"), month=None, years=YEARS).scheme
    run_engine(scheme, WILKIE, path_count=1)
    seconds = seconds_taken(lambda: run_engine(scheme, WILKIE, path_count))
    return Cost(seconds, peak_bytes())


def _write_workspace(folder: Path, scheme_id: str, members: int) -> None:
    """Writes a firm whose only scheme is the one in `job.py`, with its assets in cash."""
    scheme_folder = write_firm(folder, scheme_id)
    statement = f"date,asset_class,market_value\n{job.VALUATION_DATE},cash,{members * _ASSETS_A_MEMBER}\n"
    (scheme_folder / "assets.csv").write_text(statement)
    job.invent_members(members).write_parquet(scheme_folder / "members" / f"{job.VALUATION_DATE}.parquet")


def in_new_process(measure: Callable[..., Cost], *arguments: int) -> Cost:
    """Takes a measurement in a process of its own, so that its peak memory owes nothing to earlier work."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=10_000)
    parser.add_argument("--members", type=int, default=1_000_000, help="in the larger of the two invented schemes")
    options = parser.parse_args()

    usual_paths = in_new_process(cost_for_model_scheme, options.paths)
    more_paths = in_new_process(cost_for_model_scheme, 10 * options.paths)
    few_members = in_new_process(cost_for_members, _FEW_MEMBERS, options.paths)
    many_members = in_new_process(cost_for_members, options.members, options.paths)
    race = race_the_loop(options.paths)

    members_label = f"{options.members:,} members over {_FEW_MEMBERS:,}"
    ratios = [
        Ratio("The loop over the engine", race.loop, race.engine_on_all_cores, "at least 50"),
        Ratio("  with the engine drawing its scenarios too", race.loop, usual_paths.seconds),
        Ratio("  in processor time, on one core", race.loop_processor_time, race.engine_processor_time),
        Ratio("One core over all", race.engine_on_one_core, race.engine_on_all_cores),
        Ratio("Ten times the paths", more_paths.seconds, usual_paths.seconds, "about 10"),
        Ratio(members_label, many_members.seconds, few_members.seconds, "about 1"),
    ]
    print_ratios(f"{options.paths:,} paths of {YEARS} years", ratios)
    print(
        f"Peak memory: {usual_paths.peak_bytes / 1e9:.2f} GB, "
        f"and {more_paths.peak_bytes / 1e9:.2f} for ten times the paths (aim: within 2)"
    )
    print(f"For the scheme with a thousand members: {few_members.peak_bytes / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
