"""Readers that turn a file's bytes into a table that has met its contract (its declared columns and rules).

Start at `read_table` in tables.py, which takes a file through these steps:

    sheets.py                 Splits the file into sheets of text, whatever its format.
    parts.py                  Chooses the sheets that hold the table. unread_sheets.py reports the others.
    records.py                Finds a sheet's headings, and takes the rows below without their totals and notes.
    implied_values.py         Supplies a column that the sheet's name or title stands for, such as a status.
    amendments.py             Applies the actuary's corrections and exclusions.
    parse_cells.py            Parses the text, with parse_dates.py and parse_numbers.py, and checks the contract.
    units.py                  Honours what the file says of its period, scale and currency.
    grouped_rows.py           Finds each member's amounts, where a row stands for several members.
    truncation.py             Looks for signs that the file is incomplete.

joining.py then makes one table of several files or sheets, and places.py says where each of its rows came from.
"""
