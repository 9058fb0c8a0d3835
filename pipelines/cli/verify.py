"""`fundline verify` works the published figures out again from the archived input files, and reports any difference.

A *figure* is one published number. The command checks a workspace (the folder of a firm's files and results), or an
audit pack, which is a zip of one scheme's month that was exported from a workspace. The *seal* that it prints is a
checksum of the stored runs, by which a later check can show that they have not been altered. A figure that differs only
because another version of Fundline calculated it is reported as a version difference, and is not a fault.
The stored studies are checked too, and most are done again.
"""

import math
from argparse import Namespace
from collections.abc import Iterable
from datetime import date

from fundline.checks.findings import CASES_SHOWN, Finding, Refusal
from fundline.pipelines.audit.integrity import Fault
from fundline.pipelines.audit.pack import unpacked
from fundline.pipelines.audit.studies import CheckedStudies, study_in_words
from fundline.pipelines.audit.verifying import VERSION_DIFFERENCE, Verdict, verify
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import month_spans, print_json
from fundline.pipelines.cli.recomputing import recompute_studies
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.opening import open_published_store, open_store
from fundline.pipelines.store.paths import NOTHING_PUBLISHED, run_number
from fundline.pipelines.store.published_values import TOLERANCE
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.studies import Studies
from fundline.pipelines.workspace.progress import say
from fundline.pipelines.workspace.words import counted

_THINGS_COUNTED = (
    *("figures", "valuations", "files", "reports", "reports_unsealed"),
    *("daily_estimates", "daily_unconfirmed", "daily_erased"),
)
_MOST_FAULTS_SHOWN = 20
_WAREHOUSE_NOT_CHECKED = Finding(
    "is not checked: it is open for writing, damaged, or from another version",
    "Close it; or delete it, and it is rebuilt from the store.",
    "warehouse.duckdb",
    severity="warning",
)


def execute(arguments: Namespace) -> int:
    """Verify the figures, and return 1 if there is any fault."""
    verdict = _verify_workspace_or_pack(arguments)
    if verdict.schemes is not None:
        check_scheme_names(arguments.scheme, verdict.schemes)
    faults = [fault for fault in verdict.faults if fault.kind != VERSION_DIFFERENCE]
    version_differences = [fault for fault in verdict.faults if fault.kind == VERSION_DIFFERENCE]
    counts = (verdict.checked[name] for name in ("valuations", "daily_estimates", "daily_erased"))
    if not (any(counts) or verdict.erased or verdict.studies.intact or faults):
        raise Refusal(Finding("no such figures are published", "`fundline figures` lists those that are."))

    _report_faults(version_differences)
    _report_faults(faults)
    if verdict.seal and not verdict.warehouse_checked and not faults:
        say(_WAREHOUSE_NOT_CHECKED.message())
    if arguments.json:
        print_json(_as_json(verdict, faults, version_differences))
    elif faults:
        _print_erasures(verdict)
        print(f"Not verified: {counted(len(faults), 'fault')}.")
    else:
        _print_studies(verdict.studies)
        if verdict.seal:
            _print_success(verdict, version_differences)
    return 1 if faults else 0


def _verify_workspace_or_pack(arguments: Namespace) -> Verdict:
    """Verify the audit pack that was named, which may have been unzipped already, or else the workspace."""
    if arguments.pack and not arguments.pack.is_dir():
        with unpacked(arguments.pack) as folder:
            return verify(open_published_store(folder), arguments.month, arguments.scheme)
    store = open_store(arguments.pack or arguments.workspace)
    if not store.runs() and not Studies(store).store.runs():
        raise Refusal(NOTHING_PUBLISHED)
    verdict = verify(store, arguments.month, arguments.scheme)
    verdict.faults += recompute_studies(store, verdict.studies, arguments.slow_studies)
    return verdict


def _report_faults(faults: list[Fault]) -> None:
    """Print the first faults to standard error, each with the first of the figures that it affects."""
    for fault in faults[:_MOST_FAULTS_SHOWN]:
        say(fault.finding.message())
        for figure in fault.figures[:CASES_SHOWN]:
            say(f"    {_figure_in_words(figure)}")
    if len(faults) > _MOST_FAULTS_SHOWN:
        say(f"... and {len(faults) - _MOST_FAULTS_SHOWN:,} more, which --json lists")


def _figure_in_words(figure: Row) -> str:
    name = ", ".join(str(figure[key]) for key in ("scheme", "date", "basis", "measure", "part") if figure.get(key))
    words = f"{figure.get('id') or 'unrecorded'} ({name}) is stored as {figure.get('value')}"
    if "recomputed" in figure:
        words += f", and comes to {figure['recomputed']}"
    return words


def _print_success(verdict: Verdict, version_differences: list[Fault]) -> None:
    counts = verdict.checked
    print(f"Worked out {counts['figures']:,} figures in {counted(counts['valuations'], 'valuation')} from the archive.")
    if counts["daily_estimates"]:
        print(f"Worked out {counted(counts['daily_estimates'], 'daily estimate')} too.")
    if counts["daily_unconfirmed"]:
        unconfirmed = counted(counts["daily_unconfirmed"], "daily estimate")
        print(f"Only the seals were checked of {unconfirmed} from another version.")
    if version_differences:
        unconfirmed = counted(len(version_differences), "valuation is", "valuations are")
        print(f"{unconfirmed} not confirmed, since this version works them out differently.")
        print(f"The rest agree to {TOLERANCE:g}.")
    else:
        print(f"They agree to {TOLERANCE:g}.")
    archived_files = counted(counts["files"], "archived file")
    print(f"{archived_files} and {counted(counts['reports'], 'report')} are as they were written.")
    if counts["reports_unsealed"]:
        unsealed = counted(counts["reports_unsealed"], "PDF, Word or Excel file")
        print(f"{unsealed} could not be checked, since drafts and the first release's files have no seal.")
    _print_erasures(verdict)
    print(f"Seal: {verdict.seal}")


def _print_studies(studies: CheckedStudies) -> None:
    """Print what was checked of the studies, and which of them were not worked out again and why."""
    if not studies.intact:
        return
    recomputed = len(studies.intact) - len(studies.not_recomputed)
    print(
        f"Studies: {len(studies.intact):,} are as they were stored, and {recomputed:,} were worked out again and agree."
    )
    for study in studies.intact:
        if study.place.run in studies.not_recomputed:
            print(
                f"    Not worked out again: {study_in_words(study)}, since {studies.not_recomputed[study.place.run]}."
            )
    if studies.reports_checked:
        print(f"    The studies have {counted(studies.reports_checked, 'report')}, with no alteration.")
    if studies.reports_unsealed:
        unsealed = counted(studies.reports_unsealed, "file")
        print(f"    {unsealed} in output/studies could not be checked, for want of a seal.")
    if studies.seal:
        print(f"    The studies' seal is {studies.seal}")


def _print_erasures(verdict: Verdict) -> None:
    """Print who erased members' data and why, and which months therefore cannot be worked out again."""
    for erasure in verdict.erasures:
        print(
            f"Erased by {erasure['by']} on {erasure['erased_at']:%Y-%m-%d}, in run {erasure['run']}: the extracts of "
            f"{erasure['scheme']} dated before {erasure['extracts_before']}. Reason: {erasure['reason']}"
        )
    for scheme, months in _months_by_scheme(verdict.erased).items():
        print(f"{scheme} can no longer be recomputed for {month_spans(months, most=len(months))}.")
    for scheme, months in _months_by_scheme(verdict.movements_erased).items():
        print(f"{scheme} was recomputed for {month_spans(months, most=len(months))}, but for its members' movements.")
    if verdict.checked["daily_erased"]:
        print(f"{counted(verdict.checked['daily_erased'], 'daily estimate')} can no longer be recomputed.")
    if verdict.erased or verdict.movements_erased or verdict.checked["daily_erased"]:
        print("Figures that rest on an erased extract are checked only by their ids and seals.")


def _months_by_scheme(keys: Iterable[Key]) -> dict[str, list[date]]:
    months: dict[str, list[date]] = {}
    for scheme, month in sorted(keys):
        months.setdefault(scheme, []).append(month)
    return months


def _as_json(verdict: Verdict, faults: list[Fault], version_differences: list[Fault]) -> Row:
    return {
        "verified": not faults,
        **{name: verdict.checked[name] for name in _THINGS_COUNTED},
        "tolerance": TOLERANCE,
        "warehouse_checked": verdict.warehouse_checked,
        "seal": verdict.seal,
        "erasures": verdict.erasures,
        "not_recomputed": [{"scheme": scheme, "date": month} for scheme, month in sorted(verdict.erased)],
        "movements_not_recomputed": [
            {"scheme": scheme, "date": month} for scheme, month in sorted(verdict.movements_erased)
        ],
        "studies": _studies_as_json(verdict.studies),
        "faults": [_fault_as_json(fault) for fault in faults],
        "version_differences": [_fault_as_json(difference) for difference in version_differences],
    }


def _studies_as_json(studies: CheckedStudies) -> Row:
    listed = [
        {
            "run": run_number(study.place.run),
            "study": study.name,
            "scheme": study.scheme,
            "date": study.date,
            "recomputed": study.place.run not in studies.not_recomputed,
            "why_not": studies.not_recomputed.get(study.place.run),
        }
        for study in studies.intact
    ]
    return {
        "unaltered": listed,
        "reports": studies.reports_checked,
        "reports_unsealed": studies.reports_unsealed,
        "seal": studies.seal,
    }


def _fault_as_json(fault: Fault) -> Row:
    figures = []
    for figure in fault.figures:
        figures.append({name: _json_value(value) for name, value in figure.items()})
    return {"kind": fault.kind, "file": fault.finding.file, "problem": fault.finding.problem, "figures": figures}


def _json_value(value: object) -> object:
    """Return infinity or NaN as text, since JSON cannot hold them, and any other value as it is."""
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value
