"""An input file as it stood when it was read."""

import codecs
import hashlib
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import Citation
from fundline.pipelines.workspace.size_limits import within_limits

# As mortality tables are titled: S1PMA, S3PFA_L, PA92, AM92 or ELT17.
_TITLE = re.compile(r"[A-Z]+\d[A-Z\d_]*")
_BY_NUMBER = ' A published mortality table is named by its number at mort.soa.org, such as "soa:2386" for S1PMA.'
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@dataclass(frozen=True, eq=False)
class InputFile:
    """The bytes are read once, so what is archived, hashed and parsed is always the same."""

    name: str
    data: bytes

    @classmethod
    def read(cls, path: Path, name: str | None = None) -> "InputFile":
        name = name or str(path)
        try:
            within_limits(name, bytes=path.stat().st_size)
            return cls(name, path.read_bytes())
        except FileNotFoundError:
            remedy = "Add it, or correct the path." + _BY_NUMBER * bool(_TITLE.fullmatch(path.name))
            raise Refusal(Finding("there is no such file", remedy, name)) from None
        except OSError as error:
            remedy = "Check that it is a file you may read, and close any program that holds it."
            raise Refusal(Finding(f"cannot be read ({error.strerror})", remedy, name)) from None

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    def cite(self, location: str) -> Citation:
        return Citation(self.name, self.sha256, location)

    def text(self) -> str:
        return self.decoded(None)[0]

    def decoded(self, encoding: str | None) -> tuple[str, bool]:
        """By its byte-order mark or `encoding`, else as UTF-8, else as Western Windows; and whether that is a guess."""
        data, guessed = self.data, False
        marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
        if not marked and not encoding and b"\0" in data[:2]:
            encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
        try:
            text = data.decode(marked or encoding or "utf-8")
        except UnicodeError:
            # UTF-8 with a stray byte would be garbled throughout as Western Windows.
            text, guessed = data.decode("utf-8-sig", errors="replace"), True
            if encoding or marked not in (None, "utf-8-sig"):
                text = "\0"
            elif len(re.findall(r"[^\x00-\x7f\ufffd]", text)) <= text.count("\ufffd"):
                text = data.decode("cp1252", errors="replace")
        if "\0" in text:
            problem = f"is not readable text{f' in {encoding}' if encoding else ''}"
            raise Refusal(Finding(problem, "Save it again as UTF-8.", self.name))
        return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a"), guessed
