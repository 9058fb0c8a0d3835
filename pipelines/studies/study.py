"""What every study does with its results: keep its figures where they can be traced, and write its report.

A study is an investigation that is run on demand. Its figures are `Term`s, which carry their formula and inputs. The
nodes of a study are those figures and everything that they rest on.

The workspace is a firm's folder of settings and input files. Its store holds the results, and its archive holds a copy
of every input file that was used. A finding is an error or a warning about the data.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from datetime import date
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fundline.checks.findings import Finding, refuse_on_error
from fundline.checks.subjects import sentence
from fundline.models.lineage.nodes import Figure, Node, nodes_beneath
from fundline.models.lineage.terms import Term
from fundline.pipelines.reporting.branding import renderer
from fundline.pipelines.reporting.derivations import load_with_direct_inputs, page_derivations
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.store.nodes import Nodes
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.pending import OTHER_FORMATS
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.store.studies import Studies, StudyRequest
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace, is_document
from fundline.reports.contents import Remark
from fundline.reports.derivations import figure_ids_in
from fundline.reports.figures import Figures, PublishedFigure

_PUBLISHED_FIELDS = [published.name for published in fields(PublishedFigure)]


@dataclass(frozen=True)
class Study:
    """The results of one study, ready to be published.

    Its report is made from the template `study_NAME.qmd`, which is given `content`. Every term in `content`, at any
    depth, is kept in the store, and so is every term in `results`.
    """

    name: str
    date: date
    content: Mapping[str, Any]
    scheme: str | None = None
    variant: str | None = None  # goes in the report's file name, to distinguish runs of one study on one scheme
    results: Sequence[Term] = ()  # figures to keep although the report does not show them
    files: Sequence[InputFile] = ()  # input files from outside the workspace, which are to be archived
    warnings: Sequence[Finding] = field(default_factory=tuple)

    @cached_property
    def nodes(self) -> list[Node]:
        """The study's figures, and everything that they rest on."""
        return nodes_beneath(term.node for term in (*self.results, *_terms_in(self.content)))

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """The study's own warnings, and the findings on any data that it used. Refuses if any is an error."""
        findings = list(self.warnings)
        for node in self.nodes:
            findings += [remark for remark in node.remarks if isinstance(remark, Finding)]
        return refuse_on_error(findings)

    @property
    def page(self) -> Path:
        """The path of the HTML report, within the output folder."""
        stem = f"{self.name}-{self.variant}" if self.variant else self.name
        return Path("studies", self.scheme or "", f"{stem}.html")


@dataclass(frozen=True)
class StudyContext:
    """Where a study is done: in a workspace, whose store is locked meanwhile, or else in a plain folder."""

    folder: Path
    store: Store
    firm: FirmSettings | None = None
    _data: FirmData | None = None
    # The scheme and month that were studied, by the names of their options, since the defaults change over time.
    choices: dict[str, Any] = field(default_factory=dict)

    @property
    def data(self) -> FirmData:
        """The workspace's market and schemes. Refuses if the folder is not a workspace."""
        if self._data is None:
            Workspace.at(self.folder)  # raises the usual refusal
        assert self._data
        return self._data

    def earlier_studies(self, name: str, scheme: str | None) -> list[tuple[date, Figures]]:
        """The date and figures of each stored study of that name and scheme, in the order in which they were run."""
        studies = Studies(self.store)
        earlier = []
        for stored in studies.kept(name, scheme):
            rows = studies.figures(stored).filter(date=stored.date).select(_PUBLISHED_FIELDS).iter_rows()
            earlier.append((stored.date, Figures(PublishedFigure(*row) for row in rows)))
        return earlier

    def publish(
        self, study: Study, report: bool = True, path: Path | None = None, request: StudyRequest | None = None
    ) -> Path | None:
        """Stores the study's figures and input files, and writes its report. Returns the report's path, if any.

        The report goes to `path`, or else to the output folder in each of the firm's formats. `request` says how
        the study was asked for.
        """
        # The findings are read first, so that a study with an error is refused before anything is stored.
        remarks = [
            Remark(finding.severity, finding.place, finding.problem, sentence(finding)) for finding in study.findings
        ]
        if self._data:
            request = request and _with_workspace_files(request, self._data)
            for file in study.files:
                self._data.archive.keep(file)
        studies = Studies(self.store)
        stored_at = studies.keep(study.name, study.scheme, study.date, study.nodes, request)
        if not report:
            return None

        paths = [path] if path else self._report_paths(study)
        with renderer(self.folder, self.firm, "the report was not written") as maker:
            content = _as_published(study.content)
            markdown = maker.make_source(f"study_{study.name}", study.date, findings=remarks, **content)
            # The report carries the derivation of each figure that it shows. Some may come from earlier studies.
            shown_ids = figure_ids_in(markdown)
            study_nodes = Nodes(studies.store, [stored_at])
            earlier_ids = [figure_id for figure_id in shown_ids if figure_id not in study_nodes]
            earlier_places = [stored.place for stored in studies.kept(study.name, study.scheme)]
            derivations = page_derivations(
                shown_ids, study_nodes, load_with_direct_inputs(studies.store, earlier_places, earlier_ids)
            )
            reports = {}
            for target in paths:
                file_format = target.suffix.removeprefix(".").lower()
                reports[target] = maker.render(file_format, markdown, derivations)
        studies.write_reports(stored_at, reports)
        return paths[0]

    def _report_paths(self, study: Study) -> list[Path]:
        """The report's path in the output folder for each format that is to be written, with HTML first."""
        page = self.folder / "output" / study.page
        formats = ["html"]
        if self.firm:
            formats += self.firm.reports.formats
        # If an earlier run left this report in another format, that file is rewritten too, so that the two agree.
        formats += [suffix for suffix in OTHER_FORMATS if page.with_suffix(f".{suffix}").exists()]
        return [page.with_suffix(f".{suffix}") for suffix in dict.fromkeys(formats)]


@contextmanager
def study_context(folder: Path | StudyContext) -> Iterator[StudyContext]:
    """Opens a folder for a study. Outside a workspace only the report is kept, which carries its own derivations.

    `fundline verify` passes a context of its own in place of a folder, whose files come from the archive.
    """
    if isinstance(folder, StudyContext):
        yield folder
    elif (folder / "fundline.toml").is_file():
        workspace = Workspace.at(folder)
        store = Store.of(workspace)
        with store.locked():
            data = FirmData(workspace, store)
            store.restrict(data.firm.store.readable_by)
            yield StudyContext(folder, store, data.firm, data)
    else:
        with TemporaryDirectory(prefix="fundline-") as scratch:
            yield StudyContext(folder, Store(Path(scratch)))


def _with_workspace_files(request: StudyRequest, data: FirmData) -> StudyRequest:
    """The request with the workspace's files that the study has read, and the others in its scheme's folder."""
    files = data.archive.files.values()
    scheme_files = {file.file: file.sha256 for file in files if file.scheme}
    unread_files = {}
    for scheme in {file.scheme for file in files if file.scheme}:
        for path in data.workspace.files_under(data.workspace.scheme_folder(scheme)):
            name = data.workspace.name_of(path)
            if name not in scheme_files and not is_document(path):
                unread_files[name] = checksum(path) or ""
    has_read_market = "observations" in vars(data)  # asking for the observations would read them
    additions = {
        "shared_files": {file.file: file.sha256 for file in files if not file.scheme},
        "scheme_files": scheme_files,
        "unread_files": unread_files,
        "home_currency": data.observations.home_currency if has_read_market else None,
    }
    return request.model_copy(update=additions)


def _terms_in(content: object) -> Iterator[Term]:
    """Every term in some content, at any depth of mappings, lists and tuples."""
    if isinstance(content, Term):
        yield content
    elif isinstance(content, Mapping):
        for item in content.values():
            yield from _terms_in(item)
    elif isinstance(content, list | tuple):
        for item in content:
            yield from _terms_in(item)


def _as_published(content: Any) -> Any:
    """A copy of some content in which each term is replaced by the `PublishedFigure` that a template can print."""
    if isinstance(content, Term):
        assert isinstance(content.node, Figure)
        return PublishedFigure(*(getattr(content.node, name) for name in _PUBLISHED_FIELDS))
    if isinstance(content, Mapping):
        return {key: _as_published(item) for key, item in content.items()}
    if isinstance(content, list | tuple):
        return [_as_published(item) for item in content]
    return content
