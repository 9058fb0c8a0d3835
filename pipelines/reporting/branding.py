"""Reads the firm's logo and templates, and turns what can go wrong in making a report into a refusal."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.workspace.input_file import InputFile
from fundline.reports.canvas import ACCENT
from fundline.reports.documents import Overrides, TemplateFault, built_in
from fundline.reports.formats import Renderer
from fundline.reports.house import HouseStyle
from fundline.reports.render import Engine, RenderError

TEMPLATES = (".qmd", ".css", ".typ")
_PICTURES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpg"}
_LARGEST_LOGO = 500_000  # bytes; it goes into every page


@contextmanager
def renderer(root: Path, firm: FirmSettings | None, unless: str) -> Iterator[Renderer]:
    """`unless` says what does not happen if a report cannot be made."""
    try:
        yield Renderer(
            house_of(root, firm) if firm else HouseStyle(), Engine.choose(firm.reports.engine if firm else "auto")
        )
    except RenderError as error:
        remedy = 'Mend Quarto, or set engine = "embedded" under [reports] in fundline.toml; or use --no-reports.'
        if "Quarto" not in str(error):
            remedy = "Check any logo and templates under [reports] in fundline.toml; or use --no-reports."
        raise Refusal(Finding(f"{unless}: {error}", remedy)) from None
    except TemplateFault as fault:
        remedy = f"Mend it, or remove it. `fundline report --template {fault.name}` prints Fundline's own."
        raise Refusal(
            Finding(f"{fault}, so {unless}", remedy, f"{firm and firm.reports.templates}/{fault.name}")
        ) from None


def house_of(root: Path, firm: FirmSettings) -> HouseStyle:
    settings = firm.reports
    logo = _logo(InputFile.read(root / settings.logo, settings.logo)) if settings.logo else None
    overrides = _overrides(root, settings.templates) if settings.templates else ()
    return HouseStyle(firm.name, firm.invented, settings.colour or ACCENT, logo, overrides)


def _logo(file: InputFile) -> tuple[str, bytes]:
    kind = next((kind for start, kind in _PICTURES.items() if file.data.startswith(start)), None)
    if not (kind := kind or ("svg" if b"<svg" in file.data[:2000] else None)) or len(file.data) > _LARGEST_LOGO:
        problem = "is too large for a logo" if kind else "is not a picture that a report can show"
        raise Refusal(Finding(problem, "Save it as PNG, JPEG or SVG, in under 500 kB.", file.name))
    return f"logo.{kind}", file.data


def template_names() -> list[str]:
    return sorted(name for name in built_in() if name.endswith(TEMPLATES))


def _overrides(root: Path, folder: str) -> Overrides:
    if not (root / folder).is_dir():
        raise Refusal(
            Finding(
                "reports.templates is not a folder", "Make it, or correct the path.", "fundline.toml", values=(folder,)
            )
        )
    found = []
    for path in sorted((root / folder).iterdir()):
        if path.suffix in TEMPLATES and not path.name.startswith("."):
            # A name that starts with an underscore is a part of the firm's own, for its templates to include.
            if path.name not in built_in() and not path.name.startswith("_"):
                remedy = suggestion(path.name, template_names())
                raise Refusal(Finding("replaces none of Fundline's templates", remedy, f"{folder}/{path.name}"))
            found.append((path.name, InputFile.read(path, f"{folder}/{path.name}").text()))
    return tuple(found)
