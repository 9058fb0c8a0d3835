"""Says when a study has too little history, or too few paths, for what it claims.

A *caution* is a few sentences, which head the study's report and follow its results on a terminal. The limits are
rules of thumb. They are written in words, since every number in a report is a figure that can be traced.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from fundline.models.dates import months_between
from fundline.pipelines.studies.study import Study

_Content = Mapping[str, Any]  # what a study gives to its report's template

_FEWEST_YEARS_TO_RANK = 10  # a shorter history may have no fall in the market, or no recovery from one
_FEWEST_YEARS_TO_FIT = 30
_FEWEST_YEARS_ON_A_PATH = 30
_FEWEST_PATHS_FOR_A_RANGE = 40  # the range leaves out one path in forty at each end
_FEWEST_PATHS_FOR_A_TAIL = 200  # ten of these lie beyond the 5th percentile
_FEWEST_PATHS_FOR_A_CHANCE = 10  # a count of ten has a standard error of about a third of itself


def with_cautions(study: Study) -> Study:
    """The study with its cautions, if it needs any, in its content under "cautions"."""
    cautions = list(_CAUTIONS_BY_STUDY[study.name](study.content))
    return replace(study, content={**study.content, "cautions": cautions})


def _on_assets(content: _Content) -> Iterator[str]:
    year_ends = len(content["market"])
    if year_ends - 1 < _FEWEST_YEARS_TO_RANK:
        yield (
            "The history covers fewer than ten years, which is too few to rank the methods."
            " One more year could change their order, and a method that smooths over several years has barely begun."
            " The results show how each method behaved in these years, and not which is best."
        )


def _on_backtest(content: _Content) -> Iterator[str]:
    valuations = len(content["years"])
    if valuations - 1 < _FEWEST_YEARS_TO_RANK:
        yield (
            "The test covers fewer than ten years, which is too few to rank the methods."
            " Its statistics depend mostly on the market in these years, and on the opening funding level."
        )


def _on_forward(content: _Content) -> Iterator[str]:
    if content["size"]["paths"].value < _FEWEST_PATHS_FOR_A_RANGE:
        yield (
            "With fewer than forty paths the ranges are too narrow, and methods that are close may be in the wrong"
            " order. Use more paths."
        )
    if content["size"]["years"].value < _FEWEST_YEARS_ON_A_PATH:
        yield (
            "On paths of fewer than thirty years, the statistics depend much on the opening funding level."
            " They do not show how the methods behave in the long run."
        )


def _on_funding(content: _Content) -> Iterator[str]:
    if content["paths"].value < _FEWEST_PATHS_FOR_A_TAIL:
        yield (
            "With fewer than two hundred paths, the outer percentiles and the value at risk rest on a handful of them,"
            " and every chance is rough. Use more paths."
        )


def _on_fit_to_history(content: _Content) -> Iterator[str]:
    if round(months_between(content["first"], content["last"])) < 12 * _FEWEST_YEARS_TO_FIT:
        yield (
            "The history covers fewer than thirty years. That is too few to say what happens one year in twenty,"
            " or how fast yields return to their mean."
        )
    for model in content["largest_move"]["models"]:
        paths_as_far = round(model["chance"].value * model["paths"].value)
        if 0 < paths_as_far < _FEWEST_PATHS_FOR_A_CHANCE:
            yield f"The {model['model']} model's chance of the largest move rests on fewer than ten paths, so is rough."


_CAUTIONS_BY_STUDY: dict[str, Callable[[_Content], Iterator[str]]] = {
    "assets": _on_assets,
    "backtest": _on_backtest,
    "forward": _on_forward,
    "funding": _on_funding,
    "calibrate_history": _on_fit_to_history,
}
