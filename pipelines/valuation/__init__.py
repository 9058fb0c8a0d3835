"""Checked data in, figures with their lineage out."""
