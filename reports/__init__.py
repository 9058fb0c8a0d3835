"""Report templates, charts and rendering. Nothing here computes a figure."""
