"""How PDF and Word lay out a page: columns, page breaks, states, wide tables, the footer and the appendix."""

import io
import re
import shutil
from datetime import date

import docx
import pytest
from docx.text.run import Run

from fundline.reports.derivations import Derivation
from fundline.reports.figures import PublishedFigure
from fundline.reports.formats import Renderer
from fundline.reports.house import HouseStyle
from fundline.reports.render import Engine
from support.printed import needs_writer, pages_of, word_as_pdf

DAY = date(2022, 2, 28)
LEVEL = PublishedFigure("0123456789abcdef0123", DAY, "gilts", "funding_level", None, 0.932, "ratio", False, None)
DERIVATIONS = {LEVEL.id: Derivation("funding_level", "93.20%", "one", None, "assets / liability", None, [], 0)}
HEADINGS = ["Scheme", "Membership", "Commutation", "Discontinuance", "Retrenchment", "Contributions", "Amortisation"]
HEADINGS += ["Smoothness", "Predictiveness", "Conservatism"]
TEMPLATE = """\
---
pagetitle: Funding update
lang: en-GB
---

::::: {.KIND}
# Invented Scheme

::: {.signed}
[Signed by The Scheme Actuary]{.standing}
:::

:::: {.tiles}
::: {.tile .bad}
[{{ level }}]{.headline} Funding level
:::
::: {.tile}
[{{ level }}]{.headline} As planned

A second paragraph
:::
::::

:::: {.side-by-side}
::: {.side .wider}
## Leftmost

| Trigger | State |
|:--|--:|
| Floor | [Breached at {{ level }}]{.bad} |
| Hedging | [Close]{.watch}(just) |
| Data | [Within]{.good} |
:::
::: {.side}
## Rightmost

{{ plots.lines("The funding level in one month", {"Funding level": [level]}, small=true) }}
:::
::::

:::: {.answers}
{% for question in ["How well funded?", "On course?", "Any breach?"] %}
::: {.answer}
{{ question }}
:::
{% endfor %}
::::

::: {.page-break}
:::

## Overleaf

|{% for heading in headings %} {{ heading }} |{% endfor +%}
|{% for heading in headings %}--:|{% endfor +%}
|{% for heading in headings %} {{ level }} |{% endfor +%}

{{ plots.bars("The funding level as a bar", {"Gilts": level}) }}
:::::
"""
needs_quarto = pytest.mark.skipif(not shutil.which("quarto"), reason="Quarto is not on the PATH")


def rendered(format, kind="compact", appendix=False, engine="embedded"):
    house = HouseStyle(templates=(("trial.qmd", TEMPLATE.replace("KIND", kind)),), appendix=appendix)
    renderer = Renderer(house, Engine.choose(engine))
    return renderer.render(format, renderer.make_source("trial", DAY, level=LEVEL, headings=HEADINGS), DERIVATIONS)


@pytest.mark.parametrize("engine", ["embedded", pytest.param("quarto", marks=needs_quarto)])
@pytest.mark.parametrize("format", ["pdf", pytest.param("docx", marks=needs_writer)])
def test_a_compact_page_has_its_columns_its_break_its_footer_and_whole_words(format, engine, tmp_path):
    file = rendered(format, engine=engine)
    pdf = file if format == "pdf" else word_as_pdf(file, tmp_path)
    first, second = pages_of(pdf)
    assert re.search(r"Leftmost +Rightmost", first) and "A second paragraph" in " ".join(first.split())
    assert "Overleaf" in second and [heading for heading in HEADINGS if heading not in second] == []
    for number, page in enumerate((first, second), start=1):
        footer = "".join(page.strip().splitlines()[-1].split())
        assert footer == f"InventedScheme.Fundingupdate.SignedbyTheSchemeActuary{number}of2"


@pytest.mark.parametrize("appendix", [False, "all"])
def test_a_breach_is_red_in_word_even_where_its_number_is_a_link(appendix):
    document = docx.Document(io.BytesIO(rendered("docx", appendix=appendix)))
    (cell,) = document.element.xpath("//w:p[contains(., 'Breached at')]")
    runs = [Run(run, document) for run in cell.xpath(".//w:r")]
    assert "".join(run.text for run in runs) == "Breached at 93.2%"
    assert {str(run.style.font.color.rgb) for run in runs} == {"A3261B"}
    assert cell.xpath("w:pPr/w:jc/@w:val") == ["right"]  # although its table is within another


@pytest.mark.parametrize(
    ("kind", "appendix", "is_listed"),
    [("full", False, False), ("full", True, True), ("compact", True, False), ("compact", "all", True)],
)
def test_ids_are_listed_only_when_asked_for(kind, appendix, is_listed):
    text = "".join(pages_of(rendered("pdf", kind, appendix)))
    assert (LEVEL.id in text) == is_listed
