"""Sets up the renderer of reports with the firm's own name, colour, logo and templates, from `[reports]` settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.workspace.input_file import InputFile
from fundline.reports.canvas import ACCENT
from fundline.reports.documents import FirmTemplates, TemplateFault, built_in_templates
from fundline.reports.formats import Renderer
from fundline.reports.house import Appendix, HouseStyle, Logo
from fundline.reports.render import Engine, RenderError

_TEMPLATE_SUFFIXES = (".qmd", ".css", ".typ")
_LARGEST_LOGO = 500_000  # in bytes; it is limited because the logo is copied into every page
_SVG_TAG_WITHIN = 2000  # an SVG's opening tag must be within this many bytes, which allows for comments before it


@contextmanager
def renderer(
    root: Path, firm: FirmSettings | None, consequence: str, appendix: Appendix | None = None
) -> Iterator[Renderer]:
    """Gives a renderer in the firm's style. A failure to render, inside the `with` block, is raised as a `Refusal`.

    A `Refusal` is an error that is shown to the user with its remedy. `consequence` is the part of that message which
    says what follows from the failure, such as "a report was not written". `root` is the firm's folder. With no `firm`,
    the style is Fundline's own. `appendix` overrides the setting reports.appendix.
    """
    with failures_explained(firm.reports.templates if firm else None, consequence):
        if firm:
            yield Renderer(_house_style(root, firm, appendix), Engine.choose(firm.reports.engine))
        else:
            yield Renderer(HouseStyle(), Engine.choose("auto"))


@contextmanager
def failures_explained(templates_folder: str | None, consequence: str) -> Iterator[None]:
    """Raises any failure to render as a `Refusal`, which gives the `consequence` and a remedy."""
    try:
        yield
    except RenderError as error:
        if "Quarto" in str(error):
            remedy = 'Mend Quarto, or set engine = "embedded" under [reports] in fundline.toml; or use --no-reports.'
        else:
            remedy = "Check any logo and templates under [reports] in fundline.toml; or use --no-reports."
        raise Refusal(Finding(f"{consequence}: {error}", remedy)) from None
    except TemplateFault as fault:
        assert templates_folder, "only a firm's own template is reported in this way"
        remedy = f"Mend it, or remove it. `fundline report --template {fault.name}` prints Fundline's own."
        raise Refusal(Finding(f"{fault}, so {consequence}", remedy, f"{templates_folder}/{fault.name}")) from None


def template_names() -> list[str]:
    """The names of Fundline's templates that a firm may replace."""
    return sorted(name for name in built_in_templates() if name.endswith(_TEMPLATE_SUFFIXES))


def _house_style(root: Path, firm: FirmSettings, appendix: Appendix | None) -> HouseStyle:
    settings = firm.reports
    return HouseStyle(
        name=firm.name,
        invented=firm.invented,  # whether to label every page as made-up data, as in the demonstration
        colour=settings.colour or ACCENT,
        logo=_read_logo(root, settings.logo) if settings.logo else None,
        templates=_read_templates(root, settings.templates) if settings.templates else (),
        appendix=settings.appendix if appendix is None else appendix,
    )


def _read_logo(root: Path, name: str) -> Logo:
    file = InputFile.read(root / name, name)
    remedy = "Save it as PNG, JPEG or SVG, in under 500 kB."
    suffix = _picture_suffix(file.data)
    if suffix is None:
        raise Refusal(Finding("is not a picture that a report can show", remedy, file.name))
    if len(file.data) > _LARGEST_LOGO:
        raise Refusal(Finding("is too large for a logo", remedy, file.name))
    return Logo(f"logo{suffix}", file.data)


def _picture_suffix(data: bytes) -> str | None:
    """The suffix that suits a picture, judged by its first bytes. None if it is not a PNG, JPEG or SVG."""
    if data.startswith(b"\x89PNG"):
        return ".png"
    if data.startswith(b"\xff\xd8\xff"):
        return ".jpg"
    if b"<svg" in data[:_SVG_TAG_WITHIN]:
        return ".svg"
    return None


def _read_templates(root: Path, folder: str) -> FirmTemplates:
    """Reads the firm's own templates. Refuses one whose name is not known, since it would never be used."""
    if not (root / folder).is_dir():
        problem = "reports.templates is not a folder"
        raise Refusal(Finding(problem, "Make it, or correct the path.", "fundline.toml", values=(folder,)))
    templates = []
    for path in sorted((root / folder).iterdir()):
        if path.suffix not in _TEMPLATE_SUFFIXES or path.name.startswith("."):
            continue
        name_in_workspace = f"{folder}/{path.name}"
        # A file whose name starts with an underscore is allowed: it is a fragment for the firm's templates to include.
        if path.name not in built_in_templates() and not path.name.startswith("_"):
            remedy = suggestion(path.name, template_names())
            raise Refusal(Finding("replaces none of Fundline's templates", remedy, name_in_workspace))
        templates.append((path.name, InputFile.read(path, name_in_workspace).text()))
    return tuple(templates)
