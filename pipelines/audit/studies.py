"""Checks that the stored studies and their reports have not been altered. This is a part of `fundline verify`.

A study is stored as a *run* in store/studies/, with a *seal* that lists the checksums of its files. A study from the
first release has no seal. But each figure's id is a hash of its value, formula and inputs, and the run's name ends with
a hash of every id in it, so an altered, added or lost figure still shows.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import month_end
from fundline.models.lineage.nodes import Figure, Node, content_id
from fundline.pipelines.audit.integrity import READING_ERRORS, Fault, altered_figures, as_listed
from fundline.pipelines.store.erasures import unexplained_seal_faults
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.parquet import scan_batches
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.published_values import Tolerance
from fundline.pipelines.store.seals import SEAL_FILE, checksum
from fundline.pipelines.store.studies import KeptStudy, Studies
from fundline.pipelines.workspace.words import counted
from fundline.reports.figures import is_money

_REMEDY = "Restore it from a backup; or delete store/studies and output/studies, and do the studies again."
_LABELS = ("scheme", "date", "basis", "measure", "part", "unit", "scenario")  # some steps of working share all these


@dataclass
class CheckedStudies:
    """What was found of the studies."""

    intact: list[KeptStudy] = field(default_factory=list)  # those whose stored figures and lineage are unaltered
    faults: list[Fault] = field(default_factory=list)
    reports_checked: int = 0
    reports_unsealed: int = 0  # the files in output/studies/ that have no checksum, as from the first release
    seal: str | None = None  # the checksum of the last study's seal, which vouches for every sealed study
    not_recomputed: dict[str, str] = field(default_factory=dict)  # the reason, by the run of an intact study


def study_in_words(study: KeptStudy) -> str:
    """Names a study in a message, such as "study 3 (funding, harbour, 2024-12)"."""
    labels = [study.name.replace("_", " "), study.scheme, f"{study.date:%Y-%m}"]
    return f"study {run_number(study.place.run)} ({', '.join(filter(None, labels))})"


def check_studies(store: Store, month: date | None, schemes: Collection[str]) -> CheckedStudies:
    """Checks every stored study and its reports, or only those dated in a `month` or of some `schemes`."""
    studies = Studies(store)
    checked = CheckedStudies()
    passed_over = set()
    for run in studies.store.runs():
        try:
            study = studies.study(run)
            if (month and month_end(study.date) != month) or (schemes and study.scheme not in schemes):
                passed_over.add(run)
                continue
            faults = list(_seal_faults(studies, study)) or list(_lineage_faults(studies, study))
        except READING_ERRORS:
            faults = [_fault("cannot be read", f"store/studies/runs/{run}")]
        checked.faults += faults
        if not faults:
            checked.intact.append(study)
    if studies.store.runs():
        checked.seal = checksum(studies.store.run(studies.store.runs()[-1]) / SEAL_FILE)
    try:
        _check_reports(checked, store, studies, passed_over)
    except Refusal as refusal:
        checked.faults += [Fault("study", finding) for finding in refusal.findings]
    return checked


def _seal_faults(studies: Studies, study: KeptStudy) -> Iterator[Fault]:
    run = study.place.run
    if study.request or (studies.store.run(run) / SEAL_FILE).exists():
        for fault in unexplained_seal_faults(studies.store, [run]):
            yield _fault(fault.problem, fault.file.replace("store/", "store/studies/", 1))


def _lineage_faults(studies: Studies, study: KeptStudy) -> Iterator[Fault]:
    folder = f"store/studies/runs/{study.place.run}"
    figures = scan_batches(studies.store, [study.place], "figures").collect()
    altered = list(altered_figures(figures, study.time_and_version["calculation_version"]))
    if altered:
        yield _fault(f"has {counted(len(altered), 'altered figure')}", folder, [as_listed(row) for row in altered])
    source_ids = scan_batches(studies.store, [study.place], "sources").select("id").collect()["id"]
    if not study.place.run.endswith(content_id(sorted([*figures["id"], *source_ids]))):
        yield _fault("has lost or gained figures or their sources", folder)


def _check_reports(checked: CheckedStudies, store: Store, studies: Studies, passed_over: Collection[str]) -> None:
    """Checks each report that is in output/studies/. One that has been deleted is no fault, since none is signed."""
    folder = store.output / "studies"
    noted = studies.report_checksums()
    for path in sorted(path for path in folder.rglob("[!.]*") if path.is_file()):
        runs_by_checksum = noted.get(path.relative_to(folder).as_posix())
        if runs_by_checksum is None:
            checked.reports_unsealed += 1
            continue
        if all(run in passed_over for run in runs_by_checksum.values()):
            continue
        checked.reports_checked += 1
        run = runs_by_checksum.get(checksum(path) or "")
        if run is None:
            remedy = "Restore it from a backup, or do the study again."
            finding = Finding("has been altered, or swapped for another", remedy, store.name_in_workspace(path))
            checked.faults.append(Fault("study", finding))
        elif not studies.store.run(run).is_dir():
            checked.faults.append(_fault(f"is missing, though {path.name} reports it", f"store/studies/runs/{run}"))


def difference_faults(store: Store, study: KeptStudy, fresh_nodes: Sequence[Node]) -> Iterator[Fault]:
    """One fault that lists a study's stored figures that are not among those worked out afresh, if there are any."""
    fresh_values = defaultdict(list)
    for node in fresh_nodes:
        if isinstance(node, Figure):
            fresh_values[tuple(getattr(node, label) for label in _LABELS)].append(node.value)
    figures = scan_batches(Studies(store).store, [study.place], "figures").collect()
    largest = figures.group_by("unit").agg(pl.col("value").abs().max())
    tolerance = Tolerance({unit: size for unit, size in largest.iter_rows() if is_money(unit)})

    differences = []
    # A figure's id covers its value only to nine significant figures, so the values themselves are compared.
    for row in figures.iter_rows(named=True):
        candidates = fresh_values[tuple(row[label] for label in _LABELS)]
        nearest = min(candidates, key=lambda value: abs(value - row["value"]), default=None)
        if nearest is None or abs(nearest - row["value"]) > tolerance.allowed(row):
            differences.append(as_listed(row) | {"recomputed": nearest})
    if differences:
        problem = f"{study_in_words(study)} has {counted(len(differences), 'figure')} that its inputs do not give"
        yield _fault(problem, figures=differences)


def _fault(problem: str, file: str | None = None, figures: Sequence[Row] = ()) -> Fault:
    return Fault("study", Finding(problem, _REMEDY, file), figures)
