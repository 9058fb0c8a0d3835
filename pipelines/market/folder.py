"""Opens the market folder of a workspace (a firm's folder), with the corrections and waivers in its decisions.toml."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from fundline.checks.findings import Refusal
from fundline.checks.suites import MARKET_SUITES
from fundline.pipelines.intake import Intake
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.readers.waivers import MarketDecider
from fundline.pipelines.settings.decisions import DECISIONS_FILE
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_toml
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace


def read_market_folder(
    workspace: Workspace, firm: FirmSettings, intake: Intake, extra_files: Sequence[InputFile] = ()
) -> Observations:
    """Read and check every file in the workspace's market folder, against the firm's own expectations too.

    Files are opened through the `intake`, which in a monthly run keeps a copy of each. `extra_files` are read as if
    they were in the folder too, so that a download can be tried before it is saved there.
    """

    def open_and_keep(path: Path) -> InputFile:
        return intake.keep(intake.open(path, workspace.name_of(path)))

    files = [open_and_keep(path) for path in (*workspace.market_files(), *workspace.expectation_files(workspace.root))]
    decisions_path = workspace.root / DECISIONS_FILE
    decisions = open_and_keep(decisions_path) if intake.has(decisions_path) else None
    with intake.keeping_results(() if extra_files else MARKET_SUITES):  # a download on trial may not be kept
        return Observations(
            [*files, *extra_files],
            firm,
            intake,
            default_currency=partial(_home_currency, workspace),
            decider=MarketDecider(decisions),
        )


def _home_currency(workspace: Workspace) -> str:
    """Return the currency that all the schemes share, or sterling if they differ. Unreadable schemes are left out."""
    currencies = set()
    for scheme in workspace.schemes():
        try:
            settings = read_toml(InputFile.read(workspace.scheme_folder(scheme) / "scheme.toml"))
        except Refusal:
            continue
        currencies.add(str(settings.get("currency", "GBP")))
        if "GBP" in currencies or len(currencies) > 1:
            return "GBP"
    return currencies.pop() if currencies else "GBP"
