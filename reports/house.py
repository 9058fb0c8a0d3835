"""The firm's own look."""

from dataclasses import dataclass
from functools import cached_property

from fundline.models.lineage.nodes import content_id
from fundline.reports.canvas import ACCENT
from fundline.reports.documents import Overrides, built_in

_CONTRAST = 4.5  # the least with which WCAG lets text stand on white


@dataclass(frozen=True)
class HouseStyle:
    name: str | None = None
    invented: bool = False
    colour: str = ACCENT
    logo: tuple[str, bytes] | None = None  # the name under which a page refers to it, and the picture
    overrides: Overrides = ()

    @cached_property
    def text_colour(self) -> str:
        """Its colour, darkened if need be."""
        channels = [int(self.colour[at : at + 2], 16) for at in (1, 3, 5)]
        while 1.05 / (_luminance(channels) + 0.05) < _CONTRAST:
            channels = [int(each * 0.95) for each in channels]
        return "#" + bytes(channels).hex()

    @cached_property
    def digest(self) -> str:
        return content_id(self.name, self.invented, self.colour, self.logo and self.logo[1].hex(), self.overrides)

    def file(self, name: str) -> str:
        """A style sheet, or the like, in its colours."""
        text = dict(self.overrides).get(name) or built_in()[name]
        return text.replace("FIRM_COLOUR", self.colour).replace("TEXT_COLOUR", self.text_colour)


def _luminance(channels: list[int]) -> float:
    linear = (each / 255 / 12.92 if each <= 10 else ((each / 255 + 0.055) / 1.055) ** 2.4 for each in channels)
    return float(sum(weight * each for weight, each in zip((0.2126, 0.7152, 0.0722), linear, strict=True)))
