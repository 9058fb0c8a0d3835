"""Reads invented sheets of any shape, and follows the remedies that they are given."""

import io
import tomllib
from datetime import date

from openpyxl import Workbook

from fundline.checks.findings import Refusal, errors
from fundline.checks.members import members_table
from fundline.models.liabilities.benefits import Benefits, Section, Tranche
from fundline.models.liabilities.indexation import Indexation
from fundline.pipelines.readers.tables import read_table
from fundline.pipelines.settings.file_layout import Layout
from fundline.pipelines.workspace.input_file import InputFile
from support.remedies import settings_in


def extract_of(*tranches, sections=(None,)):
    declared = tuple(Tranche(name, revaluation=Indexation(), increase=Indexation()) for name in tranches)
    rules = {"retirement_age": (65, 65), "tranches": declared, "accrual": 1 / 60, "accruing_tranche": tranches[-1]}
    return members_table(Benefits(tuple(Section(name=name, **rules) for name in sections)), date(2021, 12, 31))


ONE_TRANCHE = extract_of("main")
TWO_TRANCHES = extract_of("pre97", "post97")


def as_workbook(text, *merged):
    book = Workbook()
    for line in text.splitlines():
        book.active.append([cell or None for cell in line.split(",")])
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


class Outcome:
    """What becomes of a sheet, given as CSV text or as bytes, under some lines of TOML for its layout."""

    def __init__(self, data, table=ONE_TRANCHE, settings=""):
        self._given = (data, table, settings)
        file = InputFile("sent", data.encode() if isinstance(data, str) else data)
        try:
            reading = read_table(file, table, Layout.model_validate(tomllib.loads(settings)))
            self.frame, self.findings = reading.frame, reading.warnings
        except Refusal as refusal:
            self.frame, self.findings = None, refusal.findings
        self.errors = "\n".join(finding.message() for finding in errors(self.findings))
        self.warnings = "\n".join(finding.message() for finding in self.findings if finding.severity == "warning")
        self.notes = "\n".join(finding.problem for finding in self.findings if finding.severity == "note")

    def rows(self, *columns):
        assert self.frame is not None, self.errors
        return self.frame.select(columns).rows()

    def after_remedy(self):
        """The outcome once each setting that the errors quote is added, in place of any earlier one for that key."""
        data, table, settings = self._given
        quoted = [line.removeprefix(f"files.{table.name}.") for line in settings_in(self.errors)]
        assert quoted, self.errors
        by_key = {line.partition(" = ")[0]: line for line in (*settings.splitlines(), *quoted)}
        return Outcome(data, table, "\n".join(by_key.values()))
