"""Finds the expectations that a firm has added for one scheme, and applies them to the scheme's extracts.

They come from the workspace's own suites, which apply to every scheme, and from those in the scheme's folder. Both are
opened as files of the scheme, so that a past month is replayed with the suites as they then were.
"""

from dataclasses import replace
from pathlib import Path

from fundline.checks.expectations import Expectation
from fundline.checks.extract_summaries import summary_of, unexpected_in_summary
from fundline.checks.findings import Finding, refuse_on_error
from fundline.checks.suites import EXTRACT_SUMMARIES, MARKET_SUITES
from fundline.pipelines.intake import Intake
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.schemes.movements import DatedExtract
from fundline.pipelines.workspace.paths import Workspace


def firms_expectation_files(workspace: Workspace, intake: Intake) -> tuple[Path, ...]:
    """Return the paths of the workspace's own suites. A run lists them once for all its schemes."""
    return intake.shared(("suites", workspace.root), lambda: tuple(workspace.expectation_files(workspace.root)))


def own_expectations(workspace: Workspace, folder: SchemeFolder) -> list[Expectation]:
    """Return the firm's and the scheme's own expectations of the scheme's data. Refuse a file with a mistake."""
    firms_files = [folder.open(path) for path in firms_expectation_files(workspace, folder.intake)]
    schemes_files = [folder.open(path) for path in workspace.expectation_files(folder.path)]
    of_firm, firms_mistakes = folder.intake.own_expectations(firms_files)
    of_scheme, mistakes = folder.intake.own_expectations(schemes_files)
    for expectation in of_scheme:
        if expectation.suite in MARKET_SUITES:
            problem = f"adds to {expectation.suite.name}, but all the schemes share the market data"
            mistakes.append(Finding(problem, "Move it to expectations/, beside fundline.toml.", expectation.file))
        elif expectation.suite == EXTRACT_SUMMARIES and folder.assumptions.scheme_settings.projections:
            problem = "tests nothing, since the scheme has projected cash flows in place of membership extracts"
            mistakes.append(Finding(problem, "Remove it.", expectation.file))
    refuse_on_error([*firms_mistakes, *mistakes])
    return [expectation for expectation in (*of_firm, *of_scheme) if expectation.suite not in MARKET_SUITES]


def unexpected_in_extract(extract: DatedExtract, own: list[Expectation], folder: SchemeFolder) -> list[Finding]:
    """Return the findings from the firm's own expectations of an extract's summary, with any waivers applied."""
    own = [expectation for expectation in own if expectation.suite == EXTRACT_SUMMARIES]
    if not own or extract.assumptions.scheme_settings.projections:
        return []

    def check() -> list[Finding]:
        summary = summary_of(extract.reading.frame, extract.date, extract.assumptions.benefits)
        return unexpected_in_summary(summary, own, folder.intake.validate)

    # Only a reading that the intake remembers has a key, under which its findings can be remembered too.
    context = ("summary", extract.reading.key, [expectation.content for expectation in own])
    findings = folder.intake.findings(context, check) if extract.reading.key else check()
    return folder.decided(replace(finding, file=finding.file or extract.file.name) for finding in findings)
