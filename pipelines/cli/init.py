"""`fundline init` makes a new workspace: a folder with commented settings and one example scheme to fill in."""

from argparse import Namespace
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.settings.skeleton import SCHEMAS, skeleton
from fundline.pipelines.workspace.shell import shell_command

_NEXT_STEPS = """\
Made a workspace in {folder}. Next:

1. Put your firm's name in fundline.toml.
2. Rename schemes/example, and replace the placeholders in its scheme.toml.
3. List its assets in assets.csv, in rows such as 2021-12-31,equities,1500000
4. Save its extract in members/, named for its date (2021-12-31.csv), with the headings
   member_id,status,sex,date_of_birth,date_joined,date_left,salary,pension_pre97,pension_post97,pension_post09
5. Put the Bank of England's nominal and real curve workbooks in market/, with the ONS's CPI (D7BT) and RPI (CHAW).
   If equities are held, later months also need a date,series,value file of equity_total_return_index.

At any point, this says what is still missing and what to run:
    {status}
And this goes through it step by step, with where to find the market data:
    fundline manual first-valuation"""


def execute(arguments: Namespace) -> int:
    folder: Path = arguments.folder
    scheme_folder = folder / "schemes" / "example"
    contents_by_path = {
        folder / "fundline.toml": skeleton("fundline.toml"),
        scheme_folder / "scheme.toml": skeleton("scheme.toml"),
        scheme_folder / "assets.csv": b"date,asset_class,market_value\n",
    }
    for schema_file in SCHEMAS.values():
        contents_by_path[folder / schema_file] = skeleton(schema_file)

    if folder.is_file():
        raise Refusal(Finding("is a file, and is left as it is", "Name a folder.", str(folder)))
    for path in contents_by_path:
        if path.exists():
            remedy = "Choose a new folder. To add a scheme to a workspace, copy a folder in its schemes/."
            raise Refusal(Finding("is already there, and is left as it is", remedy, str(path)))

    (folder / "market").mkdir(parents=True, exist_ok=True)
    (scheme_folder / "members").mkdir(parents=True, exist_ok=True)
    for path, contents in contents_by_path.items():
        path.write_bytes(contents)
    print(_NEXT_STEPS.format(folder=folder, status=shell_command(folder, "status")))
    return 0
