"""Economic scenarios: stochastic models, and paths that have been given."""
