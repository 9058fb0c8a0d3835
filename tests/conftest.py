import atexit
import gc
import os
import shutil
from pathlib import Path

import pytest

MEMORY, ROOM = Path("/dev/shm"), 4 * 2**30
SLOWEST = {f"test_{each}" for each in ("commands", "docs", "faults", "firm", "package", "real_data", "unattended")}


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left out of `make test-quick`")
    # As Python sets it, the collector spends much of its time on the objects of the large libraries.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # Every file is still flushed, but a disk in memory does not make the tests wait for it.
    if "TMPDIR" not in os.environ and _is_roomy(MEMORY):
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(MEMORY))


def pytest_collection_modifyitems(items):
    """Slow files go first and the models' quick ones last, so that the workers finish together."""
    items.sort(key=lambda item: (item.path.stem not in SLOWEST, "models" in item.path.parts))


def _is_roomy(disk):
    """And lets the tests run the programs that they write there."""
    if not os.access(disk, os.W_OK):
        return False
    return shutil.disk_usage(disk).free > ROOM and not os.statvfs(disk).f_flag & os.ST_NOEXEC


def _firm_at(root):
    from support.workspaces import Firm  # only when it is wanted, since the tests of models must load no pipeline

    return Firm(root)


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """Run for three months, with reports. Tests only read it."""
    firm = _firm_at(tmp_path_factory.mktemp("published")).create()
    result = firm.run("2021-12", "2022-02", reports=True)
    assert result.status == 0, result.err
    return firm


@pytest.fixture
def rerun(published, tmp_path):
    """A copy of the published workspace."""
    return _firm_at(shutil.copytree(published.root, tmp_path / "copy"))


@pytest.fixture
def firm(rerun):
    """With nothing published. It keeps the parsed files, which saves seconds a test."""
    for folder in ("output", "store/runs", "store/comparisons"):
        shutil.rmtree(rerun.root / folder)
    (rerun.root / "warehouse.duckdb").unlink()
    return rerun


@pytest.fixture
def no_conventions(monkeypatch):
    """Leaves out the warnings of conventions, which the plain schemes use, for a test of all the other findings."""
    monkeypatch.setattr("fundline.pipelines.schemes.folder.unstated_conventions", lambda *arguments: [])
