"""fundline demo"""

from argparse import Namespace
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.cli.run import summarise
from fundline.pipelines.demo.firm import FIRM, MONTHS, invent_firm
from fundline.pipelines.orchestration.launch import run_months
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say


def execute(arguments: Namespace) -> int:
    folder = arguments.folder or (arguments.workspace if arguments.workspace != Path() else Path("fundline-demo"))
    settings = folder / "fundline.toml"
    if settings.is_file() and FIRM.splitlines()[0].encode() in settings.read_bytes():
        say(f"Running the demonstration in {folder} again, with its files as they are")
    elif folder.exists() and any(folder.iterdir()):
        raise Refusal(Finding("is not empty, and is left as it is", "Name a new folder.", str(folder)))
    else:
        say(f"Inventing three schemes and three years of market data in {folder}")
        invent_firm(folder)
    workspace = Workspace.at(folder)
    # Reports only for the last month: Quarto would take a quarter of an hour over them all.
    history = run_months(workspace, MONTHS[0], MONTHS[-2], [], reports=False)
    if not all(attempt.published for attempt in history.attempts):
        return summarise(history, arguments.json)
    latest = run_months(workspace, MONTHS[-1], MONTHS[-1], [], reports=True)
    latest.attempts[:0], latest.changed[:0] = history.attempts, history.changed
    say("All of this data is invented.")
    return summarise(latest, arguments.json)
