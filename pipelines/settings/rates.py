"""A rate as a user types it, in a setting or on the command line."""

LOWEST, HIGHEST = -0.1, 0.25
WRITTEN = r"^\s*[-+]?[\d_.]+([eE][-+]?\d+)?\s*%?\s*$"  # what `decimal` reads as text, for editors


def decimal(given: object) -> float:
    """0.05 from 0.05 or from "5%"."""
    if isinstance(given, str | int | float) and not isinstance(given, bool):
        text = str(given).strip()
        try:
            return float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            pass
    raise ValueError("is not a number; write 5% as 0.05")


def rate(given: object) -> float:
    value = decimal(given)
    if not LOWEST <= value <= HIGHEST:
        raise ValueError(f"is outside {LOWEST:.0%} to {HIGHEST:.0%}; rates are decimals, so write 5% as 0.05")
    return value


def share(given: object) -> float:
    value = decimal(given)
    if not 0 <= value <= 1:
        raise ValueError("is outside 0 to 1; write 80% as 0.8")
    return value


def whole_portfolio(shares: dict[str, float]) -> dict[str, float]:
    if abs(sum(shares.values()) - 1) > 1e-6:
        raise ValueError(f"adds up to {sum(shares.values()):g}, and must add up to 1")
    return shares
