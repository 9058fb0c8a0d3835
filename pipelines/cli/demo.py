"""`fundline demo`: invents a firm with three schemes, runs its three years of history, and reports the last month."""

from argparse import Namespace
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.cli.run import summarise
from fundline.pipelines.demo.firm import FIRM_SETTINGS, MONTHS, invent_firm
from fundline.pipelines.orchestration.launch import run_months
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say


def execute(arguments: Namespace) -> int:
    """Writes the invented input files, unless the folder already has them, and runs them. Returns the exit status."""
    folder = _chosen_folder(arguments)
    if _holds_the_demo(folder):
        say(f"Running the demonstration in {folder} again, with its files as they are")
    elif folder.exists() and any(folder.iterdir()):
        raise Refusal(Finding("is not empty, and is left as it is", "Name a new folder.", str(folder)))
    else:
        say(f"Inventing three schemes and three years of market data in {folder}")
        invent_firm(folder)

    workspace = Workspace.at(folder)
    # Only the last month has reports, since Quarto, which renders them, would take a quarter of an hour over all the
    # months.
    history = run_months(workspace, MONTHS[0], MONTHS[-2], schemes=[], reports=False)
    if history.figures.publication.held_back:  # errors in the data stopped some month from being published
        return summarise(workspace, history, arguments.json)
    last_month = run_months(workspace, MONTHS[-1], MONTHS[-1], schemes=[], reports=True)
    say("All of this data is invented.")
    return summarise(workspace, last_month, arguments.json, earlier_run=history)


def _chosen_folder(arguments: Namespace) -> Path:
    """The folder that the user named, directly or with --workspace; otherwise fundline-demo."""
    if arguments.folder:
        return Path(arguments.folder)
    if arguments.workspace != Path():
        return Path(arguments.workspace)
    return Path("fundline-demo")


def _holds_the_demo(folder: Path) -> bool:
    """Whether a folder's fundline.toml has the first line of the demonstration's own settings."""
    settings = folder / "fundline.toml"
    first_line = FIRM_SETTINGS.splitlines()[0]
    return settings.is_file() and first_line.encode() in settings.read_bytes()
