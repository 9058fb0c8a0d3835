"""Tells from a file's content what kind of file it is. Its name is no guide: a web page is often named .xls.

Each kind that Fundline cannot read has its own name and remedy, so that a sound PDF is never said to be damaged.
"""

import io
import re
import zipfile
from dataclasses import dataclass

from fundline.checks.findings import Finding


@dataclass(frozen=True)
class Format:
    """A kind of file."""

    name: str  # as it is written after "is", such as "a PDF"
    remedy: str | None = None  # None for a format that Fundline reads
    may_hold_table: bool = True  # false of a file that is only for people to read, such as a letter

    @property
    def is_readable(self) -> bool:
        return self.remedy is None

    def finding(self, file: str) -> Finding:
        """The error for a file of this kind, when a table is wanted from it."""
        return Finding(f"cannot be opened as a table: it is {self.name}", self.remedy or _ASK_FOR_TABLE, file)


_ASK_FOR_TABLE = "Ask its sender for the figures as a workbook or as CSV."
_UNPACK = "Unpack it, and put the files that it holds in its place."

TEXT = Format("text")
XLSX = Format("an Excel workbook")
XLSB = Format("an Excel binary workbook")
XLS = Format("an Excel 97-2003 workbook")
XML_WORKBOOK = Format("an Excel 2003 XML workbook")
ODS = Format("an OpenDocument spreadsheet")
HTML = Format("a web page with a table")
WEB_ARCHIVE = Format("a single-file web page")
PARQUET = Format("a Parquet file")
ZIP = Format("a zip")
GZIP = Format("a gzip file")

DAMAGED = Format("damaged or cut short", "Download or save it again, or ask its sender for another copy.")
ENCRYPTED_WORKBOOK = Format(
    "an encrypted workbook or document", "Open it with its password, and save a copy that has no password."
)
ENCRYPTED_ZIP = Format("an encrypted zip", "Unzip it with its password, and put the files that it holds in its place.")
ENCRYPTED_FILE = Format("encrypted with PGP", "Decrypt it, and put the result in its place.")
OTHER_ARCHIVE = Format("an archive of a kind that Fundline does not unpack", _UNPACK)
INNER_ARCHIVE = Format("an archive inside another", _UNPACK)
NUMBERS = Format("an Apple Numbers, Pages or Keynote file", "In Numbers, choose File, Export To, Excel.")
DATABASE = Format("a database", "Export the table from it as CSV.")
JSON = Format("JSON", "Ask its sender for CSV. If it was downloaded, check that it is not the server's error message.")
XML = Format("XML that is not a workbook", _ASK_FOR_TABLE)
FIXED_WIDTH = Format(
    "fixed-width text, with no separator between its columns",
    "Ask its sender for CSV. Or import it into Excel as fixed width, with the ids as text, and save it as a workbook.",
)

PDF = Format("a PDF", _ASK_FOR_TABLE, may_hold_table=False)
WORD = Format("a Word document", _ASK_FOR_TABLE, may_hold_table=False)
OTHER_DOCUMENT = Format("a document or a presentation", _ASK_FOR_TABLE, may_hold_table=False)
PICTURE = Format("a picture", _ASK_FOR_TABLE, may_hold_table=False)
EMAIL = Format("an e-mail", "Save its attachment, and put that in its place.", may_hold_table=False)
ZIP_OF_DOCUMENTS = Format("a zip that holds no workbook or CSV file", _ASK_FOR_TABLE, may_hold_table=False)
WEB_PAGE = Format(
    "a web page with no table",
    "Download it again, since a page that asks you to sign in may have been saved in its place. "
    "If Excel opens it, save it from there as a workbook.",
    may_hold_table=False,
)

ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")  # the second is that of an empty zip
_COMPOUND_SIGNATURE = b"\xd0\xcf\x11\xe0"  # the container of Microsoft's older files, and of its encrypted ones
_FORMAT_FOR_FIRST_BYTES = {
    rb"PAR1": PARQUET,
    rb"\x1f\x8b": GZIP,
    rb"\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00\x00": XLS,  # the earliest kinds, which have no container
    rb"\s*%PDF-": PDF,
    rb"\{\\rtf": WORD,
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": PICTURE,
    rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar[\x00 ]": OTHER_ARCHIVE,
    rb"SQLite format 3|\x00\x01\x00\x00Standard (Jet|ACE) DB": DATABASE,
    rb"-----BEGIN PGP MESSAGE|\x85[\x01\x02].\x03": ENCRYPTED_FILE,
}
_FORMAT_FOR_STREAM = {
    "encryptedpackage": ENCRYPTED_WORKBOOK,
    "workbook": XLS,
    "book": XLS,
    "worddocument": WORD,
    "powerpoint document": OTHER_DOCUMENT,
    "__properties_version1.0": EMAIL,
}
_FORMAT_FOR_PART = {
    "xl/workbook.xml": XLSX,
    "xl/workbook.bin": XLSB,
    "word/document.xml": WORD,
    "ppt/presentation.xml": OTHER_DOCUMENT,
    "index/document.iwa": NUMBERS,
}
_DOCUMENT_SUFFIXES = (".pdf", ".doc", ".docx", ".rtf", ".ppt", ".pptx", ".png", ".jpg", ".jpeg", ".msg", ".eml")
# What macOS, Windows and Office leave beside a user's files.
_LITTER = re.compile(r"(^|/)(__MACOSX/|\._|~\$|\.~lock\.|\.DS_Store$|Thumbs\.db$|desktop\.ini$)")

_SAMPLE_BYTES = 20_000
_HTML_START = re.compile(r"<(!doctype html|html|head|body|meta|style|table|div|h[1-6]|p|form|script|title)[\s>]")
_TABLE_AFTER_TITLE = re.compile(r"[^<,;|\t]*(<[^>]*>[^<]*){0,10}<table[\s>]")
_JSON_START = re.compile(r'\{\s*["}]|\[\s*(\{|\[\s*["\d]|\]\s*$)')
_MAIL_HEADER = re.compile(r"^(mime-version|received|message-id|from|to|subject): ", re.MULTILINE)


def format_of(data: bytes) -> Format:
    """The kind of file that has these bytes. Anything that is not recognised is taken to be text."""
    if data.startswith(ZIP_SIGNATURES):
        return _format_of_zip(data)
    if data.startswith(_COMPOUND_SIGNATURE):
        return _format_of_compound_file(data)
    for first_bytes, file_format in _FORMAT_FOR_FIRST_BYTES.items():
        if re.match(first_bytes, data[:_SAMPLE_BYTES], re.DOTALL):
            return file_format
    return _format_of_text(data)


def is_plain_zip(data: bytes) -> bool:
    """Whether the bytes are a zip of files. Workbooks and Word documents are zips too, but are not plain ones."""
    return format_of(data) in (ZIP, ZIP_OF_DOCUMENTS)


def files_in(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files that someone put in a zip, without its folders or what their computer added."""
    return [entry for entry in archive.infolist() if not entry.is_dir() and not _LITTER.search(entry.filename)]


def is_encrypted(entry: zipfile.ZipInfo) -> bool:
    return bool(entry.flag_bits & 1)


def _format_of_zip(data: bytes) -> Format:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        files = files_in(archive)
        if files and all(is_encrypted(entry) for entry in files):
            return ENCRYPTED_ZIP
        names = [entry.filename.lower().replace("\\", "/") for entry in files]
        if "mimetype" in names or ("content.xml" in names and "meta-inf/manifest.xml" in names):
            return _format_of_open_document(archive)
    except Exception:  # zipfile fails on damaged files in too many ways to list
        return DAMAGED
    for part, file_format in _FORMAT_FOR_PART.items():
        if part in names:
            return file_format
    if "[content_types].xml" in names:
        is_workbook = any("workbook" in name or name.startswith("xl/") for name in names)
        return XLSX if is_workbook else OTHER_DOCUMENT
    return ZIP_OF_DOCUMENTS if all(name.endswith(_DOCUMENT_SUFFIXES) for name in names) else ZIP


def _format_of_open_document(archive: zipfile.ZipFile) -> Format:
    def start_of(name: str) -> bytes:
        return archive.open(name).read(_SAMPLE_BYTES) if name in archive.namelist() else b""

    manifest = start_of("META-INF/manifest.xml")
    if b"opendocument.spreadsheet" not in start_of("mimetype") + manifest:
        return OTHER_DOCUMENT
    return ENCRYPTED_WORKBOOK if b"encryption-data" in manifest else ODS


def _format_of_compound_file(data: bytes) -> Format:
    """Goes by the streams at the top of the file. Those further down may belong to something that is embedded in it."""
    from xlrd.compdoc import CompDoc

    try:
        entries = CompDoc(data, logfile=io.StringIO()).dirlist
        streams = {entries[child].name.lower() for child in entries[0].children}
    except Exception:
        return DAMAGED
    for stream, file_format in _FORMAT_FOR_STREAM.items():
        if stream in streams:
            return file_format
    return OTHER_DOCUMENT


def _format_of_text(data: bytes) -> Format:
    # Only ASCII matters here. Dropping the other bytes, and zeros, leaves it legible in any encoding.
    start = data[:_SAMPLE_BYTES].replace(b"\0", b"").decode("ascii", errors="ignore").lower().lstrip()
    if start.startswith("<") or _TABLE_AFTER_TITLE.match(start):
        return _format_of_markup(start, data)
    if _JSON_START.match(start):
        return JSON
    mail_headers = set(_MAIL_HEADER.findall(start))
    if "mime-version" in mail_headers and "content-type: " in start:
        is_sent = bool(mail_headers & {"received", "message-id", "to"})
        return EMAIL if is_sent else WEB_ARCHIVE
    return FIXED_WIDTH if _is_fixed_width(start) else TEXT


def _format_of_markup(start: str, data: bytes) -> Format:
    # A web page that Excel has saved may mention workbooks too, so it is looked for in what comes before any.
    workbook = re.search(r"<(\w+:)?workbook[\s>]", start)
    if _HTML_START.search(start[: workbook.start()] if workbook else start) and not _is_other_xml(start):
        has_cells = re.search(rb"<\0*t\0*[dh]\0*[\s>]", data, re.IGNORECASE)
        return HTML if has_cells and b"<frameset" not in data else WEB_PAGE  # frames' tables are in other files
    if workbook:
        return XML_WORKBOOK
    # A CSV file may start with a bracket too, as in <TICKER>,<DATE>,<CLOSE>.
    return XML if start.startswith("<?xml") or "</" in start else TEXT


def _is_other_xml(start: str) -> bool:
    """Whether text is XML of another kind than a web page, though it may have an element named `table` or `title`."""
    return start.startswith("<?xml") and "<html" not in start and not re.search(r"<t[dh][\s>]", start)


def _is_fixed_width(start: str) -> bool:
    """Whether most lines are records that hold a year or an amount, and are laid out by spaces and no separator."""
    lines = [line for line in start.splitlines()[:100] if line.strip()]
    records = []
    for line in lines:
        without_thousands = re.sub(r"(?<=\d),(?=\d{3}\b)", "", line)
        without_names = re.sub(r"(?<=[a-z]), (?=[a-z])", " ", without_thousands)  # as in "Smith, J"
        if re.search(r"\d{4}", without_names) and not re.search(r"[,;\t|]", without_names):
            records.append(line)
    if len(records) < 2 or 2 * len(records) <= len(lines):
        return False
    lines_above = lines[: lines.index(records[0])]
    if lines_above and re.search(r"\S,\S|[;\t|]", lines_above[-1]):  # the headings have separators
        return False
    has_gaps = all(re.search(r"\S {2,}\S", record) for record in records)
    widths = {len(record) for record in records}
    return has_gaps or (len(widths) == 1 and min(widths) >= 30 and not any("," in record for record in records))
