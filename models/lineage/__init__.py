"""Lineage: published figures, and the record of what each was computed from."""
