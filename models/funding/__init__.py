"""The mathematics of funding: contribution rates, recovery plans, solvency, and the analysis of change in surplus."""
