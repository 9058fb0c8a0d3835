import shutil

import pytest

from support.workspaces import Firm


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """Run for three months, with reports. Tests only read it."""
    firm = Firm(tmp_path_factory.mktemp("published")).create()
    result = firm.run("2021-12", "2022-02", reports=True)
    assert result.status == 0, result.err
    return firm


@pytest.fixture
def rerun(published, tmp_path):
    """A copy of the published workspace."""
    return Firm(shutil.copytree(published.root, tmp_path / "copy"))


@pytest.fixture
def firm(rerun):
    """With nothing published. It keeps the parsed files, which saves seconds a test."""
    for folder in ("output", "store/runs"):
        shutil.rmtree(rerun.root / folder)
    (rerun.root / "warehouse.duckdb").unlink()
    return rerun
