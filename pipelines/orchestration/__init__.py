"""The Dagster assets, and the two ways to start them."""
