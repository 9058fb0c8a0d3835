"""fundline init"""

from argparse import Namespace

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.settings.skeleton import SCHEMAS, skeleton
from fundline.pipelines.workspace.shell import command

_NEXT = """\
Made a workspace in {folder}. Next:

1. Put your firm's name in fundline.toml.
2. Rename schemes/example, and replace the placeholders in its scheme.toml.
3. List its assets in assets.csv, in rows such as 2021-12-31,equities,1500000
4. Save its extract in members/, named for its date (2021-12-31.csv), with the headings
   member_id,status,sex,date_of_birth,date_joined,salary,pension_main
5. Put the Bank of England's nominal and real curve workbooks in market/. Months after the extract also need
   the ONS's RPI (CHAW) and, if equities are held, a date,series,value file of equity_total_return_index.

At any point, this says what is still missing and what to run:
    {status}
And this goes through it step by step, with where to find the market data:
    fundline manual first-valuation"""


def execute(arguments: Namespace) -> int:
    folder = arguments.folder
    scheme = folder / "schemes" / "example"
    contents = {
        folder / "fundline.toml": skeleton("fundline.toml"),
        scheme / "scheme.toml": skeleton("scheme.toml"),
        scheme / "assets.csv": b"date,asset_class,market_value\n",
        **{folder / name: skeleton(name) for name in SCHEMAS.values()},
    }
    if folder.is_file():
        raise Refusal(Finding("is a file, and is left as it is", "Name a folder.", str(folder)))
    for path in contents:
        if path.exists():
            remedy = "Choose a new folder. To add a scheme to a workspace, copy a folder in its schemes/."
            raise Refusal(Finding("is already there, and is left as it is", remedy, str(path)))
    for path in (folder / "market", scheme / "members"):
        path.mkdir(parents=True, exist_ok=True)
    for path, data in contents.items():
        path.write_bytes(data)
    print(_NEXT.format(folder=folder, status=command(folder, "status")))
    return 0
