"""What every study does with its results: keep them where they can be traced, and write its report."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from datetime import date
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fundline.checks.findings import Finding, Refusal, gate
from fundline.models.lineage.nodes import Figure, Node, beneath
from fundline.models.lineage.terms import Term
from fundline.pipelines.atomic import write_whole
from fundline.pipelines.derivations import derivations, with_inputs
from fundline.pipelines.firm.data import FirmData
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.settings.firm import Firm
from fundline.pipelines.store.layout import Store
from fundline.pipelines.store.nodes import Nodes
from fundline.pipelines.store.studies import Studies
from fundline.pipelines.workspace import Workspace
from fundline.reports.derivations import figures_in, with_derivations
from fundline.reports.documents import Remark, document
from fundline.reports.figures import Figures, PublishedFigure
from fundline.reports.render import Engine, RenderError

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
class Desk:
    """Where a study is done: in a workspace, whose store is locked meanwhile, or else in a plain folder."""

    folder: Path
    store: Store
    firm: Firm | None = None
    _data: FirmData | None = None

    @property
    def data(self) -> FirmData:
        """Refuses if there is no workspace."""
        if self._data is None:
            Workspace.at(self.folder)
        assert self._data
        return self._data

    def earlier(self, name: str, scheme: str | None) -> dict[date, Figures]:
        """The figures of the last such study at each date, oldest first."""
        studies = Studies(self.store)
        latest = {each.date: each for each in studies.kept(name, scheme)}
        rows = {
            day: studies.figures(latest[day]).filter(date=day).select(_FIELDS).iter_rows() for day in sorted(latest)
        }
        return {day: Figures(PublishedFigure(*row) for row in each) for day, each in rows.items()}

    def publish(self, study: Study, report: bool = True, path: Path | None = None) -> Path | None:
        """Returns the report's path."""
        remarks = [Remark(each.severity, each.place, each.problem) for each in study.findings]
        for file in study.files if self._data else ():
            self.data.archive.keep(file)
        studies = Studies(self.store)
        place = studies.keep(study.name, study.scheme, study.date, study.nodes)
        if not report:
            return None
        path, firm = path or self.folder / "output" / study.page, self.firm
        try:
            engine = Engine.choose(firm.reports.engine if firm else "auto")
            common = {"firm": firm and firm.name, "invented": firm and firm.invented, "engine": engine.name}
            content = {"date": study.date, "restated": [], "findings": remarks, **common, **_shown(study.content)}
            source = document(f"study_{study.name}", **content)
            ids, own = figures_in(source), Nodes(studies.store, [place])
            places = [each.place for each in studies.kept(study.name, study.scheme)]
            others = with_inputs(studies.store, places, [id for id in ids if id not in own])
            write_whole(path, with_derivations(engine.render(source), derivations(ids, own, others)))
        except RenderError as error:
            remedy = 'Mend Quarto, or set engine = "embedded" under [reports] in fundline.toml; or use --no-reports.'
            raise Refusal(Finding(f"the report was not written: {error}", remedy)) from None
        return path


@contextmanager
def desk(folder: Path) -> Iterator[Desk]:
    """Outside a workspace nothing is kept but the report, which carries its own derivations."""
    if (folder / "fundline.toml").is_file():
        store = Store.of(workspace := Workspace.at(folder))
        with store.locked():
            data = FirmData(workspace, store)
            store.restrict(data.firm.store.readable_by)
            yield Desk(folder, store, data.firm, data)
    else:
        with TemporaryDirectory(prefix="fundline-") as scratch:
            yield Desk(folder, Store(Path(scratch)))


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
