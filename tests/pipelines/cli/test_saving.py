"""CSV files that people open in Excel."""

import codecs
import csv
import io

import openpyxl
import polars as pl
import pytest

from fundline.checks.findings import Finding
from fundline.pipelines.cli.administrator_queries import write_queries
from fundline.pipelines.cli.saving import excel_would_change_ids, save
from fundline.pipelines.workspace.paths import Workspace

TABLE = pl.DataFrame({"member_id": ["007", "Zoë"], "value": ["£1,200", "=1+1"]})
PLAIN = 'member_id,value\n007,"£1,200"\nZoë,\'=1+1\n'


def test_only_a_csv_file_that_needs_a_byte_order_mark_has_one(tmp_path, capsys):
    save(TABLE, tmp_path / "people.csv")
    assert (tmp_path / "people.csv").read_bytes() == codecs.BOM_UTF8 + PLAIN.encode()
    assert "save it as .xlsx" in capsys.readouterr().err
    save(TABLE, tmp_path / "programs.txt")
    assert (tmp_path / "programs.txt").read_bytes() == PLAIN.encode()
    save(pl.DataFrame({"member_id": ["A1"]}), tmp_path / "ascii.csv")
    assert (tmp_path / "ascii.csv").read_bytes() == b"member_id\nA1\n"
    save(TABLE, None)
    assert capsys.readouterr() == (PLAIN, "")


@pytest.mark.parametrize("member_id", ["007", "1E5", "1234567890123456", "12-3", "1/2", "MAR12", "12.10"])
def test_ids_that_excel_changes(member_id):
    assert excel_would_change_ids(pl.DataFrame({"member_id": [member_id, None]}))


def test_ids_that_excel_leaves_alone():
    assert not excel_would_change_ids(pl.DataFrame({"member_id": ["7", "0", "A007", "E5", "MARY", "AB123456C", None]}))


def test_queries_about_ids_that_excel_changes_come_as_a_workbook_too(tmp_path):
    (tmp_path / "fundline.toml").write_text('name = "Invented"')

    def write(member_id):
        place = {"file": "schemes/one/members/2021-12-31.csv", "rows": (2, 3)}
        finding = Finding("is odd", "Check.", **place, values=("£1", "=1+1"), members=(member_id, "Zoë"), count=2)
        return write_queries(Workspace(tmp_path), "one", [finding])

    path = write("007")
    queries = list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig"))))
    assert [(query["member_id"], query["value"]) for query in queries] == [("007", "£1"), ("Zoë", "'=1+1")]
    copy = tmp_path / "queries/one-queries-1.xlsx"
    sheet = openpyxl.load_workbook(copy).active
    assert (sheet["A2"].value, sheet["F3"].value, sheet["F3"].data_type) == ("007", "=1+1", "s")

    copy.write_bytes(b"with replies")
    assert write("007") == path and copy.read_bytes() == b"with replies"
    assert write("A7").name == "queries-2.csv" and list(tmp_path.rglob("*.xlsx")) == [copy]
