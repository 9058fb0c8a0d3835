"""fundline init"""

from argparse import Namespace
from importlib.resources import files

from fundline.checks.findings import Finding, Refusal

_NEXT = """\
Made a workspace in {folder}. Next:

1. Put in market/ the Bank of England's nominal and real curve workbooks, the ONS's RPI (CHAW), and, if equities
   are held, a date,series,value file of equity_total_return_index and equity_dividend_yield.
2. Rename schemes/example, and describe the scheme in its scheme.toml and assets.csv.
3. Save its extract in members/, named for its date (2021-12-31.csv), with the headings
   member_id,status,sex,date_of_birth,date_joined,salary,pension_main
4. fundline run -w {folder} --month YYYY-MM"""


def execute(arguments: Namespace) -> int:
    skeleton, folder = files("fundline.pipelines") / "skeleton", arguments.folder
    scheme = folder / "schemes" / "example"
    contents = {
        folder / "fundline.toml": (skeleton / "fundline.toml").read_bytes(),
        scheme / "scheme.toml": (skeleton / "scheme.toml").read_bytes(),
        scheme / "assets.csv": b"date,asset_class,market_value\n",
    }
    for path in contents:
        if path.exists():
            raise Refusal(Finding("is already there, and is left as it is", "Choose a new folder.", str(path)))
    for path in (folder / "market", scheme / "members"):
        path.mkdir(parents=True, exist_ok=True)
    for path, data in contents.items():
        path.write_bytes(data)
    print(_NEXT.format(folder=folder))
    return 0
