"""Takes published figures from the store to the report templates, and decides which reports are due.

Each month has three pages for every scheme, and one page for the firm. A page is a report's HTML file, which may have a
PDF, Word or Excel copy beside it. The main process decides what is due (`writing.py`) and shares it among the workers
(`batching.py`), which make the pages (`page_batch.py`). The package `reports` does the rendering.
"""
