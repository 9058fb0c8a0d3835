"""Shows a formula's *working*, which is the formula with its inputs' values in place of their names."""

import re
from collections.abc import Mapping
from functools import lru_cache

# A formula in pieces. Each is either some of its text, or the position of a name among the names of its inputs.
Pieces = tuple[str | int, ...]


def filled_in(formula: str, values: Mapping[str, float]) -> str:
    """The formula with each name in `values` replaced by its value."""
    numbers = [number_in_working(value) for value in values.values()]
    pieces = split_at_names(formula, tuple(values))
    return "".join(piece if isinstance(piece, str) else numbers[piece] for piece in pieces)


@lru_cache(maxsize=4096)  # a firm's schemes share a few hundred formulas
def split_at_names(formula: str, names: tuple[str | None, ...]) -> Pieces:
    """The formula in pieces: "a / b" with the names ("b", "a") gives (1, " / ", 0). A name of None is passed over."""
    positions = {name: position for position, name in enumerate(names) if name and name in formula}
    pieces: list[str | int] = [formula]
    # Longer names go first, since a short name may be part of a longer one.
    for name in sorted(positions, key=len, reverse=True):
        new_pieces: list[str | int] = []
        for piece in pieces:
            if isinstance(piece, int) or name not in piece:
                new_pieces.append(piece)
                continue
            first_text, *later_texts = _split_at_name(piece, name)
            new_pieces.append(first_text)
            for text in later_texts:
                new_pieces += [positions[name], text]
        pieces = new_pieces
    return tuple(piece for piece in pieces if piece != "")


def _split_at_name(text: str, name: str) -> list[str]:
    """Splits at each use of the whole name: `assets`, but not `net_assets`, `assets[cash]` or `assets(...)`."""
    return re.split(rf"(?<![\w[]){re.escape(name)}(?![\w[(])", text)


def number_in_working(value: float) -> str:
    """A value to ten digits and at least the penny, in brackets if it is negative."""
    digits = f"{value:.2f}" if abs(value) >= 1e8 else f"{value:.10g}"
    return f"({digits})" if value < 0 else digits
