"""The store: the folder `store/` in a workspace, which keeps every input and every figure ever published.

A *run* is one use of `fundline run` or `fundline sign-off` that recorded something. It has a folder of Parquet files,
which is never changed afterwards. A run values schemes in *batches*, and each batch has files of its own in that
folder. The *warehouse* is a DuckDB database that is built from the runs, and can always be built again.
`paths.py` has a map of the folders.
"""
