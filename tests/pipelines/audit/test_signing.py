"""A page says whether it is a draft or signed, and a signature is over just what the signer could read."""

import json
import re
import shutil
import signal
import sys
import zipfile
from datetime import UTC, datetime
from functools import partial

import docx
import openpyxl
import pytest
from pypdf import PdfReader

from fundline.pipelines.audit.page_integrity import check_reports
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.opening import open_store
from fundline.pipelines.store.valuation_record import ValuationRecord
from support.forked import Forked, killed_at
from support.pages import Page
from support.workspaces import REPOSITORY, Firm, edit

SIGNER = "The <b>Scheme</b> Actuary {{< env HOME >}}"
COPIES = ("pdf", "docx", "xlsx")
MONTH = ("--month", "2022-02")
# This stands in for each report's own template, since it is page.qmd that says where a report stands.
SHORT_REPORT = """\
{% extends "page.qmd" %}
{% block title %}A short report{% endblock %}
{% block body %}
# Invented
{% if scheme is defined %}

The assets are {{ scheme.figures("assets") }}.
{% endif %}
{% endblock %}
"""


def sign(firm, *options, by=SIGNER, month="2022-02"):
    return firm("sign-off", "--month", month, "--by", by, *options)


def report(firm, name="one/solvency.html", month="2022-02"):
    return firm.root / "output" / month / name


def files(firm, month="2022-02"):
    return {path: path.read_bytes() for path in firm.root.glob(f"output/{month}/**/*.*")}


def says(path, words):
    """Spaces are ignored, since a PDF does not keep them."""
    if path.suffix == ".html":
        text = Page(path.read_bytes()).text
    elif path.suffix == ".pdf":
        text = "".join(page.extract_text() for page in PdfReader(path).pages)
    elif path.suffix == ".docx":
        text = "".join(docx.Document(path).element.xpath("//w:t/text()"))
    else:
        rows = openpyxl.load_workbook(path).worksheets[0].iter_rows(values_only=True)
        text = "".join(str(cell) for row in rows for cell in row if cell)
    return words.replace(" ", "") in re.sub(r"[\s\u2060]", "", text)


def title(path):
    return re.search(r"<title>(.*?)</title>", path.read_text("utf-8"), re.DOTALL)[1]


def report_faults(firm):
    """What `verify` finds of February's reports, without the time that it takes over the figures."""
    store = open_store(firm.root)
    rows = warehouse.rows(store, "FROM history.valuations WHERE date = '2022-02-28' ORDER BY run")
    findings = [fault.finding for fault in check_reports(store, map(ValuationRecord.from_row, rows)).faults]
    return [(finding.file.removeprefix("output/2022-02/"), finding.problem) for finding in findings]


@pytest.fixture(scope="module")
def short_drafts(published, tmp_path_factory):
    firm = Firm(shutil.copytree(published.root, tmp_path_factory.mktemp("short") / "copy"))
    firm.add_to_firm('templates = "ours"\n')
    (firm.root / "ours").mkdir()
    for name in ("update", "valuation", "solvency", "index"):
        (firm.root / f"ours/{name}.qmd").write_text(SHORT_REPORT)
    assert firm("report").status == 0
    return firm


@pytest.fixture
def rerun(short_drafts, tmp_path):
    return Firm(shutil.copytree(short_drafts.root, tmp_path / "copy"))


@pytest.fixture(scope="module")
def drafted(short_drafts, tmp_path_factory):
    """February's solvency report is in every format. The others are left as HTML, to save time."""
    firm = Firm(shutil.copytree(short_drafts.root, tmp_path_factory.mktemp("drafted") / "copy"))
    for format in COPIES:
        report(firm, f"one/solvency.{format}").touch()
    report(firm).unlink()
    assert firm("report").status == 0
    return firm


@pytest.fixture(scope="module")
def signed_once(drafted, tmp_path_factory):
    firm = Firm(shutil.copytree(drafted.root, tmp_path_factory.mktemp("signed") / "copy"))
    result = sign(firm)
    assert result.status == 0 and "warning" not in result.err, result.err
    return firm


@pytest.fixture
def signed(signed_once, tmp_path):
    return Firm(shutil.copytree(signed_once.root, tmp_path / "signed"))


def test_every_format_says_draft_and_then_who_signed_it_and_when(drafted, signed_once):
    (signed_at,) = signed_once("sql", "--json", "SELECT signed_at FROM sign_offs").json
    day = datetime.fromisoformat(signed_at["signed_at"]).replace(tzinfo=UTC)
    assert {path.suffix for path in files(signed_once)} == {".html", ".pdf", ".docx", ".xlsx"}
    for path in files(drafted):
        assert says(path, "Draft. Nobody has signed this report.") and not says(path, "Signed off")
    for path in files(signed_once):
        assert says(path, f"Signed off by {SIGNER} on {day.day} {day:%B %Y}.") and not says(path, "Draft")
        assert says(path, "Purpose.") and says(path, "Limits.")
    assert Page(report(signed_once).read_bytes()).figures == Page(report(drafted).read_bytes()).figures
    assert says(report(signed_once, month="2022-01"), "Draft")
    assert signed_once("verify", *MONTH, "--json").json["reports"] == len(files(signed_once))


def test_only_a_month_rolled_forward_is_titled_as_an_estimate(published):
    for month, is_estimate in (("2021-12", False), ("2022-02", True)):
        for path in files(published, month):
            assert ("estimate" in title(path).lower()) == is_estimate
            heading = re.search(r"<h1.*?</div>", path.read_text("utf-8"), re.DOTALL)[0]
            assert ("estimate" in heading) == is_estimate
            assert says(path, "It is an estimate, rolled forward") == is_estimate


def test_a_firm_has_its_own_purpose_and_limits_and_its_own_page_cannot_lose_the_standing(rerun):
    rerun.add_to_firm('purpose = "For the <i>trustees</i>."\nlimits = "# Not for members."\n')
    (rerun.root / "ours/index.qmd").write_text("---\npagetitle: Ours\n---\n\n# Our own page\n")
    assert rerun("report").status == 0
    assert says(report(rerun), "Purpose. For the <i>trustees</i>. Limits. # Not for members.")
    assert says(report(rerun, "index.html"), "Draft.") and title(report(rerun, "index.html")) == "Ours"


def test_a_draft_that_is_out_of_date_or_altered_is_not_signed(rerun):
    before = files(rerun)
    report(rerun).write_bytes(before[report(rerun)].replace(b"Invented", b"Altered"))
    assert "solvency.html: has been altered" in sign(rerun).err
    report(rerun).write_bytes(before[report(rerun)])
    rerun.add_to_firm('scheme_commentary.one = "Words that nobody has read."\n')
    refused = sign(rerun)
    assert refused.status == 1 and "out of date" in refused.err and "fundline report --month 2022-02" in refused.err
    assert files(rerun) == before and rerun("sql", "--json", "FROM sign_offs").json == []
    assert rerun("report").status == sign(rerun).status == 0


def test_a_report_written_after_the_sign_off_does_not_claim_to_have_been_read(rerun):
    shutil.rmtree(rerun.root / "output/2022-02")
    assert "the signature is of its figures alone" in sign(rerun, by="The Actuary").err
    assert rerun("report", "--scheme", "one").status == 0
    assert says(report(rerun), "This month's figures were signed off by The Actuary".replace("'", "\u2019"))
    assert says(report(rerun), "before this report was written") and not says(report(rerun), "Signed off by")
    assert "some reports are not in output/" in sign(rerun, by="The Actuary").err
    assert says(report(rerun), "Signed off by The Actuary") and not says(report(rerun), "before this report")
    assert report_faults(rerun) == []


def test_a_scheme_is_signed_alone_and_a_second_signer_joins_the_first(rerun):
    index = report(rerun, "index.html")
    assert sign(rerun, "--scheme", "one", by="The Actuary").status == 0
    first = report(rerun).read_bytes()
    assert says(report(rerun), "Signed off by The Actuary") and says(index, "Draft")
    assert sign(rerun, by="The Reviewer").status == 0
    assert says(report(rerun), "Signed off by The Actuary") and says(report(rerun), "and by The Reviewer")
    assert says(index, "Signed off by The Reviewer") and not says(index, "The Actuary")
    (kept,) = rerun.root.glob("output/superseded/*/2022-02/one/solvency.html")
    assert kept.read_bytes() == first and report_faults(rerun) == []

    before = files(rerun)
    rerun.add_to_firm('commentary = "Second thoughts"\n')
    assert "are left as they are, without this signature" in sign(rerun, by="The Partner").err
    assert files(rerun) == before

    kept.write_bytes(report(rerun).read_bytes())
    report(rerun).write_bytes(first)
    assert [name for name, _ in report_faults(rerun)] == ["one/solvency.html"]


def test_restated_figures_are_a_draft_until_they_are_signed(signed, tmp_path):
    edit(signed.scheme / "assets.csv", "3000000.0", "3100000.0")
    old_copy = report(signed, "one/solvency.pdf").read_bytes()
    assert signed("run", *MONTH, "--restate", "Corrected").status == 0
    for path in files(signed):
        assert says(path, "Draft. Nobody has signed the restated figures.") and not says(path, SIGNER)
    assert signed("export", "audit-pack", "--scheme", "one", *MONTH, "--output", tmp_path / "pack.zip").status == 0
    assert b"nobody has signed the figures in this pack" in zipfile.ZipFile(tmp_path / "pack.zip").read("README.txt")

    report(signed, "one/solvency.pdf").write_bytes(old_copy)
    assert report_faults(signed) == [("one/solvency.pdf", "is not the report of the figures that are published for it")]
    for format in COPIES:
        report(signed, f"one/solvency.{format}").unlink()
    assert sign(signed, by="The Reviewer").status == 0
    assert all(says(path, "Signed off by The Reviewer") and not says(path, SIGNER) for path in files(signed))


def test_a_copy_that_is_altered_swapped_missing_or_planted_is_found(signed):
    pdf, word, excel = (report(signed, f"one/solvency.{format}") for format in COPIES)
    shutil.copy(pdf, report(signed, "one/valuation.pdf"))
    word.write_bytes(word.read_bytes() + b" ")
    excel.rename(report(signed, "index.xlsx"))
    pdf.unlink()
    assert sorted((name, problem[:16]) for name, problem in report_faults(signed)) == [
        ("index.xlsx", "is beside a page"),
        ("one/solvency.docx", "is not the file "),
        ("one/solvency.docx", "was signed off, "),
        ("one/solvency.pdf", "was signed off, "),
        ("one/solvency.xlsx", "was signed off, "),
        ("one/valuation.pdf", "is beside a page"),
    ]
    assert sign(signed, by="The Reviewer").status == 1


def test_a_format_added_after_signing_is_sealed_and_a_lost_page_is_made_again(signed):
    before = files(signed)
    report(signed).unlink()
    assert signed("report", "--format", "xlsx").status == 0
    assert before.items() <= files(signed).items() and report_faults(signed) == []
    added = report(signed, "index.xlsx")
    assert says(added, f"Signed off by {SIGNER}")
    added.unlink()
    assert [name for name, _ in report_faults(signed)] == ["index.xlsx"]


def test_a_pack_has_every_format_with_its_seal(signed_once, tmp_path):
    pack = tmp_path / "pack.zip"
    assert signed_once("export", "audit-pack", "--scheme", "one", *MONTH, "--output", pack).status == 0
    zipfile.ZipFile(pack).extractall(tmp_path / "pack")
    unzipped = Firm(tmp_path / "pack")
    assert sorted(files(unzipped).values()) == sorted(files(signed_once, "2022-02/one").values())
    report(unzipped, "one/solvency.pdf").write_bytes(b"another")
    faults = json.loads(unzipped("verify", "--json").out)["faults"]
    assert {fault["file"] for fault in faults} == {"output/2022-02/one/solvency.pdf"}


def test_a_held_back_months_copies_say_so_in_their_names(drafted, tmp_path):
    firm = Firm(shutil.copytree(drafted.root, tmp_path / "copy"))
    report(firm, "one/notes.docx").write_bytes(b"the user's own")
    before = files(firm)
    edit(firm.scheme / "assets.csv", "3000000.0", "three million")
    assert firm.run("2022-02").status == 1
    copies = {path.name for path in files(firm) if path.suffix != ".html"}
    assert copies == {"notes.docx", *(f"solvency-HELD-BACK.{format}" for format in COPIES)}
    edit(firm.scheme / "assets.csv", "three million", "3000000.0")
    assert firm.run("2022-02").status == 0
    assert files(firm) == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.parametrize(
    ("pattern", "is_signed"), [("rename .*store/pending$", False), ("rename .*copy/output/2022-02/index.html", True)]
)
def test_a_sign_off_that_is_killed_signs_everything_or_nothing(rerun, pattern, is_signed):
    command = ("sign-off", "-w", rerun.root, *MONTH, "--by", "The Actuary")
    status, said = Forked(*command, within=partial(killed_at, pattern)).ended()
    assert status == -signal.SIGKILL, said
    assert len(rerun("sql", "--json", "FROM sign_offs").json) == is_signed
    assert {says(path, "Signed off by The Actuary") for path in files(rerun)} == {is_signed}
    assert report_faults(rerun) == []


def test_the_first_releases_pages_are_left_alone_until_they_are_signed_again(tmp_path):
    zipfile.ZipFile(REPOSITORY / "tests/stored/format-1.zip").extractall(tmp_path)
    stored = Firm(tmp_path)
    before = files(stored, "2021-12")
    assert stored.run("2021-12", reports=True).status == 0
    assert files(stored, "2021-12") == before
    assert "say that only their figures were signed" in sign(stored, month="2021-12").err
    assert all(says(path, "before this report was written") for path in before)
    assert sorted(stored.pages("superseded").values()) == sorted(before.values())
    assert stored("verify", "--json").json["version_differences"] == []
