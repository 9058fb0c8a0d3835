"""The measures of the funding study."""

from fundline.models.lineage.measures import Measure

PROJECTION_MEASURES: dict[str, Measure] = {}
