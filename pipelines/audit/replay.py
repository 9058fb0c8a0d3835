"""Values a scheme again from the archive, with the code that a run uses."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from pathlib import Path

from fundline.pipelines.audit.archived import Inputs, Recalled
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.monthly.value_batch import outcomes
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.readers.waivers import MarketDecider
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.settings import decisions
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_model import read_settings
from fundline.pipelines.store.paths import Store
from fundline.pipelines.valuation.outcome import Outcome
from fundline.pipelines.workspace.input_file import InputFile

SETTINGS = "fundline.toml"
_MARKETS_KEPT, _READINGS_KEPT = 6, 64


@dataclass(frozen=True)
class Shared:
    settings: InputFile
    observations: Observations
    market: Callable[[str], Market]


class Replay:
    def __init__(self, store: Store) -> None:
        self.store, self._shared = store, lru_cache(_MARKETS_KEPT)(self._read_shared)
        self._market_readings: dict[str, Reading | None] = {}
        self._readings: dict[str, Reading | None] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Replay, (self.store,)

    def shared(self, inputs: Inputs) -> Shared:
        return self._shared(tuple(inputs.shared.items()), inputs.home)

    def records(self, scheme: str, inputs: Inputs) -> tuple[SchemeData, Recalled]:
        if len(self._readings) > _READINGS_KEPT:
            self._readings.clear()
        shared, intake = self.shared(inputs), Recalled(self.store, inputs.own, self._readings)
        workspace = intake.workspace
        settings = workspace.scheme(scheme) / "scheme.toml"
        folder = SchemeFolder(settings, intake, workspace.name_of, scheme, shared.settings)
        return SchemeData(workspace, folder, shared.market), intake

    def outcomes(self, scheme: str, inputs: Inputs, months: Iterable[date]) -> tuple[list[Outcome], dict[str, str]]:
        """With the scheme's own files that were read for them."""
        with isolated(scheme) as refused:
            records, intake = self.records(scheme, inputs)
            return list(outcomes(records, self.shared(inputs).observations, months)), intake.opened
        return [Outcome(scheme, month, tuple(refused)) for month in months], {}

    def _read_shared(self, files: tuple[tuple[str, str], ...], home: str) -> Shared:
        if len(self._market_readings) > 2 * len(files):
            self._market_readings.clear()
        intake = Recalled(self.store, dict(files), self._market_readings)
        market = {name: intake.open(Path(), name) for name, _ in files}
        settings, decider = market.pop(SETTINGS), MarketDecider(market.pop(decisions.FILE, None))
        observations = Observations(
            list(market.values()), read_settings(settings, FirmSettings), intake, lambda: home, decider
        )
        return Shared(settings, observations, cache(lambda currency: Market(observations, currency)))
