"""Gives one run its inputs: the firm's settings, the checked market data, and each scheme's data.

Three places are involved. The *workspace* is the firm's folder, in which users keep their input files. The *store* is
the folder store/ inside the workspace, in which Fundline keeps everything that it has read and published. The *archive*
is the part of the store that has a copy of every input file.
"""

from functools import cache, cached_property

from fundline.pipelines.market.folder import read_market_folder
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.market.usage_digest import MarketUsage
from fundline.pipelines.runtime.after_erasure import without_erased_data
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import working_on


def firm_file(workspace: Workspace) -> InputFile:
    """Reads the firm's settings file, fundline.toml."""
    return InputFile.read(workspace.root / "fundline.toml", "fundline.toml")


class FirmData:
    """The inputs of one run. Every file that is read through this object is also copied to the archive.

    The firm's settings and the market data are read once. Each worker process is sent a copy of this object that
    includes both, so all the workers use the same versions even if the files change during the run.

    Only one run may write to the store at a time, so this object must be made and used inside `store.locked()`.
    """

    def __init__(self, workspace: Workspace, store: Store, settings_file: InputFile | None = None) -> None:
        """Pass `settings_file` to use a fundline.toml that has already been read."""
        self.store = store
        self.workspace, self.archive = without_erased_data(workspace, store)
        self.settings_file = self.archive.keep(settings_file or firm_file(workspace))
        self.firm = read_settings(self.settings_file, FirmSettings)
        # The cache makes each currency's market once, and all the schemes in that currency then use it.
        self.market = cache(self._make_market)

    def __reduce__(self) -> tuple[object, ...]:
        """Tells Python's pickle module how to copy this object to a worker process.

        The worker calls `FirmData(*arguments)` and then sets the attributes given, so it does not read market/ again.
        """
        arguments = (self.workspace, self.store, self.settings_file)
        attributes = {"observations": self.observations}
        return FirmData, arguments, attributes

    @cached_property
    def observations(self) -> Observations:
        """The market data, which is read and checked when it is first needed."""
        with working_on("Reading and checking market data"):
            return read_market_folder(self.workspace, self.firm, self.archive)

    @cached_property
    def market_usage(self) -> MarketUsage:
        """Notes which market data a valuation used, and says whether an earlier valuation's data has since changed."""
        return MarketUsage(self.observations)

    def workers(self) -> Workers["FirmData"]:
        """The workers that the firm's [compute] settings ask for, to be used in a `with` statement."""
        return Workers(data=self, store=self.store, settings=self.firm.compute)

    def scheme_data(self, scheme: str) -> SchemeData:
        """One scheme's data. Each of the scheme's files is read and checked when it is first needed."""
        settings_path = self.workspace.scheme_folder(scheme) / "scheme.toml"
        folder = SchemeFolder(
            settings_path,
            intake=self.archive,  # the scheme's files are opened through the archive, which copies them
            name_of=self.workspace.name_of,
            scheme=scheme,
            firm=self.settings_file,
        )
        return SchemeData(self.workspace, folder, self.market)

    def _make_market(self, currency: str) -> Market:
        return Market(self.observations, currency)
