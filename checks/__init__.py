"""The checks that input data must pass before any figure is made from it.

A *contract* says what a table must be: its columns, their types, and the rules that each row obeys. A breach of
contract has to be corrected. A *plausibility limit* says what is likely, such as that no member is over 120. The
actuary can waive a breach of one by name. Both kinds of check report what is wrong as *findings*.
"""
