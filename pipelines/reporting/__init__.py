"""Takes published figures from the store to the report templates, and decides which reports are due.

Each month has two pages for every scheme, its valuation and its solvency report, and one page for the firm. A page is
a report's HTML file, which may have a PDF, Word or Excel copy beside it. The package `reports` does the rendering.
"""
