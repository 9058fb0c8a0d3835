"""Values a scheme: takes its checked data, applies the mathematics in `models`, and records the figures.

A figure is a published number that keeps its formula and inputs, so that it can be traced to the files. Arithmetic is
done on `Term`s, which carry their formulas along, and a `Recorder` turns a term into a figure.

Start at `scheme_month`, which lists all that is published for a month, and `scheme_valuation`, which supplies the
fund and the liabilities from which it is worked out.
"""
