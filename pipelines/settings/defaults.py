"""Defaults that both the command line and the studies need."""

DEFAULT_SEED = 1  # seeds the random numbers from which economic scenarios are generated
