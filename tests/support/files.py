"""Files as people save them."""

import io
from datetime import datetime

from openpyxl import Workbook

from support.workspaces import fundline


def read(tmp_path, data, *options):
    (tmp_path / "file").write_bytes(data)
    return fundline("read", tmp_path / "file", *options)


def workbook(epoch=1900, **sheets):
    book = Workbook()
    if epoch == 1904:
        book.epoch = datetime(1904, 1, 1)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()
