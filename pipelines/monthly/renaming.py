"""Lets a scheme's history follow it when its folder is renamed, and notices a rename that has not been declared.

A scheme declares a rename with `formerly = ["old"]` in its scheme.toml. The rename is then recorded in the *store*, the
folder of published results, as a run of its own. `store/renames.py` says how it is read back.
"""

import json
from dataclasses import dataclass
from pathlib import Path

from fundline.checks.findings import Finding, refuse_on_error, suggestion
from fundline.pipelines.monthly.same_inputs import SchemeView, same_inputs
from fundline.pipelines.runtime.after_erasure import IntakeAfterErasure, WorkspaceAfterErasure, erasures_by_folder
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.schemes.extract_files import possible_extract_files
from fundline.pipelines.settings.as_written import former_names, settings_as_written
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.publish import DraftRun
from fundline.pipelines.store.renames import RENAMES_FILE, Renames
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say

# The months in which the histories of an old name ($1) and a new name ($2) cannot be joined. Either the old name was
# still being run once the new had been, or both have figures and those differ.
_MONTHS_IN_CONFLICT = """
    SELECT date FROM history.valuations AS old JOIN history.valuations AS new USING (date)
    WHERE old.scheme = $1 AND new.scheme = $2 AND (old.run > new.run OR (old.run = new.run AND NOT old.withdrawn))
    UNION
    SELECT date FROM history.latest_published AS old JOIN history.latest_published AS new USING (date)
    WHERE old.scheme = $1 AND new.scheme = $2 AND old.digest <> new.digest
    ORDER BY date
"""
_FIRST_RUNS = "SELECT scheme, min(run) AS run FROM history.valuations GROUP BY scheme"
_EXTRACTS_READ = "SELECT DISTINCT sha256 FROM history.files WHERE scheme = ? AND date IS NOT NULL"


def follow_renames(data: FirmData) -> None:
    """Records each rename that has been newly declared. The caller must hold the store's lock, and have no draft run.

    Refuses a declaration that would join the histories of two different schemes.
    """
    renames = _new_renames(data)
    if not renames:
        return
    hashes: dict[str, str] = {}
    for old, new in renames.items():
        hashes |= _same_inputs_under_new_name(data, old, new)
    draft = DraftRun(data.store)
    draft.add_note(RENAMES_FILE, json.dumps({"renames": renames, "same_inputs": hashes}))
    draft.stage()
    draft.publish()
    for old, new in renames.items():
        say(f"Renamed: {old} is {new}, which keeps its history.")


def _new_renames(data: FirmData) -> dict[str, str]:
    """Each declared new name that the store has yet to record, by the name under which the store has the scheme."""
    folders = Workspace(data.workspace.root).schemes()
    recorded_renames = Renames.of(data.store)
    declared = {scheme: former_names(data.workspace, scheme) for scheme in folders}
    if not (any(declared.values()) or recorded_renames.present_names):
        return {}
    schemes_run = set(recorded.schemes_run(data.store))
    departed = [scheme for scheme in recorded.last_published_records(data.store) if scheme not in declared]

    claims: dict[str, str] = {}
    faults = []
    for scheme, names in declared.items():
        file = f"schemes/{scheme}/scheme.toml"
        for former in names:
            old = recorded_renames.present_name(former)
            if former in folders or (old != scheme and old in folders) or claims.get(old, scheme) != scheme:
                other = former if former in folders else claims.get(old, old)
                problem = f'formerly names "{former}", whose history belongs to the folder schemes/{other}'
                faults.append(Finding(problem, "Keep one folder for each scheme. In a copy, remove formerly.", file))
            elif old in schemes_run or old == scheme:
                claims[old] = scheme
            elif departed and scheme not in schemes_run:
                problem = f'formerly names "{former}", which has never been run'
                faults.append(Finding(problem, suggestion(former, departed), file))

    renames = {old: new for old, new in claims.items() if old != new}
    for scheme in folders:
        present = recorded_renames.present_name(scheme)
        if present != scheme and renames.get(present) != scheme:
            remedy = (
                f'If it is that scheme, add formerly = ["{present}"] to its scheme.toml. If not, rename the folder.'
            )
            faults.append(Finding(f"has a name that {present} had before", remedy, f"schemes/{scheme}"))
    faults += _conflicts(data, renames)
    refuse_on_error(faults)
    return renames


def _conflicts(data: FirmData, renames: dict[str, str]) -> list[Finding]:
    """An error for each rename that would give a scheme two sets of figures for one month."""
    faults = []
    for old, new in renames.items():
        months = [row["date"] for row in warehouse.rows(data.store, _MONTHS_IN_CONFLICT, old, new)]
        for other in renames:  # a scheme may declare several former names at once
            if other < old and renames[other] == new:
                one_way, other_way = (
                    {row["date"] for row in warehouse.rows(data.store, _MONTHS_IN_CONFLICT, *pair)}
                    for pair in ((old, other), (other, old))
                )
                months += one_way & other_way
        if months:
            problem = f'formerly names "{old}", which was run as a separate scheme for {min(months):%Y-%m}'
            remedy = "Remove the name, since two schemes' histories cannot be joined."
            faults.append(Finding(problem, remedy, f"schemes/{new}/scheme.toml"))
    return faults


@dataclass(frozen=True)
class _BeforeRename(WorkspaceAfterErasure):
    """A workspace in which the folder `new` goes by the name `old`."""

    old: str
    new: str

    def scheme_folder(self, scheme: str) -> Path:
        return super().scheme_folder(self.new if scheme == self.old else scheme)

    def name_of(self, path: Path) -> str:
        name = super().name_of(path)
        new_folder = f"schemes/{self.new}/"
        return f"schemes/{self.old}/{name.removeprefix(new_folder)}" if name.startswith(new_folder) else name


def _same_inputs_under_new_name(data: FirmData, old: str, new: str) -> dict[str, str]:
    root = data.workspace.root
    erasures = erasures_by_folder(data.store)
    intake = IntakeAfterErasure(erasures)
    before = SchemeView(old, _BeforeRename(root, erasures, old, new), intake)
    after = SchemeView(new, WorkspaceAfterErasure(root, erasures), intake)
    return same_inputs(data, before, after)


def undeclared_renames(data: FirmData) -> dict[str, str]:
    """For each scheme that has figures but no folder, the folder that it seems to have become, if there is one.

    That folder was not being run while the scheme was. It has the scheme's full name, or one of its extracts.
    """
    folders = Workspace(data.workspace.root).schemes()
    last_published = recorded.last_published_records(data.store)
    has_folder = set(folders)
    departed = [record for scheme, record in last_published.items() if scheme not in has_folder]
    if not departed:
        return {}
    first_runs = {row["scheme"]: row["run"] for row in warehouse.rows(data.store, _FIRST_RUNS)}
    renames = {}
    for record in departed:
        newcomers = [scheme for scheme in folders if scheme not in first_runs or first_runs[scheme] > record.run]
        extracts = {row["sha256"] for row in warehouse.rows(data.store, _EXTRACTS_READ, record.scheme)}
        for scheme in newcomers:
            has_same_name = settings_as_written(data.workspace, scheme).get("name") == record.name
            first_files = possible_extract_files(data.workspace, scheme)[:1]
            if has_same_name or any(checksum(path) in extracts for path in first_files):
                renames[record.scheme] = scheme
                break
    return renames
