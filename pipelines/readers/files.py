"""An input file as it stood when it was read."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import Citation


@dataclass(frozen=True, eq=False)
class InputFile:
    """The bytes are read once, so what is archived, hashed and parsed is always the same."""

    name: str
    data: bytes

    @classmethod
    def read(cls, path: Path, name: str | None = None) -> "InputFile":
        name = name or str(path)
        try:
            return cls(name, path.read_bytes())
        except FileNotFoundError:
            raise Refusal(Finding("there is no such file", "Add it, or correct the path.", name)) from None
        except OSError as error:
            remedy = "Check that it is a file you may read, and close any program that holds it."
            raise Refusal(Finding(f"cannot be read ({error.strerror})", remedy, name)) from None

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    def cite(self, location: str) -> Citation:
        return Citation(self.name, self.sha256, location)

    def text(self) -> str:
        """Decoded as its byte-order mark says, else as UTF-8, else as Western Windows."""
        data = self.data
        if data.startswith((b"\xff\xfe", b"\xfe\xff")):
            encodings = ["utf-16"]
        elif b"\0" in data[:2]:
            encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
        else:
            encodings = ["utf-8-sig", "cp1252"]
        for encoding in encodings:
            try:
                text = data.decode(encoding)
            except UnicodeDecodeError:
                continue
            if "\0" not in text:
                return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        raise Refusal(Finding("is not readable text", "Save it again as UTF-8.", self.name))
