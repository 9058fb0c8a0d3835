"""The valuation of liabilities: from a scheme's members to their expected payments, and the value of those payments.

The work is done in three steps, and each step is reused by the next:

    membership.py              reduces an extract of members to cells, by the rules described in benefits.py
    demographic_projection.py  adds mortality and the other demographic assumptions
    values.py                  adds an economic basis and a valuation date

A month values a scheme many times, on assumptions that differ a little. Each part of the working is therefore kept
under a key of the assumptions that it depends on (see kept.py).

An extract is the file of members at one date. Throughout this package, time is in years from that date. A cell holds
the total salaries and pensions of similar members at one whole age.
"""
