"""Reads a rate or a share as a user types it, in a setting or on the command line: either 0.05 or "5%".

Each function raises `ValueError` for a wrong value, with a message that is printed after the setting's name.
"""

import re

LOWEST_RATE, HIGHEST_RATE = -0.1, 0.25  # a yearly rate outside these was probably meant as a percentage
# This matches the text that `decimal` accepts. Text editors use it to check a settings file as it is typed.
DECIMAL_PATTERN = r"^\s*[-+]?[\d_.]+([eE][-+]?\d+)?\s*%?\s*$"
FRACTION_PATTERN = r"^\s*(\d+)\s*/\s*([1-9]\d*)\s*$"
_SUM_TOLERANCE = 1e-6


def decimal(given: object) -> float:
    """Read a number of any size, or a percentage, as a decimal."""
    if isinstance(given, str | int | float) and not isinstance(given, bool):
        text = str(given).strip()
        try:
            return float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            pass
    raise ValueError("is not a number; write 5% as 0.05")


def rate(given: object) -> float:
    """Read a yearly rate as a decimal, and check that it is of a believable size."""
    value = decimal(given)
    if not LOWEST_RATE <= value <= HIGHEST_RATE:
        raise ValueError(f"is outside {LOWEST_RATE:.0%} to {HIGHEST_RATE:.0%}; rates are decimals, so write 5% as 0.05")
    return value


def share(given: object) -> float:
    """Read a share as a decimal, and check that it is from 0 to 1. It may be a fraction, such as "2/3"."""
    fraction = re.fullmatch(FRACTION_PATTERN, given) if isinstance(given, str) else None
    value = int(fraction[1]) / int(fraction[2]) if fraction else decimal(given)
    if not 0 <= value <= 1:
        raise ValueError("is outside 0 to 1; write 80% as 0.8")
    return value


def whole_portfolio(shares: dict[str, float]) -> dict[str, float]:
    """Check that some shares add up to 1, and return them."""
    total = sum(shares.values())
    if abs(total - 1) > _SUM_TOLERANCE:
        raise ValueError(f"adds up to {total:g}, and must add up to 1")
    return shares
