"""An input file as it stood when it was read: its name, its bytes, their hash, and their text."""

import codecs
import hashlib
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import Citation
from fundline.pipelines.workspace.size_limits import refuse_if_too_large

_MORTALITY_TABLE_TITLE = re.compile(r"[A-Z]+\d[A-Z\d_]*")  # S1PMA, S3PFA_L, PA92, AM92 or ELT17
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_ENCODING_FOR_BYTE_ORDER_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UNDECODABLE = "\ufffd"  # what Python puts in place of bytes that it cannot decode
_DECODED_NON_ASCII = re.compile(r"[^\x00-\x7f\ufffd]")  # such as £ or é
_STRAY_BYTE_ORDER_MARK = "\ufeff"
_END_OF_FILE_MARK = "\x1a"  # written by old Windows programs


@dataclass(frozen=True, eq=False)
class InputFile:
    """A file's bytes. They are read once, so that what is archived, hashed and parsed is always the same."""

    name: str  # what messages and audit trails call the file: usually its path within the firm's folder
    data: bytes

    @classmethod
    def read(cls, path: Path, name: str | None = None) -> "InputFile":
        """Reads a file from disk. Raises a `Refusal` if it is missing, unreadable or too large."""
        name = name or str(path)
        try:
            refuse_if_too_large(name, bytes=path.stat().st_size)
            return cls(name, path.read_bytes())
        except FileNotFoundError:
            remedy = "Add it, or correct the path."
            if _MORTALITY_TABLE_TITLE.fullmatch(path.name):
                remedy += " A published mortality table is named by its number at mort.soa.org,"
                remedy += ' such as "soa:2386" for S1PMA.'
            raise Refusal(Finding("there is no such file", remedy, name)) from None
        except OSError as error:
            remedy = "Check that it is a file you may read, and close any program that holds it."
            raise Refusal(Finding(f"cannot be read ({error.strerror})", remedy, name)) from None

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    def cite(self, location: str) -> Citation:
        """A reference to a place in this exact version of the file, such as "rows 2-40", for a figure's audit trail."""
        return Citation(self.name, self.sha256, location)

    def text(self) -> str:
        """The file as text, in whichever encoding it seems to have."""
        text, _ = self.decoded(encoding=None)
        return text

    def decoded(self, encoding: str | None) -> tuple[str, bool]:
        """Returns the file as text with plain line ends, and whether its encoding had to be guessed.

        A byte-order mark, which is a few special bytes at the start of the file, decides the encoding. A file without
        one is read in the `encoding` that the user has stated, if any. Otherwise the file is taken to be UTF-8, and a
        guess is made only if it is not valid UTF-8.
        """
        marked_encoding = _encoding_from_byte_order_mark(self.data)
        # A zero among the first two bytes means UTF-16 without its mark, and the zero's position gives the byte order.
        if not marked_encoding and not encoding and b"\0" in self.data[:2]:
            encoding = "utf-16-be" if self.data[0] == 0 else "utf-16-le"

        is_guessed = False
        try:
            text = self.data.decode(marked_encoding or encoding or "utf-8")
        except UnicodeError:
            may_guess = not encoding and marked_encoding in (None, "utf-8-sig")
            if not may_guess:
                raise self._not_text(encoding) from None
            text = _decoded_by_guess(self.data)
            is_guessed = True
        if "\0" in text:
            raise self._not_text(encoding)

        text = text.replace("\r\n", "\n").replace("\r", "\n")
        return text.replace(_STRAY_BYTE_ORDER_MARK, "").rstrip(_END_OF_FILE_MARK), is_guessed

    def _not_text(self, encoding: str | None) -> Refusal:
        problem = f"is not readable text in {encoding}" if encoding else "is not readable text"
        return Refusal(Finding(problem, "Save it again as UTF-8.", self.name))


def _encoding_from_byte_order_mark(data: bytes) -> str | None:
    for mark, encoding in _ENCODING_FOR_BYTE_ORDER_MARK.items():
        if data.startswith(mark):
            return encoding
    return None


def _decoded_by_guess(data: bytes) -> str:
    """Decodes bytes that are not valid UTF-8 as Western European Windows text, unless they are mostly good UTF-8.

    UTF-8 with a stray byte would be garbled throughout if it were read as Windows text.
    """
    as_utf8 = data.decode("utf-8-sig", errors="replace")
    is_mostly_utf8 = len(_DECODED_NON_ASCII.findall(as_utf8)) > as_utf8.count(_UNDECODABLE)
    return as_utf8 if is_mostly_utf8 else data.decode("cp1252", errors="replace")
