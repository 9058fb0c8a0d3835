"""Defaults that both the command line and the studies need."""

DEFAULT_SEED = 1  # of the random numbers from which scenarios are generated
