"""Joins an asset valuation method to its settings, so that it can value a fund's history and record its figures.

An asset valuation method, such as smoothing, gives a value other than market value. The methods themselves are in
`models.assets.catalogue`, each under a code such as "IV.a". A history is a list of `FundYear`s: the fund's accounts at
successive dates. Both the monthly valuation and the study of asset methods use this module.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from fundline.models.assets.catalogue import ASSET_METHODS, AssetMethod, default_settings
from fundline.models.assets.history import FundYear, MethodContext
from fundline.models.assets.holdings import Securities
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.settings.asset_values import AssetValueSettings
from fundline.pipelines.settings.cited import CitedSettings


@dataclass(frozen=True)
class Evidence:
    """The data that some methods need beside the history. Each function raises an error if its data is missing."""

    securities: Callable[[], Securities]  # the fund's individual holdings, and its transactions in them
    share_index: Callable[[date], Term]  # the level of a share price index at a date


@dataclass(frozen=True)
class ChosenMethod:
    """An asset valuation method, with the settings that were chosen for it or else its defaults."""

    code: str
    interest: Term | None  # the valuation rate of interest, to use unless the method's settings give one
    cited: CitedSettings | None = None  # the file that holds the method's settings, if it has any
    key: str = ""  # where those settings are in the file
    copy_number: int = 1  # a study may have one method at several settings, which are numbered from 1

    @property
    def label(self) -> str:
        """The method's code, with a number to tell it from earlier copies: "IV.a", and then "IV.a-2"."""
        return self.code if self.copy_number == 1 else f"{self.code}-{self.copy_number}"

    @property
    def method(self) -> AssetMethod:
        return ASSET_METHODS[self.code]

    @property
    def settings(self) -> AssetValueSettings:
        return self.cited.value(self.key) if self.cited else AssetValueSettings(method=self.code)

    @property
    def source(self) -> Source:
        """The source that a figure cites for the method and all of its settings."""
        inputs = {"settings": self.cited.source(self.key)} if self.cited else {}
        return Source(f"asset valuation method {self.code}", self.method.name, inputs=inputs)

    def setting(self, name: str) -> Any:
        """One of the method's parameters: as the settings give it, or else its default, or else None.

        A number comes as a `Term` that cites where it was set, and a table as a dict of terms. A word or a flag comes
        as it is.
        """
        value = getattr(self.settings, name) if self.cited else None
        if self.cited is None or value is None:
            return self._default_setting(name)
        if isinstance(value, str | bool):
            return value
        key = f"{self.key}.{name}"
        if isinstance(value, dict):
            return {entry: self.cited.term(f"{key}.{entry}").named(f"{name}[{entry}]") for entry in value}
        return self.cited.term(key)

    def _default_setting(self, name: str) -> Any:
        if name == "interest":
            return self.interest.named(name) if self.interest else None
        default = default_settings(self.code, self.settings.base).get(name)
        if default is None or isinstance(default, str | bool):
            return default
        return Term.naming(name, Source(f"{name} of method {self.code}, by default", str(default)), default)

    def working(self, years: Sequence[FundYear], evidence: Evidence, record: Recorder, scenario: str) -> MethodContext:
        """Gathers all that the method needs to value a history.

        The method's figures are dated at the year that they belong to. They are labelled with `scenario`, which marks
        them as working that can be traced but is not listed among the results.
        """

        def record_for_year(measure: str, term: Term, year: FundYear) -> Term:
            # A shock is a year of no length. It has the same date as the year before, so it needs another label.
            label = scenario if year.length else f"{scenario}, shocked"
            return replace(record, date=year.date, scenario=label)(measure, term)

        return MethodContext(list(years), self.setting, record_for_year, evidence.securities, evidence.share_index)

    def values(self, work: MethodContext) -> list[Term]:
        """Runs the method, and returns its value of the assets for each year, not yet recorded as a figure.

        Each value cites all of the method's settings, including the reason given for any judgement.
        """
        source = self.source
        return [replace(value, inputs={**value.inputs, "method": source}) for value in self.method.values(work)]
