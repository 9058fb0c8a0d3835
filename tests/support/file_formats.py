"""Small files in formats that no library writes, each made from its specification."""

import io
import zipfile
from struct import pack


def zipped(entries):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in entries.items():
            archive.writestr(name, data)
    return saved.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def ods(tables, styles=""):
    prefixes = {"office": "office", "table": "table", "text": "text", "style": "style", "number": "datastyle"}
    namespaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for prefix, name in prefixes.items()
    )
    content = (
        f"<office:document-content {namespaces}><office:automatic-styles>{styles}</office:automatic-styles>"
        f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def xml_workbook(content):
    namespace = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'\n<?xml version="1.0"?>\n<Workbook xmlns="{namespace}" xmlns:ss="{namespace}">{content}</Workbook>'.encode()
    )


def web_page(rows):
    lines = ["<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows]
    return f"<html><body><table>{''.join(lines)}</table></body></html>"


def _record(record_type, content=b""):
    def packed(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + packed(number >> 7)

    return packed(record_type) + packed(len(content)) + content


def _text(text):
    return pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(rows, *, epoch=1900, hidden_rows=(), merged=()):
    """A workbook of one sheet, Data. A cell is text, "#N/A", None, or a number with its format, as in (7, "000")."""
    formats = sorted({cell[1] for row in rows for cell in row if isinstance(cell, tuple)})
    styles = _record(278) + _record(615, pack("<I", len(formats)))
    styles += b"".join(_record(44, pack("<H", 164 + index) + _text(code)) for index, code in enumerate(formats))
    styles += _record(616) + _record(617, pack("<I", len(formats) + 1))
    for number in [0, *range(164, 164 + len(formats))]:
        styles += _record(47, pack("<HH", 0, number) + bytes(12))
    styles += _record(618) + _record(279)

    sheet = _record(129) + _record(148, pack("<IIII", 0, len(rows) - 1, 0, max(map(len, rows)) - 1)) + _record(145)
    for position, row in enumerate(rows):
        sheet += _record(0, pack("<IIHBBBI", position, 0, 300, 0, 16 * (position in hidden_rows), 0, 0))
        for column, cell in enumerate(row):
            if isinstance(cell, tuple):
                sheet += _record(5, pack("<IId", column, 1 + formats.index(cell[1]), cell[0]))
            elif cell == "#N/A":
                sheet += _record(3, pack("<IIB", column, 0, 42))
            elif cell:
                sheet += _record(6, pack("<II", column, 0) + _text(cell))
    sheet += _record(146)
    for top, left, bottom, right in merged:
        sheet += _record(176, pack("<IIII", top, bottom, left, right))
    sheet += _record(130)

    book = _record(131) + _record(153, pack("<II", epoch == 1904, 0) + _text("")) + _record(143)
    book += _record(156, pack("<II", 0, 1) + _text("rId1") + _text("Data")) + _record(144)
    book += _record(157, bytes(26)) + _record(132)

    def links(kind, target):
        return (
            '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
            f'<Relationship Id="rId1" Target="{target}" '
            f'Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}"/></Relationships>'
        )

    return zipped(
        {
            "_rels/.rels": links("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": links("worksheet", "worksheets/sheet1.bin"),
            "xl/styles.bin": styles,
            "xl/worksheets/sheet1.bin": sheet,
        }
    )


def compound_file(stream):
    """Microsoft's older container, holding one empty stream of this name."""
    free, end, fat = 0xFFFFFFFF, 0xFFFFFFFE, 0xFFFFFFFD

    def entry(name, kind, child):
        name = (name + "\0").encode("utf-16-le")
        links = pack("<HBBIII", len(name), kind, 1, free, free, child)
        return name.ljust(64, b"\0") + links + bytes(36) + pack("<IQ", end, 0)

    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + pack("<5H", 62, 3, 0xFFFE, 9, 6) + bytes(10)
    header += pack("<9I", 1, 1, 0, 4096, end, 0, end, 0, 0)
    directory = entry("Root Entry", 5, 1) + entry(stream, 2, free)
    return header.ljust(512, b"\xff") + pack("<II", fat, end).ljust(512, b"\xff") + directory.ljust(512, b"\0")


def marked_as_encrypted(data, entries=-1):
    """A zip whose directory says that its first so many files, or all of them, need a password."""
    start = b"PK\x01\x02"
    first, *listed = data.split(start)
    count = len(listed) if entries < 0 else entries
    marked = [entry[:4] + bytes([entry[4] | 1]) + entry[5:] for entry in listed[:count]]
    return start.join([first, *marked, *listed[count:]])
