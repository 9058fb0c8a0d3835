"""Figures, and the record of what each was computed from."""
