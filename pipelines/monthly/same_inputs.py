"""Pairs up two ways of hashing the same inputs, so that a rename or an erasure makes no month look out of date.

A month's *inputs hash* covers the names of the scheme's files and all its earlier extracts, as `input_digests.py`
explains. Renaming the folder, or erasing an old extract, changes the hash though nothing has been corrected.
"""

from typing import NamedTuple

from fundline.pipelines.intake import Intake
from fundline.pipelines.monthly.dated_inputs import dated_inputs
from fundline.pipelines.monthly.input_digests import DatedHash, _chain_hashes, _hash_at
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.schemes.extract_files import possible_extract_files
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.workspace.paths import Workspace


class SchemeView(NamedTuple):
    """One way of seeing a scheme's files."""

    scheme: str
    workspace: Workspace
    intake: Intake


def same_inputs(data: FirmData, before: SchemeView, after: SchemeView) -> dict[str, str]:
    """Each inputs hash that today's files have in one view, with the hash that they have in the other.

    A month whose files have really changed since it was run has none of these hashes, and so stays out of date.
    """
    hashes_before = _inputs_hashes(data, before)
    hashes_after = _inputs_hashes(data, after)
    if not hashes_after:
        return {}
    return {dated.inputs_hash: _hash_at(hashes_after, dated.since) for dated in hashes_before[1:]}


def _inputs_hashes(data: FirmData, view: SchemeView) -> tuple[DatedHash, ...]:
    """The scheme's inputs hashes in order of date. There are none if its files are refused."""
    scheme, workspace, intake = view
    with isolated(scheme):
        settings = workspace.scheme_folder(scheme) / "scheme.toml"
        folder = SchemeFolder(settings, intake, name_of=workspace.name_of, scheme=scheme, firm=data.settings_file)
        file_hashes = {workspace.name_of(path): checksum(path) for path in possible_extract_files(workspace, scheme)}
        inputs = dated_inputs(SchemeData(workspace, folder, data.market), file_hashes)
        return _chain_hashes("", sorted(inputs, key=lambda dated: dated.since))
    return ()
