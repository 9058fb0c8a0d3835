"""A workspace's data, as one run sees it."""

from functools import cache, cached_property

from fundline.pipelines.firm.workers import Workers
from fundline.pipelines.market.figures import Market
from fundline.pipelines.market.folder import market_of
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.market.reliance import Reliance
from fundline.pipelines.progress import say
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.settings.document import read_settings
from fundline.pipelines.settings.firm import Firm
from fundline.pipelines.store.archive import Archive
from fundline.pipelines.store.layout import Store
from fundline.pipelines.valuation.folder import SchemeFolder
from fundline.pipelines.valuation.records import Records
from fundline.pipelines.workspace import Workspace


def firm_file(workspace: Workspace) -> InputFile:
    return InputFile.read(workspace.root / "fundline.toml", "fundline.toml")


class FirmData:
    """The run holds the store's lock. A copy sent to a worker has the same settings and market, whatever changes."""

    def __init__(self, workspace: Workspace, store: Store, file: InputFile | None = None) -> None:
        self.workspace, self.store, self.archive = workspace, store, Archive(store)
        self.file = self.archive.keep(file or firm_file(workspace))
        self.firm = read_settings(self.file, Firm)
        self._market = cache(lambda currency: Market(self.observations, currency))

    def __reduce__(self) -> tuple[object, ...]:
        return FirmData, (self.workspace, self.store, self.file), {"observations": self.observations}

    @cached_property
    def observations(self) -> Observations:
        say("Reading and checking market data")
        return market_of(self.workspace, self.firm, self.archive)

    @cached_property
    def reliance(self) -> Reliance:
        return Reliance(self.observations)

    def workers(self) -> Workers["FirmData"]:
        return Workers(self, self.store, self.firm.compute)

    def records(self, scheme: str) -> Records:
        settings = self.workspace.scheme(scheme) / "scheme.toml"
        folder = SchemeFolder(settings, self.archive, self.workspace.name_of, scheme, self.file)
        return Records(self.workspace, folder, self._market)
