"""Contribution rates, recovery plans and cover on winding up."""
