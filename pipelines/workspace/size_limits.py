"""Sizes beyond which a file is refused before it can exhaust the machine. All are far above real use."""

from fundline.checks.findings import Finding, Refusal

LIMITS = {
    "bytes": 2_000_000_000,
    "bytes when unzipped": 1_000_000_000,
    "files inside": 1_000,
    "rows": 25_000_000,
    "columns": 2_000,
    "cells": 400_000_000,
}


def within_limits(file: str, **sizes: int) -> None:
    for name, size in sizes.items():
        if size > (limit := LIMITS[what := name.replace("_", " ")]):
            remedy = "Check that it is the right file, and save only the rows and columns that are needed."
            raise Refusal(Finding(f"has over {limit:,} {what}, which is the limit", remedy, file))
