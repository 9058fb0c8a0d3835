"""The measures of the studies of asset values and expected returns."""

from fundline.models.lineage.measures import Measure

ASSET_MEASURES: dict[str, Measure] = {}
