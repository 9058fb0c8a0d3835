"""Curves, indices, and the methods that turn market yields into a basis."""
