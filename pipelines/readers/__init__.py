"""Readers that turn a file's bytes into a table under its contract."""
