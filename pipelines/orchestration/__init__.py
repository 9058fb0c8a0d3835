"""Runs the monthly job and the market refresh in Dagster, from the command line or from Dagster's web interface."""
