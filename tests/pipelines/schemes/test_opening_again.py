"""What is kept from one opening of a scheme for the next gives what a fresh opening would."""

import subprocess
import sys
from datetime import date

import pytest

from fundline.pipelines.intake import Intake
from fundline.pipelines.monthly.input_digests import cached_digests
from fundline.pipelines.schemes import conventions
from fundline.pipelines.schemes.demography import DemographicTables
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.store.archive import Archive
from fundline.pipelines.store.paths import Store
from support.members import AT, aged, frame
from support.schemes import PENSIONS, write_scheme

MEMBERS = [aged(50, "deferred", pension_main=1000.0), aged(70, pension_main=2000.0)]


@pytest.fixture
def archive(tmp_path):
    return Archive(Store(tmp_path / "store"))


def demographic_basis(folder):
    return DemographicTables(folder).demographic_basis(folder.assumptions)


def warnings(path, intake, members=MEMBERS, at=AT, benefits=PENSIONS, name_of=str, lives=None, **settings):
    """The warnings of conventions. `lives` has mortality settings that reach them only through the demography."""
    demography = demographic_basis(SchemeFolder(write_scheme(path, benefits, lives), intake)).demography
    folder = SchemeFolder(write_scheme(path, benefits, **settings), intake, name_of)
    return conventions.unstated_conventions(folder.assumptions, frame(members), at, demography, intake, str(members))


@pytest.mark.parametrize(
    "change",
    [
        {"members": MEMBERS[:1]},
        {"at": date(2022, 6, 30)},
        {"benefits": PENSIONS | {"death_before_retirement": {"spouse_fraction": 0.0}}},
        {"demographics": {"married_at": "death"}},
        {"currency": "AUD"},
        {"lives": {"before_retirement": False}},
        {"name_of": lambda path: path.name},
    ],
)
def test_remembered_conventions_follow_each_input(tmp_path, archive, change):
    before = warnings(tmp_path, archive)
    after = warnings(tmp_path, archive, **change)
    assert after != before
    assert after == warnings(tmp_path, Intake(), **change)


def test_conventions_are_worked_out_again_only_if_their_note_is_damaged(tmp_path, archive, monkeypatch):
    first = warnings(tmp_path, archive)
    calls = []
    count = conventions.convention_warnings
    monkeypatch.setattr(conventions, "convention_warnings", lambda *given: calls.append(1) or count(*given))
    assert warnings(tmp_path, archive) == first and not calls
    for note in (tmp_path / "store/cache").iterdir():
        note.write_bytes(note.read_bytes()[:-5])
    assert warnings(tmp_path, archive) == first and len(calls) == 1


def test_schemes_share_a_table_only_if_it_is_the_same(tmp_path, archive):
    def sources(intake, **naming):
        inputs = demographic_basis(SchemeFolder(settings, intake, **naming)).source.inputs
        return [(source.id, source.citation) for source in inputs.values()]

    settings = write_scheme(tmp_path, PENSIONS)
    first = sources(archive)
    assert sources(archive) == sources(archive) == first
    renamed = {"name_of": lambda path: path.name}
    assert sources(archive, **renamed) == sources(Intake(), **renamed) != first
    (tmp_path / "men.csv").write_bytes((tmp_path / "women.csv").read_bytes())
    assert sources(archive) == sources(Intake()) != first


@pytest.mark.parametrize("damaged", [b"", b"[]", b'{"findings": {}}'])
def test_damaged_digests_count_as_missing(rerun, damaged):
    store = Store(rerun.root / "store")
    assert cached_digests(store, "one")
    for path in store.root.glob("cache/survey-*"):
        path.write_bytes(damaged)
    assert cached_digests(store, "one") is None


def test_opening_an_unchanged_scheme_imports_no_library_for_reading_or_checking(rerun):
    program = """
import sys
from datetime import date
from pathlib import Path
from fundline.pipelines.monthly.value_batch import FirmData
from fundline.pipelines.publishers.mortality_tables import soa_table
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace

workspace = Workspace.at(Path())
FirmData(workspace, Store.of(workspace)).scheme_data("one").findings(date(2022, 2, 28))
assert soa_table("soa:2386")
imported = {"pandera", "pandas", "great_expectations", "pymort", "openpyxl"} & sys.modules.keys()
assert not imported, imported
"""
    subprocess.run([sys.executable, "-c", program], cwd=rerun.root, check=True)
