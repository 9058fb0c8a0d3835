"""PDF, Word and Excel, and the firm's own look."""

import re
import shutil
from urllib.parse import unquote, urldefrag

import docx
import openpyxl
import pytest
from pypdf import PdfReader

from fundline.reports.house import HouseStyle
from support.pages import Page
from support.workspaces import edit

AWKWARD = "1. R&D <b> $5 *x* {{< env HOME >}} | [a](b) {{< `c` \\ -- #d @e"
FORMULA = "=1+1"
LOGO = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 6 3"><rect width="6" height="3" fill="#2a7f62"/></svg>'
needs_quarto = pytest.mark.skipif(not shutil.which("quarto"), reason="Quarto is not on the PATH")


def words(path):
    """Without spaces, which a PDF does not keep."""
    if path.suffix == ".html":
        text = Page(path.read_bytes()).text
    elif path.suffix == ".pdf":
        text = "".join(page.extract_text() for page in PdfReader(path).pages)
    elif path.suffix == ".docx":
        text = "".join(docx.Document(path).element.xpath("//w:t/text()"))
    else:
        cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet.iter_rows() for cell in row]
        text = "".join(str(cell.value) for cell in cells if cell.value)
    return re.sub(r"[\s\u2060]", "", text)


@pytest.mark.parametrize("engine", ["embedded", pytest.param("quarto", marks=needs_quarto)])
def test_every_format_keeps_users_text_and_cites_its_figures(firm, engine):
    settings = firm.root / "fundline.toml"
    edit(
        settings, '"embedded"', f'"{engine}"\nformats = ["pdf", "docx", "xlsx"]\nlogo = "logo.svg"\ncolour = "#2A7F62"'
    )
    firm.add_to_firm(f"commentary = '{AWKWARD}'\nscheme_commentary.'R&D #1 (a)' = {{ 2022-01 = 'Our own view' }}\n")
    edit(settings, "[reports]", "[reports]\nappendix = 'all'")
    edit(settings, '"Invented Firm"', f'"{FORMULA}"')
    (firm.root / "logo.svg").write_text(LOGO)
    edit(firm.settings, '"Invented Scheme"', f"'{AWKWARD}'")
    edit(firm.settings, "bases.gilts", f'bases."{FORMULA}"')
    firm.scheme.rename(firm.scheme.with_name("R&D #1 (a)"))
    result = firm.run("2022-01", reports=True)
    assert result.status == 0, result.err
    assert len(firm.pages()) == 4
    for name, html in firm.pages().items():
        path, page = firm.root / name, Page(html)
        assert f"rendered by {'Quarto' if engine == 'quarto' else 'the embedded Pandoc'}" in page.text
        assert "b" not in page.tags and "img" in page.tags and b"#2a7f62" in html
        assert ("Our own view" in page.text) == (path.stem != "index") and page.text.count(AWKWARD) >= 2
        files_linked = [unquote(urldefrag(link).url) for link in page.links if not link.startswith(("data:", "#"))]
        assert all((path.parent / file).is_file() for file in files_linked)
        for suffix in (".pdf", ".docx", ".xlsx"):
            text = words(path.with_suffix(suffix))
            assert AWKWARD.replace(" ", "") in text and FORMULA in text and "Figurereferences" in text
            assert [id for id in page.figures if id not in text] == []
        pictures = docx.Document(path.with_suffix(".docx")).inline_shapes
        assert len(pictures) == len(re.findall(b"chart (wide|small)", html)) + 1
    assert "'=1+1" in firm("export", "funding").out


def test_a_workbook_is_added_beside_its_page_and_superseded_with_it(rerun):
    before = rerun.pages()
    written = rerun("report", "--scheme", "one", "--format", "xlsx", "--json").json
    assert len(written) == 6 and rerun.pages() == before and not (rerun.root / "output/2022-02/index.xlsx").exists()

    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    assert rerun.run("2022-02").status == 0
    assert not list(rerun.root.glob("output/2022-02/one/*")) and list(
        rerun.root.glob("output/superseded/*/*/one/*.xlsx")
    )


def test_a_signed_page_gets_no_format_that_would_differ_from_it(rerun):
    assert rerun("sign-off", "--month", "2022-02", "--by", "An actuary").status == 0
    rerun.add_to_firm('colour = "#2a7f62"\nscheme_commentary.one = "Second thoughts"\n')
    result = rerun("report", "--format", "xlsx")
    assert result.status == 1 and "one/valuation.html: is signed off" in result.err
    assert [path.name for path in rerun.root.glob("output/**/*.xlsx")] == ["index.xlsx"]


def test_a_template_can_be_overridden_and_its_faults_are_placed(rerun):
    rerun.add_to_firm('templates = "ours"\n')
    assert "reports.templates is not a folder" in rerun("report").err
    (own := rerun.root / "ours/page.qmd").parent.mkdir()
    own.write_text('{% extends "fundline/page.qmd" %}\n{% block closing %}Signed for {{ firm }}{% endblock %}\n')
    assert rerun("report").status == 0
    pages = rerun.pages("2022-02")
    assert all("Signed for Invented Firm" in Page(html).text for html in pages.values())
    for mistake, words in (
        ("nobody", "'nobody' is undefined"),
        ("firm | length", "can print a figure"),
        ("firm.__class__", "unsafe"),
        ("%", "unexpected"),
    ):
        own.write_text('{% extends "fundline/page.qmd" %}\n{% block closing %}{{ ' + mistake + " }}{% endblock %}\n")
        result = rerun("report")
        assert result.status == 1 and "ours/page.qmd: line 2: " in result.err and words in result.err
    own.rename(own.with_name("valuatoin.qmd"))
    assert "Did you mean valuation.qmd?" in rerun("report").err and rerun.pages("2022-02") == pages
    assert "{% block closing %}" in rerun("report", "--template", "page.qmd").out


def test_a_logo_that_cannot_be_set_leaves_no_report(rerun):
    pages = rerun.pages()
    rerun.add_to_firm('logo = "logo.png"\n')
    (rerun.root / "logo.png").write_bytes(b"\x89PNG and no more")
    result = rerun("report", "--format", "pdf")
    assert result.status == 1 and "Typst failed" in result.err and "logo" in result.err
    assert rerun.pages() == pages and not list(rerun.root.glob("output/**/*.pdf*"))


def test_a_pale_colour_is_darkened_for_text():
    """WCAG's lightest grey for text on white is #767676."""
    assert [HouseStyle(colour=each).text_colour for each in ("#767676", "#777777")] == ["#767676", "#717171"]


def test_the_flag_adds_an_appendix_to_the_full_reports_and_not_to_the_update(rerun):
    assert rerun("report", "--scheme", "one", "--format", "pdf", "--appendix").status == 0
    listed = {path.stem: "Figurereferences" in words(path) for path in rerun.root.glob("output/2022-02/one/*.pdf")}
    assert listed == {"update": False, "valuation": True, "solvency": True}
