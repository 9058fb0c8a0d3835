"""Maps invented files, and values them with the settings that are printed."""

import tomllib
from datetime import date

from fundline.pipelines import api
from support.files import workbook
from support.schemes import LEVEL, RATES, write_scheme
from support.workspaces import fundline

AT = date(2021, 12, 31)


def saved(folder, content, name="file"):
    """Saves text as a CSV file, or a dictionary of sheets as a workbook."""
    path = folder / f"{name}.{'csv' if isinstance(content, str) else 'xlsx'}"
    path.write_bytes(content.encode() if isinstance(content, str) else workbook(**content))
    return path


class Mapped:
    """What `fundline map` says of a file, in a scheme that has these tranches."""

    def __init__(self, folder, content, tranches=("main",), name="file", options=("--date", AT)):
        self.file = saved(folder, content, name)
        self.settings = None
        if tranches:
            benefits = {"retirement_age": 65, "accrual": "1/60", "spouse_fraction": 0.5}
            benefits |= {"tranches": dict.fromkeys(tranches, LEVEL), "accruing_tranche": tranches[-1]}
            self.settings = write_scheme(folder, benefits)
            self._own_settings = self.settings.read_text()
            options = (*options, "--scheme", self.settings)
        self.json = fundline("map", self.file, "--json", *options).json
        self.toml = self.json["toml"]
        self.document = tomllib.loads(self.toml)

    def certainty(self, *key):
        return next(entry["certainty"] for entry in self.json["settings"] if tuple(entry["key"]) == key)

    def totals(self, measure, by="status"):
        return {row[by]: row[measure] for row in self.json["totals"]}

    def paste(self, toml=None):
        self.settings.write_text(self._own_settings + (self.toml if toml is None else toml), encoding="utf-8")

    def liability(self, toml=None, file=None):
        """The liability with the output, or other TOML, added to the scheme's settings."""
        self.paste(toml)
        return api.Valuation(api.Scheme(self.settings), file or self.file, AT).on(**RATES).liability
