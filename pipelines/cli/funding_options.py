"""The options of the funding study."""

from fundline.pipelines.cli import options


def add_studies(add: options.AddStudy) -> None:
    pass
