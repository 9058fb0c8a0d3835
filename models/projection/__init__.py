"""A scheme and its fund, projected along many economic paths at once.

`engine.py` compares the valuation methods of Head et al. (1999), and `funding.py` projects an actual scheme on its own
bases. Valuations are a year apart, and a `date` is the number of one, counting from 0 at the start of the projection.
"""
