"""The options of the studies of asset values and expected returns."""

from fundline.pipelines.cli import options


def add_studies(add: options.AddStudy) -> None:
    pass
