"""Values a scheme again from the archived copies of a past run's files, with the same code that a run uses.

The *archive* is the copy of every input file that is kept in the *store*, Fundline's folder of published results. A
`ValuationInputs` lists the files that one valuation used. An *intake* is the object through which a valuation opens its
files, and the one used here takes them from the archive. A *reading* is the table parsed from one file.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from fundline.pipelines.audit.archived import ArchivedIntake, Checksums, ValuationInputs
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.monthly.value_batch import ValueDates, value_months
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.readers.waivers import MarketDecider
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.settings import decisions
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.store.paths import Store
from fundline.pipelines.valuation.outcome import Outcome
from fundline.pipelines.workspace.input_file import InputFile

FIRM_SETTINGS_FILE = "fundline.toml"

# These bound the memory that is needed to replay many runs.
_SHARED_DATA_KEPT = 6  # versions of the firm's settings and market data
_SCHEME_READINGS_KEPT = 64  # tables read from schemes' files


@dataclass(frozen=True)
class SharedData:
    """The firm's settings and the market data, as one run saw them."""

    settings: InputFile
    observations: Observations
    market: Callable[[str], Market]  # gives the market of a currency


class Replayed(NamedTuple):
    """The result of valuing a scheme again."""

    outcomes: list[Outcome]  # one for each month asked for: its figures, or the errors that held it back
    files_read: Checksums  # the scheme's own files that the valuation opened


class Replay:
    """Values schemes again from one store's archive, reusing what it has already read."""

    def __init__(self, store: Store) -> None:
        self.store = store
        remember_recent_results = lru_cache(maxsize=_SHARED_DATA_KEPT)
        self._cached_shared_data = remember_recent_results(self._read_shared_data)
        self._market_readings: dict[str, Reading | None] = {}
        self._scheme_readings: dict[str, Reading | None] = {}

    def __reduce__(self) -> tuple[object, ...]:
        """Tells Python's pickle module to give a worker process a new `Replay` of the same store, with empty caches."""
        return Replay, (self.store,)

    def shared_data(self, inputs: ValuationInputs) -> SharedData:
        return self._cached_shared_data(tuple(inputs.shared_files.items()), inputs.home_currency)

    def scheme_data(self, scheme: str, inputs: ValuationInputs) -> SchemeData:
        """The scheme's checked data, read from the files that `inputs` lists."""
        return self._open_scheme(scheme, inputs, self._scheme_intake(inputs))

    def value(
        self, scheme: str, inputs: ValuationInputs, months: Iterable[date], value: ValueDates = value_months
    ) -> Replayed:
        """Values the scheme for each month. Errors in the data are not raised, but are returned in the outcomes.

        Pass `value` to value the dates in another way, as for daily estimates.
        """
        with isolated(scheme) as refusals:
            intake = self._scheme_intake(inputs)
            scheme_data = self._open_scheme(scheme, inputs, intake)
            outcomes = list(value(scheme_data, self.shared_data(inputs).observations, months))
            return Replayed(outcomes, intake.files_opened)
        # This is reached only if the block above raised, in which case `refusals` says why.
        return Replayed([Outcome(scheme, month, tuple(refusals)) for month in months], files_read={})

    def _scheme_intake(self, inputs: ValuationInputs) -> ArchivedIntake:
        if len(self._scheme_readings) > _SCHEME_READINGS_KEPT:
            self._scheme_readings.clear()
        return ArchivedIntake(self.store, inputs.scheme_files, self._scheme_readings)

    def _open_scheme(self, scheme: str, inputs: ValuationInputs, intake: ArchivedIntake) -> SchemeData:
        shared = self.shared_data(inputs)
        workspace = intake.workspace
        settings_path = workspace.scheme_folder(scheme) / "scheme.toml"
        folder = SchemeFolder(settings_path, intake, name_of=workspace.name_of, scheme=scheme, firm=shared.settings)
        return SchemeData(workspace, folder, shared.market)

    def _read_shared_data(self, checksums: tuple[tuple[str, str], ...], home_currency: str) -> SharedData:
        """Reads the shared files. Their names and checksums come as pairs, since a dict cannot be a cache's key."""
        # Successive runs share most of their market files, so up to two runs' worth of readings are kept.
        if len(self._market_readings) > 2 * len(checksums):
            self._market_readings.clear()
        intake = ArchivedIntake(self.store, dict(checksums), self._market_readings)
        files = {name: intake.open(Path(), name) for name, _ in checksums}  # the archive needs only a name, not a path
        settings = files.pop(FIRM_SETTINGS_FILE)
        # The decider applies the firm's corrections to the market data, and its waivers of checks.
        decider = MarketDecider(files.pop(decisions.DECISIONS_FILE, None))
        market_files = list(files.values())
        firm = read_settings(settings, FirmSettings)
        observations = Observations(market_files, firm, intake, lambda: home_currency, decider)
        return SharedData(settings, observations, market=cache(lambda currency: Market(observations, currency)))


class ArchivedFirmData(FirmData):
    """A firm's data as one study saw it, with every file taken from the archive. It writes nothing to the store."""

    def __init__(self, replay: Replay, inputs: ValuationInputs) -> None:
        self._replay = replay
        self._inputs = inputs
        intake = ArchivedIntake(replay.store, inputs.all_files, readings={})
        self.store = replay.store
        self.workspace = intake.workspace
        self.archive = intake  # type: ignore[assignment]  # a study uses only the methods that every intake has
        self.settings_file = intake.open(Path(), FIRM_SETTINGS_FILE)
        self.firm = read_settings(self.settings_file, FirmSettings)
        self.market = cache(self._make_market)

    @cached_property
    def observations(self) -> Observations:
        return self._replay.shared_data(self._inputs).observations
