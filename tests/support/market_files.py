"""Reads invented market files as a [[files]] table describes them, and follows the remedies that they get."""

import tomllib

from fundline.checks.findings import Refusal
from fundline.pipelines.publishers.observed import observation_errors
from fundline.pipelines.publishers.recognise import read_market_file
from fundline.pipelines.settings.firm import MarketFile
from fundline.pipelines.workspace.input_file import InputFile
from support.remedies import settings_in


class MarketRead:
    """What a file gives: its `values` by date or its `rates` by date and term, and any `error` and `remarks`."""

    def __init__(self, data, settings="", uses=None, *added):
        self._given = data, settings, uses
        file = InputFile("file", data.encode() if isinstance(data, str) else data)
        table = {"match": "*"}
        for text in (settings, *added):
            table = _laid_over(table, tomllib.loads(text))
        self.rows, self.remarks = [], ""
        try:
            self.reading = read_market_file(file, MarketFile.model_validate(table), uses or {})
        except Refusal as refusal:
            faults = refusal.findings
        else:
            faults = list(observation_errors(self.reading, file)) if self.reading else []
            if self.reading:
                self.rows = self.reading.frame.filter(self.reading.frame["problem"].is_null()).to_dicts()
                self.remarks = "\n".join(finding.message() for finding in self.reading.warnings)
        self.error = "\n".join(finding.message() for finding in faults)

    @property
    def values(self):
        assert not self.error, self.error
        return {str(row["date"]): row["value"] for row in self.rows}

    @property
    def series(self):
        assert not self.error, self.error
        return {row["series"]: row["value"] for row in self.rows}

    @property
    def rates(self):
        assert not self.error, self.error
        return {(str(row["date"]), round(row["term"], 6)): row["rate"] for row in self.rows}

    @property
    def currencies(self):
        return {row["currency"] for row in self.rows}

    def with_remedy(self):
        """The file read again, with the settings that its error or its remarks quote."""
        lines = settings_in(self.error or self.remarks)
        assert lines, self.error or self.remarks
        return MarketRead(*self._given, *lines)


def _laid_over(old, new):
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _laid_over(old.get(key), value) for key, value in new.items()}
    return new
