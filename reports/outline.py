"""Lifts the figures and charts out of a report's source before the engine reads it, and puts them into the HTML after.

What is left is the *outline*: the words and the layout, with a numbered gap for each figure and chart. It is a small
part of the source, and is much the same for every scheme.
"""

import re
from typing import NamedTuple

from fundline.reports.figures import FIGURE_MARKUP

# A chart's fence starts a line. That is tested after the fence is found, which makes the search far quicker.
_CHART = r'```(?<!.```)\{=html\}\n(?P<html><div class="chart.*\n(?:.*\n)*?)```$'
_LIFTED = re.compile(f"{_CHART}|{FIGURE_MARKUP.pattern}", re.MULTILINE)
_GAP = re.compile(r'<span class="gap">(\d+)</span>|<!--gap (\d+)-->')


class Outline(NamedTuple):
    markdown: str
    fillings: list[str]  # the HTML for each gap

    def filled(self, html: str) -> str:
        """The HTML that was made from this outline, with its gaps filled."""
        return _GAP.sub(lambda gap: self.fillings[int(gap[1] or gap[2])], html)


def outline_of(source: str, with_values: bool) -> Outline:
    """The outline of a source, or of a part of one. `with_values` keeps the unrounded values, for sorting."""
    fillings: list[str] = []

    def gap_for(lifted: re.Match[str]) -> str:
        number = len(fillings)
        if lifted["html"]:
            fillings.append(lifted["html"].rstrip())
            return f"```{{=html}}\n<!--gap {number}-->\n```"
        fillings.append(_figure_html(lifted, with_values))
        return f"[{number}]{{.gap}}"

    return Outline(_LIFTED.sub(gap_for, source), fillings)


def _figure_html(figure: re.Match[str], with_values: bool) -> str:
    classes = figure["classes"].replace(".", "").strip()
    value = f' data-value="{figure["value"]}"' if with_values else ""
    text = figure["text"].replace("\\$", "$")
    return f'<span class="{classes}" data-figure="{figure["id"]}"{value}>{text}</span>'
