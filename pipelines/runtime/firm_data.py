"""A workspace's data as one run sees it: the firm's settings, the checked market data, and the way to each scheme."""

from functools import cache, cached_property

from fundline.pipelines.market.folder import read_market_folder
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.market.usage_digest import MarketUsage
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.store.archive import Archive
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say


def firm_file(workspace: Workspace) -> InputFile:
    """Reads the firm's settings file, fundline.toml."""
    return InputFile.read(workspace.root / "fundline.toml", "fundline.toml")


class FirmData:
    """The inputs of one run. Each file that is read through this is also copied to the store's archive.

    The firm's settings and the market data are read once. A copy of this object that is sent to a worker carries both
    with it, so every worker uses the same ones even if the files change. The caller holds the store's lock.
    """

    def __init__(self, workspace: Workspace, store: Store, settings_file: InputFile | None = None) -> None:
        """Pass `settings_file` to use a fundline.toml that has already been read."""
        self.workspace = workspace
        self.store = store
        self.archive = Archive(store)
        self.settings_file = self.archive.keep(settings_file or firm_file(workspace))
        self.firm = read_settings(self.settings_file, FirmSettings)
        self._market_for_currency = cache(lambda currency: Market(self.observations, currency))

    def __reduce__(self) -> tuple[object, ...]:
        """Tells pickle to make a worker's copy from the same settings file, and to hand it the market data."""
        return FirmData, (self.workspace, self.store, self.settings_file), {"observations": self.observations}

    @cached_property
    def observations(self) -> Observations:
        """The market data, which is read and checked when it is first needed."""
        say("Reading and checking market data")
        return read_market_folder(self.workspace, self.firm, self.archive)

    @cached_property
    def market_usage(self) -> MarketUsage:
        """Hashes the market data that a valuation used, and tells whether an earlier valuation's data has changed."""
        return MarketUsage(self.observations)

    def workers(self) -> Workers["FirmData"]:
        """The workers that the firm's [compute] settings ask for, to be used in a `with` statement."""
        return Workers(self, self.store, self.firm.compute)

    def scheme_data(self, scheme: str) -> SchemeData:
        """One scheme's data, which is read and checked as each part of it is asked for."""
        settings_path = self.workspace.scheme_folder(scheme) / "scheme.toml"
        folder = SchemeFolder(settings_path, self.archive, self.workspace.name_of, scheme, self.settings_file)
        return SchemeData(self.workspace, folder, self._market_for_currency)
