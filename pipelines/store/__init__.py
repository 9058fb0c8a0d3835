"""The archive, the record of runs, and the warehouse built from them."""
