"""Counts in words, for messages."""


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Give a count with its noun, as in "1 scheme" or "3 schemes". Pass `plural` unless it merely adds an s."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {plural or noun + 's'}"
