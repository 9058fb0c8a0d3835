"""Report templates, charts and rendering. Nothing here computes a figure, or reads the stored results.

A *figure* is one published number, with an id. A report is made in two steps. A template in `templates/` is filled with
published figures, which gives the report's *source*, a Quarto Markdown document (`documents.py`). That one source is
then rendered as HTML, PDF, Word or Excel (`formats.py`). Every number in the source carries its figure's id, so that a
reader can trace it.
"""
