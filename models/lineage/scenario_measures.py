"""The measures of back tests, forward tests and scenario models."""

from fundline.models.lineage.measures import Measure

SCENARIO_MEASURES: dict[str, Measure] = {}
