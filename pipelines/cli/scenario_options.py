"""The options of the back tests, the forward tests and the calibration."""

from fundline.pipelines.cli import options


def add_studies(add: options.AddStudy) -> None:
    pass
