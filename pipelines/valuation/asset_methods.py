"""Joins an asset valuation method to its settings, so that it can value a fund's history and record its figures.

An asset valuation method, such as smoothing, gives a value other than market value. The methods themselves are in
`models.assets.catalogue`, each under a code such as "IV.a". A history is a list of `FundYear`s: the fund's accounts at
successive dates. Both the monthly valuation and the study of asset methods use this module.

A `Term` is a number that carries its formula and inputs. A `Recorder` makes a term into a figure, which is stored so
that a user can trace it. The trace ends at `Source`s, each of which cites a setting or a place in a file.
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
    cited: CitedSettings | None = None  # the settings file, or None if the method takes all its defaults
    key: str = ""  # the dotted key of the method's table in that file, such as "bases.smoothed.asset_value"
    copy_number: int = 1  # a study may have one method at several settings, which are numbered from 1

    @property
    def label(self) -> str:
        """The method's code, with a number added for each copy after the first: "IV.a", and then "IV.a-2"."""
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
        """One of the method's parameters: the value in the settings, or else the default, or else None.

        A number is returned as a `Term` that cites where it was set, and a table as a dict of terms. Text and
        true-or-false values are returned unchanged.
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

        Each figure that the method records is dated at the end of its own year. The figures are labelled with
        `scenario`, which marks them as intermediate results: they can be traced, but are not listed.
        """

        def record_for_year(measure: str, term: Term, year: FundYear) -> Term:
            # A stress adds a year of no length, whose date is that of the year before. So it needs its own label.
            label = scenario if year.length else f"{scenario}, shocked"
            record_at_year_end = replace(record, date=year.date, scenario=label)
            return record_at_year_end(measure, term)

        return MethodContext(list(years), self.setting, record_for_year, evidence.securities, evidence.share_index)

    def values(self, context: MethodContext) -> list[Term]:
        """Runs the method, and returns its value of the assets for each year, not yet recorded as a figure.

        Each value cites all of the method's settings, including the reason given for any judgement.
        """
        source = self.source
        return [replace(value, inputs={**value.inputs, "method": source}) for value in self.method.values(context)]
