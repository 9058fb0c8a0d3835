from fundline.models.projection.measures import PAID as PAID
from fundline.models.projection.measures import ProjectedMeasure as ProjectedMeasure
