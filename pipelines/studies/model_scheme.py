"""The model scheme of Head et al., on its published mortality table."""

from functools import cache

from fundline.models.liabilities.mortality import LifeTable
from fundline.models.projection.model_scheme import ENTRANTS, ModelScheme
from fundline.pipelines.publishers.mortality_tables import read_mortality, soa_table

TABLE, AGE_RATING = "soa:854", -2  # PA(90) for men, less two years


def model_table() -> LifeTable:
    file = soa_table(TABLE)
    assert file
    rates = read_mortality(file).frame
    return LifeTable(int(rates["age"][0]), rates["qx"].to_numpy(), AGE_RATING)


@cache
def model_scheme(tests: str) -> ModelScheme:
    """With the entrants of the `back` tests or of the `forward` tests."""
    return ModelScheme(model_table(), ENTRANTS[tests])
