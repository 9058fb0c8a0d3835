"""Sizes beyond which a file is refused before it can exhaust the machine. All are far above real use."""

from fundline.checks.findings import Finding, Refusal

# Each key is also the wording of the error message, as in "has over 16,384 columns".
LIMITS = {
    "bytes": 2_000_000_000,
    "bytes when unzipped": 1_000_000_000,
    "files inside": 1_000,
    "rows": 25_000_000,
    "columns": 16_384,  # as many as Excel has
    "cells": 400_000_000,
    "cells in a sheet": 50_000_000,  # of a workbook, counting the empty ones between A1 and the furthest value
}


def refuse_if_too_large(file: str, **sizes: int) -> None:
    """Raises a `Refusal` if a size is over its limit. Name each as in `LIMITS`, with underscores: `files_inside=3`."""
    for keyword, size in sizes.items():
        what = keyword.replace("_", " ")
        if size > LIMITS[what]:
            remedy = "Check that it is the right file, and save only the rows and columns that are needed."
            raise Refusal(Finding(f"has over {LIMITS[what]:,} {what}, which is the limit", remedy, file))
