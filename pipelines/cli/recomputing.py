"""Does the stored studies again for `fundline verify`, with their own commands and the archived copies of their files.

A study's *request* has the options that it was given and the checksums of the files that it read.
"""

import io
from ast import literal_eval
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from fundline.checks.findings import Finding, Refusal, UsageError
from fundline.models.lineage.nodes import CALCULATION_VERSION, Node
from fundline.pipelines.audit.archived import RESTORE_FROM_BACKUP, ValuationInputs
from fundline.pipelines.audit.integrity import Fault
from fundline.pipelines.audit.replay import ArchivedFirmData, Replay
from fundline.pipelines.audit.studies import CheckedStudies, difference_faults, study_in_words
from fundline.pipelines.cli.arguments import build_parser
from fundline.pipelines.cli.study import run_study
from fundline.pipelines.store.erasures import Erasures
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.store.studies import KeptStudy, StudyRequest
from fundline.pipelines.studies.study import Study, StudyContext
from fundline.pipelines.workspace.progress import with_progress

_BEARABLE_SECONDS = 60  # of the processor's time, when the study was first done


@dataclass(frozen=True)
class _ReplayContext(StudyContext):
    """A context that holds on to a study's figures, in place of storing and reporting them."""

    nodes: list[Node] = field(default_factory=list)

    def publish(
        self, study: Study, report: bool = True, path: Path | None = None, request: StudyRequest | None = None
    ) -> None:
        self.nodes.extend(study.nodes)


def recompute_studies(store: Store, studies: CheckedStudies, slow_ones_too: bool) -> Iterator[Fault]:
    """Works the intact studies out again, and gives any faults. It notes in `studies` why it passes over any study."""
    if not studies.intact:
        return
    replay = Replay(store)
    has_erasures = bool(Erasures.of(store).by_run)
    for study in with_progress("Verifying studies", studies.intact, len(studies.intact)):
        reason = None
        request = study.request
        damaged = _damaged_inputs(store, request) if request else {}
        if request is None:
            reason = "the release that made it kept no record of its options, and no seal"
        elif has_erasures and damaged and not any(store.archived(sha256).exists() for sha256 in damaged):
            reason = "an erasure has removed some of its inputs"
        elif damaged:
            reason = "some of its inputs are missing or altered"
            for sha256, name in damaged.items():
                problem = f"is missing or altered; it is the copy of {name}, which {study_in_words(study)} read"
                yield Fault("archive", Finding(problem, RESTORE_FROM_BACKUP, f"store/archive/{sha256}"))
        elif study.time_and_version["calculation_version"] != CALCULATION_VERSION:
            reason = f"it is from Fundline {study.time_and_version['fundline_version']}, whose calculation differs"
        elif request.seconds > _BEARABLE_SECONDS and not slow_ones_too:
            reason = f"it took {request.seconds:,.0f} seconds; --slow-studies includes it"
        else:
            yield from _recomputing_faults(replay, study, request)
        if reason:
            studies.not_recomputed[study.place.run] = reason


def _damaged_inputs(store: Store, request: StudyRequest) -> dict[str, str]:
    """The name of each file that a study read whose archived copy is missing or altered, by its SHA-256."""
    return {sha256: name for sha256, name in request.files_read.items() if checksum(store.archived(sha256)) != sha256}


def _recomputing_faults(replay: Replay, study: KeptStudy, request: StudyRequest) -> Iterator[Fault]:
    try:
        nodes = _do_again(replay, request)
    except (Refusal, UsageError) as refusal:
        problem = f"{study_in_words(study)} cannot be worked out again: {refusal}"
        remedy = f"Verify it with Fundline {study.time_and_version['fundline_version']}, which made it."
        yield Fault("study", Finding(problem, remedy))
    else:
        yield from difference_faults(replay.store, study, nodes)


def _do_again(replay: Replay, request: StudyRequest) -> list[Node]:
    """Runs a study's command in silence, and returns its figures and all that they rest on."""
    store = replay.store
    inputs = ValuationInputs(
        request.shared_files, request.unread_files | request.scheme_files, request.home_currency or ""
    )
    data = ArchivedFirmData(replay, inputs)
    context = _ReplayContext(store.root.parent, store, data.firm, data)

    arguments = build_parser().parse_args(["study", request.command])  # an option added since then takes its default
    vars(arguments).update({name: literal_eval(text) for name, text in request.options.items()}, **request.dates)
    arguments.workspace = context
    with TemporaryDirectory(prefix="fundline-") as folder:
        for option, (name, sha256) in request.file_options.items():
            copy = Path(folder, Path(option).name, Path(name).name)  # two options may name files of the same name
            copy.parent.mkdir()
            copy.write_bytes(store.archived(sha256).read_bytes())
            setattr(arguments, option, str(copy) if option == "parameters" else copy)  # that one may also name a set
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            run_study(arguments)
    return context.nodes
