"""Builds the model scheme of Head et al. (1999) on its published mortality table, for the back and forward tests.

Back tests fund that imaginary scheme through history, and forward tests along simulated paths. The paper gives it
different new entrants in each, so the argument `tests` must be "back" or "forward".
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
    first_age = int(rates["age"][0])
    return LifeTable(first_age, rates["qx"].to_numpy(), AGE_RATING)


@cache
def model_scheme(tests: str) -> ModelScheme:
    """The model scheme, with the entrants of the back tests or of the forward tests."""
    return ModelScheme(model_table(), ENTRANTS[tests])


def model_scheme_node(tests: str) -> Source:
    """Describes the model scheme's mortality and entrants, for a user who traces a result back to its inputs."""
    entrants = ", ".join(f"{count:g} at {age}" for age, count in ENTRANTS[tests].items())
    inputs = {
        "mortality": Source("mortality", f"{TABLE}, with an age rating of {AGE_RATING}"),
        "entrants": Source("entrants each year, by age", entrants),
    }
    return Source("the model scheme", "appendix C of Head et al.", inputs=inputs)
