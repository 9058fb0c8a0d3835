"""Readers that turn a file's bytes into a table that has met its contract (its declared columns and rules).

Start at `read_table` in tables.py, which takes a file through these steps:

    sheets.py                 Splits the file into rows of text, with delimited.py or workbooks.py.
    headings.py               Finds the row of headings, and matches them to the declared columns.
    body.py                   Takes the rows below, and sets aside totals and notes.
    amendments.py             Applies the actuary's corrections and exclusions.
    parse_cells.py            Parses the text, with parse_dates.py and parse_numbers.py, and checks the contract.
    grouped_rows.py           Finds each member's amounts, where a row stands for several members.
    truncation_and_units.py   Looks for signs that the file is incomplete, or in other units.
"""
