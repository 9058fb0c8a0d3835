"""Builds the model scheme of Head et al. (1999) on its published mortality table, for the back and forward tests.

The two kinds of test have different entrants, so `tests` is either "back" or "forward".
"""

from functools import cache

from fundline.models.liabilities.mortality import LifeTable
from fundline.models.lineage.nodes import Source
from fundline.models.projection.model_scheme import ENTRANTS, ModelScheme
from fundline.pipelines.publishers.mortality_tables import read_mortality, soa_table

TABLE = "soa:854"  # PA(90) for men, by its number in the Society of Actuaries' collection
AGE_RATING = -2  # years


def model_table() -> LifeTable:
    """The model scheme's mortality in retirement: PA(90) for men, rated down two years."""
    file = soa_table(TABLE)
    assert file
    rates = read_mortality(file).frame
    return LifeTable(int(rates["age"][0]), rates["qx"].to_numpy(), AGE_RATING)


@cache
def model_scheme(tests: str) -> ModelScheme:
    """The model scheme, with the entrants of the back tests or of the forward tests."""
    return ModelScheme(model_table(), ENTRANTS[tests])


def model_scheme_node(tests: str) -> Source:
    """The input that stands for the model scheme when a figure is traced. It names the mortality and the entrants."""
    entrants = ", ".join(f"{count:g} at {age}" for age, count in ENTRANTS[tests].items())
    inputs = {
        "mortality": Source("mortality", f"{TABLE}, with an age rating of {AGE_RATING}"),
        "entrants": Source("entrants each year, by age", entrants),
    }
    return Source("the model scheme", "appendix C of Head et al.", inputs=inputs)
