"""Characters that mean something in a URL, a pattern, SQL or a shell mean nothing in a folder's name."""

import os
import re
import shutil
from pathlib import Path
from urllib.parse import unquote

import duckdb
import pytest

from fundline.pipelines.workspace.plain_path import plain_path
from support.daily import write_days
from support.workspaces import Firm, edit

AWKWARD = "My%20Files 100% #1 [a] {b} O'Neil é=1&;" + ('*"' if os.name == "posix" else "")
SCHEME = AWKWARD + ("?" if os.name == "posix" else "")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("fundline.pipelines.workspace.plain_path.user_cache_path", lambda *_, **__: tmp_path / "cache")


def test_a_workspace_and_a_scheme_with_awkward_names(firm, tmp_path):
    (parent := tmp_path / "scheme=other").mkdir()  # as a folder of Hive partitions is named
    firm = Firm(Path(shutil.move(firm.root, parent / AWKWARD)))
    shutil.rmtree(firm.root / "store/dagster")
    scheme = firm.scheme.rename(firm.scheme.with_name(SCHEME))
    write_days(firm)

    def done(*arguments):
        result = firm(*arguments)
        assert result.status == 0, (arguments, result.err)
        return result

    done("run", "--month", "2021-12")
    edit(scheme / "assets.csv", "3000000.0", "3100000.0")
    done("run", "--month", "2021-12")
    done("track", "--to", "2022-01-10")
    for mart in ("figures", "members", "daily_figures"):
        assert done("sql", "--json", f"SELECT DISTINCT scheme FROM {mart} WHERE scheme <> ''").json == [
            {"scheme": SCHEME}
        ]
    with duckdb.connect(firm.root / "warehouse.duckdb", read_only=True) as analyst:
        assert analyst.execute("FROM figures").fetchall()
    assert "assets.csv changed" in done("diff").out
    done("trace", firm.month("2021-12", SCHEME)("assets", field="id"), "--forwards")
    done("export", "funding", "--output", firm.root / "output/funding.parquet")
    done("report", "--month", "2021-12", "--scheme", SCHEME, "--format", "pdf")
    done("sign-off", "--month", "2021-12", "--by", "Invented Actuary")
    assert done("verify", "--json").json["reports"] == 4 + 4 + 3  # current, superseded, and signed PDFs
    pack = firm.root / "output/pack.zip"
    done("export", "audit-pack", "--scheme", SCHEME, "--month", "2021-12", "--output", pack)
    done("verify", pack)

    index = firm.root / "output/2021-12/index.html"
    links = re.findall(r'href="([^"#]+\.html)"', index.read_text("utf-8"))
    assert links and all((index.parent / unquote(link)).is_file() for link in links)
    assert (firm.root / "store/dagster/history/runs.db").is_file()
    assert list(parent.iterdir()) == [firm.root]


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such names")
def test_a_question_mark_in_the_workspaces_path_is_refused(tmp_path):
    result = Firm(tmp_path / "which?").create().run("2021-12")
    assert result.status == 1 and "has a ? in its path" in result.err and "Rename the folder" in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["which?"]


def test_where_links_are_not_allowed_a_folder_stands_in(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    stand_in = plain_path(tmp_path / "a%20b")
    assert stand_in.is_dir() and stand_in.parent == tmp_path / "cache"
    assert plain_path(tmp_path / "a%20b") == stand_in != plain_path(tmp_path / "a%21b")
    assert plain_path(tmp_path / "100% a") == tmp_path / "100% a"
