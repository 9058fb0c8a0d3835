"""Reads a PDF or a Word document as it is printed."""

import io
import shutil
import subprocess
from pathlib import Path

import pytest
from pypdf import PdfReader

SOFFICE = shutil.which("soffice")
_HAS_WRITER = SOFFICE and any(Path(SOFFICE).resolve().parent.glob("*swlo.*"))
needs_writer = pytest.mark.skipif(not _HAS_WRITER, reason="LibreOffice Writer is not installed")


def word_as_pdf(document, folder):
    """A Word document as LibreOffice sets it."""
    (folder / "word.docx").write_bytes(document)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    subprocess.run([SOFFICE, "--headless", profile, "--convert-to", "pdf", "word.docx"], cwd=folder, check=True)
    return (folder / "word.pdf").read_bytes()


def pages_of(pdf):
    """The text of each page, laid out in lines as it is printed."""
    pages = PdfReader(io.BytesIO(pdf)).pages
    return [page.extract_text(extraction_mode="layout").replace("\u2060", "").replace("\u00a0", " ") for page in pages]
