"""A workspace's data, as one run sees it."""

from functools import cache, cached_property

from fundline.pipelines.market.folder import market_of
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.market.usage_digest import MarketUsage
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_model import read_settings
from fundline.pipelines.store.archive import Archive
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say


def firm_file(workspace: Workspace) -> InputFile:
    return InputFile.read(workspace.root / "fundline.toml", "fundline.toml")


class FirmData:
    """The run holds the store's lock. A copy sent to a worker has the same settings and market, whatever changes."""

    def __init__(self, workspace: Workspace, store: Store, file: InputFile | None = None) -> None:
        self.workspace, self.store, self.archive = workspace, store, Archive(store)
        self.file = self.archive.keep(file or firm_file(workspace))
        self.firm = read_settings(self.file, FirmSettings)
        self._market = cache(lambda currency: Market(self.observations, currency))

    def __reduce__(self) -> tuple[object, ...]:
        return FirmData, (self.workspace, self.store, self.file), {"observations": self.observations}

    @cached_property
    def observations(self) -> Observations:
        say("Reading and checking market data")
        return market_of(self.workspace, self.firm, self.archive)

    @cached_property
    def reliance(self) -> MarketUsage:
        return MarketUsage(self.observations)

    def workers(self) -> Workers["FirmData"]:
        return Workers(self, self.store, self.firm.compute)

    def records(self, scheme: str) -> SchemeData:
        settings = self.workspace.scheme(scheme) / "scheme.toml"
        folder = SchemeFolder(settings, self.archive, self.workspace.name_of, scheme, self.file)
        return SchemeData(self.workspace, folder, self._market)
