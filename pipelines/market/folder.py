"""A workspace's market folder, with the firm's decisions on it."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from fundline.checks.findings import Refusal
from fundline.pipelines.intake import Intake
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.readers.waivers import MarketDecider
from fundline.pipelines.settings.decisions import FILE
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_model import read_toml
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace


def market_of(workspace: Workspace, firm: FirmSettings, intake: Intake, more: Sequence[InputFile] = ()) -> Observations:
    """As it would be with `more` files in it."""

    def kept(path: Path) -> InputFile:
        return intake.keep(intake.open(path, workspace.name_of(path)))

    files, decisions = [*map(kept, workspace.market_files()), *more], workspace.root / FILE
    decider = MarketDecider(kept(decisions) if intake.has(decisions) else None)
    return Observations(files, firm, intake, partial(_home_currency, workspace), decider)


def _home_currency(workspace: Workspace) -> str:
    """The one that every scheme is in, or else sterling."""
    currencies = set()
    for scheme in workspace.schemes():
        try:
            currencies.add(
                str(read_toml(InputFile.read(workspace.scheme(scheme) / "scheme.toml")).get("currency", "GBP"))
            )
        except Refusal:
            continue
        if "GBP" in currencies or len(currencies) > 1:
            return "GBP"
    return currencies.pop() if currencies else "GBP"
