"""The worker processes that share a run's work, and the data that each of them holds."""
