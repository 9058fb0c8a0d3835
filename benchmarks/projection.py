"""The projection engine against a loop over paths, as ratios measured in one run. `python -m benchmarks.projection`"""

import argparse
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import job, projection_loop
from benchmarks.valuation import write_scheme
from fundline.models.projection.batches import in_batches
from fundline.models.projection.engine import Policy, project
from fundline.models.projection.fund import ContributionRule
from fundline.models.projection.scheme import ProjectedScheme
from fundline.models.projection.statistics import statistics
from fundline.models.scenarios.paths import YIELDS, GivenScenarios, Paths, Scenarios
from fundline.models.scenarios.sets import DEFAULT_SET, MODELS, PARAMETER_SETS
from fundline.pipelines.studies.model_scheme import model_scheme, model_table
from fundline.pipelines.studies.scheme_liabilities import scheme_for_methods
from fundline.pipelines.studies.study import study_context

PATHS, YEARS, AGREEMENT = 10_000, 50, 1e-8
POLICY = Policy(
    projection_loop.ALLOCATION, ContributionRule(factor=projection_loop.FACTOR, barriers=projection_loop.BARRIERS)
)
WILKIE = MODELS["wilkie"](PARAMETER_SETS["wilkie"][DEFAULT_SET], 1, None)


def summary(scheme: ProjectedScheme, paths: Paths) -> dict[str, np.ndarray]:
    methods = project(scheme, paths, POLICY).methods
    return {name: np.column_stack(list(statistics(each).values())) for name, each in methods.items()}


def engine(scheme: ProjectedScheme, scenarios: Scenarios, paths: int, workers: int | None = None) -> np.ndarray:
    """By path, statistic and method."""
    return np.stack(list(in_batches(partial(summary, scheme), scenarios, paths, YEARS, None, workers).values()), -1)


def loop(paths: Paths) -> Callable[[], np.ndarray]:
    table = model_table()
    one = projection_loop.Loop(table.rates(np.arange(60, table.ages[-1] + 1), np.zeros(1)), YEARS).path
    returns = np.stack([paths.returns[name] for name in projection_loop.ALLOCATION], 1).copy()
    yields = np.stack([getattr(paths, name) for name in YIELDS], 1).copy()
    rows = list(zip(paths.inflation.copy(), paths.salary_growth.copy(), returns, yields, strict=True))
    return lambda: np.array([one(*row) for row in rows])


def timed(work: Callable[[], object], repeats: int = 15, clock: Callable[[], float] = time.perf_counter) -> float:
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return median(times)


def peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def with_scenarios(paths: int) -> tuple[float, float]:
    """Seconds, and bytes at the peak."""
    work = partial(engine, model_scheme("forward"), WILKIE)
    work(2000)
    return timed(partial(work, paths), 5), peak()


def with_members(members: int, paths: int = PATHS) -> tuple[float, float]:
    """For a scheme with caps and floors. Its members are read and outlined first, in the run that is not counted."""
    with TemporaryDirectory() as name:
        (folder := Path(name) / "schemes" / "one" / "members").mkdir(parents=True)
        (Path(name) / "fundline.toml").write_text('name = "Invented"')
        write_scheme(folder.parent)
        (folder.parent / "assets.csv").write_text(f"date,asset_class,market_value\n{job.AT},cash,{members * 2e5}\n")
        job.invent_members(members).write_parquet(folder / f"{job.AT}.parquet")
        with study_context(Path(name)) as at:
            work = partial(engine, scheme_for_methods(at.data.scheme_data("one"), None, YEARS).scheme, WILKIE)
    work(1)
    return timed(partial(work, paths), 1), peak()


def apart(work: Callable[[int], tuple[float, float]], size: int) -> tuple[float, float]:
    """In a process of its own, so that the peak is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, size).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=PATHS)
    parser.add_argument("--members", type=int, default=1_000_000, help="in the larger of the two schemes")
    options = parser.parse_args()
    paths = options.paths
    (small, small_peak), (large, large_peak) = (apart(with_scenarios, each) for each in (paths, 10 * paths))
    (few, few_peak), (many, _) = (apart(partial(with_members, paths=paths), each) for each in (1_000, options.members))
    scenarios, scheme = GivenScenarios(WILKIE.paths(0, paths, YEARS)), model_scheme("forward")
    ours, by_loop = engine(scheme, scenarios, paths), loop(scenarios.whole)
    start, used, theirs = time.perf_counter(), time.process_time(), by_loop()
    slow, used = time.perf_counter() - start, time.process_time() - used
    difference = (np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1)).max()
    print(f"Of {ours.size:,} statistics, the loop's differ by at most {difference:.1e}")
    if not difference < AGREEMENT:
        sys.exit("The engine and the loop disagree, so their times are not compared.")
    on_all, on_one = (partial(engine, scheme, scenarios, paths, workers) for workers in (None, 1))
    fast, alone = timed(on_all), timed(on_one)
    rows = [
        ("The loop over the engine", slow, fast, "at least 50"),
        ("  with the engine drawing its scenarios too", slow, small, ""),
        ("  in processor time, on one core", used, timed(on_one, clock=time.process_time), ""),
        ("One core over all", alone, fast, ""),
        ("Ten times the paths", large, small, "about 10"),
        (f"{options.members:,} members over 1,000", many, few, "about 1"),
    ]
    print(f"\n{paths:,} paths of {YEARS} years{'seconds':>30}{'over':>10}{'ratio':>10}  aim")
    for label, first, second, aim in rows:
        print(f"{label:44}{first:10.3f}{second:10.3f}{first / second:10.3g}  {aim}")
    print(f"Peak memory: {small_peak / 1e9:.2f} GB, and {large_peak / 1e9:.2f} for ten times the paths (aim: within 2)")
    print(f"For the scheme with a thousand members: {few_peak / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
