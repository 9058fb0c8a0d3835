"""Writes a scheme's invented asset statements to a folder, and says what Fundline makes of them."""

from datetime import date

import pytest

from fundline.checks.findings import Refusal, errors
from fundline.pipelines.intake import Intake
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.statement_files import statement_files
from fundline.pipelines.schemes.statements import read_statements
from fundline.pipelines.workspace.paths import Workspace
from support.files import workbook
from support.workspaces import SCHEME

HEAD = "date,asset_class,market_value\n"
DECEMBER = date(2021, 12, 31)
WHOLE = {"equities": 400_000, "cash": 250_000}


def listed(*rows):
    """A statement in Fundline's own layout. Each row is text, such as "2021-12-31,cash,100"."""
    return HEAD + "".join(f"{row}\n" for row in rows)


class Sent:
    """A scheme with some files. A file is text, or for a workbook the rows of each sheet."""

    def __init__(self, root, files, settings=""):
        self.workspace = Workspace(root)
        self.folder = root / "schemes" / "one"
        self.settings = self.folder / "scheme.toml"
        for name, content in {"scheme.toml": f"{SCHEME}\n[files.assets]\n{settings}\n", **files}.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(workbook(**content) if isinstance(content, dict) else content.encode())

    def statements(self):
        folder = SchemeFolder(self.settings, Intake(), self.workspace.name_of, "one")
        files = folder.assumptions.scheme_settings.files
        return read_statements(statement_files(self.workspace, "one", files), folder)

    def at(self, day=DECEMBER):
        try:
            return self.statements().at(day)
        except Refusal as refusal:
            pytest.fail("\n".join(finding.message() for finding in refusal.findings), pytrace=False)

    def holdings(self, day=DECEMBER):
        return {name: value.value for name, value in self.at(day).holdings.items()}

    def remarks(self, day=DECEMBER):
        return "\n".join(finding.message() for finding in self.at(day).warnings)

    def refusal(self, day=DECEMBER):
        with pytest.raises(Refusal) as refused:
            self.statements().at(day)
        return "\n".join(finding.message() for finding in errors(refused.value.findings))
