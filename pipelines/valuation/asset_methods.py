"""An asset valuation method with its settings, ready to work on a history and record its figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from fundline.models.assets.catalogue import ASSET_METHODS, AssetMethod, defaults_of
from fundline.models.assets.history import Working, Year
from fundline.models.assets.holdings import Securities
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.settings.asset_values import AssetValueSettings
from fundline.pipelines.settings.cited import Cited


@dataclass(frozen=True)
class Evidence:
    """What some methods need beside the history. Each raises `Lacks` if it is not there."""

    securities: Callable[[], Securities]
    share_index: Callable[[date], Term]


@dataclass(frozen=True)
class ChosenMethod:
    code: str
    interest: Term | None  # unless its settings give one
    cited: Cited | None = None
    key: str = ""  # of its settings, if it has any
    copy: int = 1  # a study may have one method at several settings

    @property
    def label(self) -> str:
        return self.code if self.copy == 1 else f"{self.code}-{self.copy}"

    @property
    def method(self) -> AssetMethod:
        return ASSET_METHODS[self.code]

    @property
    def settings(self) -> AssetValueSettings:
        return self.cited.value(self.key) if self.cited else AssetValueSettings(method=self.code)

    @property
    def source(self) -> Source:
        inputs = {"settings": self.cited.source(self.key)} if self.cited else {}
        return Source(f"asset valuation method {self.code}", self.method.name, inputs=inputs)

    def setting(self, name: str) -> Any:
        settings = self.settings
        if self.cited and (given := getattr(settings, name)) is not None:
            key = f"{self.key}.{name}"
            if isinstance(given, dict):
                return {each: self.cited.term(f"{key}.{each}").named(f"{name}[{each}]") for each in given}
            return given if isinstance(given, str | bool) else self.cited.term(key)
        if name == "interest":
            return self.interest and self.interest.named(name)
        usual = defaults_of(self.code, settings.base).get(name)
        if usual is None or isinstance(usual, str | bool):
            return usual
        return Term.naming(name, Source(f"{name} of method {self.code}, by default", str(usual)), usual)

    def working(self, years: Sequence[Year], evidence: Evidence, record: Recorder, scenario: str) -> Working:
        def figure(measure: str, term: Term, year: Year) -> Term:
            # A shock's working has the same date as that before it.
            return replace(record, date=year.date, scenario=scenario + ", shocked" * (not year.length))(measure, term)

        return Working(list(years), self.setting, figure, evidence.securities, evidence.share_index)

    def values(self, work: Working) -> list[Term]:
        """Not yet recorded. Each rests on all the method's settings, with the reason for any judgement."""
        method = {"method": self.source}
        return [replace(value, inputs={**value.inputs, **method}) for value in self.method.values(work)]
