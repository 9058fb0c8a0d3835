"""What every study does with its results: keep them where they can be traced, and write its report."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from datetime import date
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fundline.checks.findings import Finding, gate
from fundline.models.lineage.nodes import Figure, Node, beneath
from fundline.models.lineage.terms import Term
from fundline.pipelines.reporting.branding import renderer
from fundline.pipelines.reporting.derivations import derivations, with_inputs
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.store.nodes import Nodes
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.pending import OTHER_FORMATS
from fundline.pipelines.store.studies import Studies
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace
from fundline.reports.contents import Remark
from fundline.reports.derivations import figures_in
from fundline.reports.figures import Figures, PublishedFigure

_FIELDS = [each.name for each in fields(PublishedFigure)]


@dataclass(frozen=True)
class Study:
    """Its template, `study_NAME.qmd`, is given `content`, with each term in it, at any depth, as its figure.

    Those terms and any more `results` are what is kept.
    """

    name: str
    date: date
    content: Mapping[str, Any]
    scheme: str | None = None
    variant: str | None = None  # tells its report from others of that study and scheme
    results: Sequence[Term] = ()
    files: Sequence[InputFile] = ()  # to archive, of those that did not come through the workspace
    warnings: Sequence[Finding] = field(default_factory=tuple)

    @cached_property
    def nodes(self) -> list[Node]:
        return beneath(term.node for term in (*self.results, *_terms(self.content)))

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Refuses if any is an error."""
        remarks = (each for node in self.nodes for each in node.remarks if isinstance(each, Finding))
        return gate([*self.warnings, *remarks])

    @property
    def page(self) -> Path:
        return Path("studies", self.scheme or "", "-".join(filter(None, (self.name, self.variant))) + ".html")


@dataclass(frozen=True)
class StudyContext:
    """Where a study is done: in a workspace, whose store is locked meanwhile, or else in a plain folder."""

    folder: Path
    store: Store
    firm: FirmSettings | None = None
    _data: FirmData | None = None

    @property
    def data(self) -> FirmData:
        """Refuses if there is no workspace."""
        if self._data is None:
            Workspace.at(self.folder)
        assert self._data
        return self._data

    def earlier(self, name: str, scheme: str | None) -> list[tuple[date, Figures]]:
        """The date and figures of each such study, in the order in which they were run."""
        studies = Studies(self.store)
        kept = ((each.date, studies.figures(each).filter(date=each.date)) for each in studies.kept(name, scheme))
        return [(day, Figures(PublishedFigure(*row) for row in own.select(_FIELDS).iter_rows())) for day, own in kept]

    def publish(self, study: Study, report: bool = True, path: Path | None = None) -> Path | None:
        """Returns the report's path."""
        remarks = [Remark(each.severity, each.place, each.problem) for each in study.findings]
        for file in study.files if self._data else ():
            self.data.archive.keep(file)
        studies = Studies(self.store)
        place = studies.keep(study.name, study.scheme, study.date, study.nodes)
        if not report:
            return None
        formats = ["html", *(self.firm.reports.formats if self.firm else ())]
        paths = [path] if path else [(self.folder / "output" / study.page).with_suffix(f".{each}") for each in formats]
        with renderer(self.folder, self.firm, "the report was not written") as maker:
            source = maker.source(f"study_{study.name}", study.date, findings=remarks, **_shown(study.content))
            ids, own = figures_in(source), Nodes(studies.store, [place])
            places = [each.place for each in studies.kept(study.name, study.scheme)]
            opened = derivations(ids, own, with_inputs(studies.store, places, [id for id in ids if id not in own]))
            # One that is left from the last such study would no longer agree.
            paths += [
                each for name in OTHER_FORMATS if not path and (each := paths[0].with_suffix(f".{name}")).exists()
            ]
            made = {each: maker.made(each.suffix[1:].lower(), source, opened) for each in dict.fromkeys(paths)}
        for each, data in made.items():
            write_whole(each, data)
        return paths[0]


@contextmanager
def study_context(folder: Path) -> Iterator[StudyContext]:
    """Outside a workspace nothing is kept but the report, which carries its own derivations."""
    if (folder / "fundline.toml").is_file():
        store = Store.of(workspace := Workspace.at(folder))
        with store.locked():
            data = FirmData(workspace, store)
            store.restrict(data.firm.store.readable_by)
            yield StudyContext(folder, store, data.firm, data)
    else:
        with TemporaryDirectory(prefix="fundline-") as scratch:
            yield StudyContext(folder, Store(Path(scratch)))


def _terms(content: object) -> Iterator[Term]:
    if isinstance(content, Term):
        yield content
    elif isinstance(content, Mapping | list | tuple):
        within: Iterable[object] = content.values() if isinstance(content, Mapping) else content
        for each in within:
            yield from _terms(each)


def _shown(content: Any) -> Any:
    if isinstance(content, Term):
        assert isinstance(content.node, Figure)
        return PublishedFigure(*(getattr(content.node, name) for name in _FIELDS))
    if isinstance(content, Mapping):
        return {key: _shown(each) for key, each in content.items()}
    return list(map(_shown, content)) if isinstance(content, list | tuple) else content
