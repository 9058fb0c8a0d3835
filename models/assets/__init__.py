"""The fund's investments and their returns."""
