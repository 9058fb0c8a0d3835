"""A firm's house style: the name, colour, logo and templates with which its reports are made."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from fundline.models.lineage.nodes import content_id
from fundline.reports.canvas import ACCENT
from fundline.reports.documents import FirmTemplates, built_in_templates

# Contrast and luminance are as the Web Content Accessibility Guidelines (WCAG 2) define them.
_LEAST_CONTRAST = 4.5  # for text
_LUMINANCE_WEIGHTS = (0.2126, 0.7152, 0.0722)  # of red, green and blue
_DARKENING_STEP = 0.95
_STYLE_OR_SCRIPT = re.compile(r"<(style|script|link)\b|(?<!report)\.css\b", re.IGNORECASE)

# Whether PDF and Word files end with an appendix of the figures' ids. True leaves out compact pages, such as the
# funding update, and "all" does not.
Appendix = bool | Literal["all"]


class Logo(NamedTuple):
    file_name: str  # the name by which a report's Markdown refers to the logo, such as "logo.png"
    data: bytes


@dataclass(frozen=True)
class HouseStyle:
    """A firm's style. The defaults are Fundline's own."""

    name: str | None = None  # the firm's name
    invented: bool = False  # whether the reports must say that their data is invented
    colour: str = ACCENT  # as "#rrggbb"
    logo: Logo | None = None
    templates: FirmTemplates = ()
    appendix: Appendix = False

    @cached_property
    def text_colour(self) -> str:
        """The firm's colour, darkened if need be until text in it is easy to read on white."""
        channels = list(bytes.fromhex(self.colour.removeprefix("#")))  # red, green and blue, from 0 to 255
        while _contrast_with_white(channels) < _LEAST_CONTRAST:
            channels = [int(channel * _DARKENING_STEP) for channel in channels]
        return "#" + bytes(channels).hex()

    @cached_property
    def style_hash(self) -> str:
        """A hash of the whole style. A page that was made with a different hash is out of date."""
        logo = self.logo.data.hex() if self.logo else None
        return content_id(self.name, self.invented, self.colour, logo, self.templates, self.appendix)

    @cached_property
    def has_own_styles(self) -> bool:
        """Whether the firm has a style sheet of its own, or a template that may bring styles or scripts into a page."""
        return any(name.endswith(".css") or _STYLE_OR_SCRIPT.search(text) for name, text in self.templates)

    def style_file(self, name: str) -> bytes:
        """A file such as report.css, the firm's own or else Fundline's, with the firm's colours put into it."""
        text = dict(self.templates).get(name) or built_in_templates()[name]
        return text.replace("FIRM_COLOUR", self.colour).replace("TEXT_COLOUR", self.text_colour).encode()


def _contrast_with_white(channels: list[int]) -> float:
    """The contrast ratio of a colour against white, from 1 for white itself to 21 for black."""
    luminance = sum(weight * _linear(channel) for weight, channel in zip(_LUMINANCE_WEIGHTS, channels, strict=True))
    return 1.05 / (luminance + 0.05)


def _linear(channel: int) -> float:
    """The intensity of light, from 0 to 1, for which an sRGB channel's value from 0 to 255 stands."""
    if channel <= 10:
        return channel / 255 / 12.92
    return float(((channel / 255 + 0.055) / 1.055) ** 2.4)
