"""Sets out the statistics of a back test or forward test as Head et al. (1999) print them, beside the paper's own.

A statistic is a mean or a variance of the funding level or contribution rate, with a name such as MF1 or VC5. The paper
prints the square root of each variance. Every number shown is recorded as a figure: a `Term`, which keeps its formula
and inputs so that it can be traced. The figure's `part` holds the statistic's name.
"""

import math
from collections.abc import Sequence

from fundline.models.economy.methods import METHODS
from fundline.models.lineage.nodes import Figure, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, call
from fundline.models.projection.statistics import is_variance

METHOD_LABELS = {name: f"Method {number}" for name, number in METHODS.items()}


def heading(statistic: str) -> str:
    """The heading of a statistic's column. A variance has a root sign, since the tables give its square root."""
    return f"\N{SQUARE ROOT}{statistic}" if is_variance(statistic) else statistic


def as_printed(record: Recorder, measure: str, statistic: str, figure: Term) -> Term:
    """Returns our figure for a statistic in the paper's form: a mean as it is, and a variance as its square root."""
    if not is_variance(statistic):
        return figure
    assert isinstance(figure.node, Figure)
    # `call` applies the function, and writes the formula as sqrt(...).
    root = call("sqrt", lambda variance: math.sqrt(max(variance, 0.0)), figure)
    return record(measure, root, part=f"root {statistic}", unit=figure.node.unit)


def published_figures(
    record: Recorder, table: str, columns: Sequence[str], row: Sequence[float], unit: str
) -> dict[str, Term]:
    """Records a row of one of the paper's tables as figures, by statistic.

    `record.basis` must be the name of the valuation method that the row is for.
    """
    method = METHOD_LABELS[str(record.basis)]
    figures = {}
    for statistic, value in zip(columns, row, strict=True):
        source = Source(f"Head et al., {table}: {heading(statistic)} of {method}", repr(value))
        part = f"root {statistic}" if is_variance(statistic) else statistic
        figures[statistic] = record("published_statistic", Term.naming("printed", source, value), part=part, unit=unit)
    return figures
