"""Saves an invented workspace in the present format, for later versions to open. Run it from tests/."""

import contextlib
import json
import shutil
import tempfile
from pathlib import Path

from fundline.pipelines.store import warehouse
from fundline.pipelines.store.paths import FORMAT_VERSION, Store
from support.workspaces import REPOSITORY, Firm, edit

if __name__ == "__main__":
    target = REPOSITORY / f"tests/stored/format-{FORMAT_VERSION}"
    assert not target.with_suffix(".zip").exists(), "a format's workspace is never made again"
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        firm = Firm(Path(name)).create()
        firm.valued("2021-12")
        assert firm("sign-off", "--month", "2021-12", "--by", "Invented Actuary").status == 0
        edit(firm.scheme / "assets.csv", "3000000.0", "3100000.0")
        assert firm("run", "--month", "2021-12", "--restate", "Invented correction").status == 0
        Path(".figures.json").write_text(json.dumps(firm.figures()))
        # Both of these would record the folder in which they were made.
        shutil.rmtree("store/dagster")
        Path("warehouse.duckdb").unlink()
        warehouse.build(Store(Path("store")), Path("warehouse.duckdb"))
        shutil.make_archive(str(target), "zip")
