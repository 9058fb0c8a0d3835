"""Readers of market data and mortality tables, in the layouts in which publishers and vendors issue them.

Each publisher has a module. recognise.py tries their readers in turn on a market file, and observed.py has the steps
that they share. mortality_tables.py reads the tables that a scheme's settings name.
"""
