"""Investigations that are run on demand, beside the monthly job."""
