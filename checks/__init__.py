"""Contracts, plausibility limits, and the findings they produce."""
