"""Tables of factors, for a member's trace. Rows can be merged, and the sum of their products is then unchanged."""

from collections.abc import Mapping, Sequence

import polars as pl

from fundline.models.arrays import Floats, Number
from fundline.models.liabilities.flows import years_of_payment


def merged(table: pl.DataFrame, by: Sequence[str], factors: Sequence[str], *others: pl.Expr) -> pl.DataFrame:
    """Merges the rows that agree in the columns `by`, and leaves out any whose product is nil.

    The first of the `factors` is added up. Each later one is a mean, weighted by the product of those before it. So
    chances of 0.1 and 0.3, on pensions of 100 and 200, become a chance of 0.4 on a pension of 175.

    `others` are any further aggregations to make.
    """
    first, *later = factors
    columns = [pl.col(first).sum()]
    weight = pl.col(first)
    for name in later:
        columns.append(((weight * pl.col(name)).sum() / weight.sum()).alias(name))
        weight = weight * pl.col(name)
    return table.filter(weight != 0).group_by(by, maintain_order=True).agg(*others, *columns)


def product(factors: Sequence[str]) -> pl.Expr:
    """The product of some columns."""
    return pl.reduce(lambda left, right: left * right, list(factors))


def single_payments(line: str, terms: Floats, factors: Mapping[str, Number], each_payment: bool) -> pl.DataFrame:
    """The rows for some lump sums: one for each year from the valuation date, or with `each_payment` for each term.

    The last of the `factors` is the discount factor, and the payment is the product of the others.
    """
    table = pl.DataFrame({"line": line, "year": years_of_payment(terms) + 1, "term": terms, **factors}).sort("term")
    by = ("line", "year", "term") if each_payment else ("line", "year")
    table = table.with_columns(first_term="term", last_term="term")
    table = merged(table, by, list(factors), pl.col("first_term").min(), pl.col("last_term").max())
    *of_payment, discount = factors
    columns = ("line", "year", "first_term", "last_term", *of_payment)
    return table.select(*columns, product(of_payment).alias("payment"), discount)
