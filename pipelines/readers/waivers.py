"""Applies the decisions that an actuary has recorded in a decisions.toml. Each scheme may have one, as may the market.

A *waiver* accepts data that a plausibility check has queried, and turns the check's *finding* (its error or warning)
into a note. A *correction* changes a value, and an *exclusion* drops a record. The market's corrections are applied
here. A scheme's corrections and exclusions are only looked up here, and are applied by amendments.py as the file is
read.

The *lineage* is the stored history of how each published number was worked out, and a `Source` is one input in it. Each
decision that is used becomes a `Source`, so that `fundline trace` shows who decided what.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from itertools import compress
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

import polars as pl

from fundline.checks.findings import Finding, Refusal, Severity
from fundline.checks.market import MarketFinding
from fundline.checks.results import RESULT_CHECKS
from fundline.models.lineage.nodes import Node, Source
from fundline.pipelines.readers.unit_findings import conversion_sources
from fundline.pipelines.settings.decisions import (
    DECISIONS_FILE,
    Amendment,
    Decision,
    MarketCorrection,
    MarketDecisions,
    SchemeDecisions,
    Waiver,
)
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.workspace.input_file import InputFile

Decisions = TypeVar("Decisions", SchemeDecisions, MarketDecisions)

_AMENDABLE = ("members", "projections", "assets", "cashflows")  # the files and folders that a decision may name
_NOUN_FOR_KIND = {"correct": "correction", "exclude": "exclusion", "waive": "waiver"}


def decision_sources(remarks: Iterable[Finding]) -> dict[str, Node]:
    """The lineage source of each decision or change of units that these findings record, by a key like "waive[2]"."""
    findings = list(remarks)
    decisions = {str(finding.decision): cast(Source, finding.source) for finding in findings if finding.source}
    return {**decisions, **conversion_sources(findings)}


class _Decider(Generic[Decisions]):
    """Holds the decisions of one decisions.toml, or none if `file` is None, and remembers which have been used."""

    def __init__(self, file: InputFile | None, model: type[Decisions]) -> None:
        self.file = file
        self.decisions: Decisions = read_settings(file, model) if file else model()
        self._keys_used: set[str] = set()

    def unused_waivers(self) -> list[Finding]:
        """A warning for each waiver that no finding has needed so far."""
        remedy = "Remove it, or correct it to match the finding."
        unused = [waiver for waiver in self.decisions.waive if waiver.key not in self._keys_used]
        unused = [waiver for waiver in unused if waiver.check not in RESULT_CHECKS]  # no month has been valued
        return [self._fault_in_decision(waiver, "matches no finding", remedy, severity="warning") for waiver in unused]

    def _fault_in_decision(
        self, decision: Decision, problem: str, remedy: str, severity: Severity = "error"
    ) -> Finding:
        assert self.file
        return Finding(f"{decision.key} {problem}", remedy, self.file.name, severity=severity)

    def _with_source(self, finding: Finding) -> Finding:
        """If a finding records a decision, gives it that decision's lineage source and marks the decision as used.

        The source shows the actuary's reason, and no member's values.
        """
        if finding.decision is None or self.file is None:
            return finding
        decision = next(decision for decision in self.decisions.all() if decision.key == finding.decision)
        self._keys_used.add(decision.key)
        kind = decision.key.partition("[")[0]  # "waive[2]" gives "waive"
        label = _NOUN_FOR_KIND[kind]
        if decision.by:
            label += f" by {decision.by}"
        content = f"{self.file.name} {decision.model_dump_json()}"
        source = Source(label, value=decision.reason, citation=self.file.cite(decision.key), content=content)
        return replace(finding, source=source)

    def _as_waived(self, finding: Finding, waiver: Decision) -> Finding:
        """Turns a finding into a note that says who waived it, and why."""
        problem = f"{finding.problem}. Waived{waiver.justification}"
        return self._with_source(replace(finding, problem=problem, severity="note", decision=waiver.key))


class SchemeDecider(_Decider[SchemeDecisions]):
    """The decisions about one scheme's files. It refuses a decision that names a file which the scheme does not have.

    Files are reached through `open_file` and `exists`, so that a past month can be valued again from the archived
    copies of its files.
    """

    def __init__(self, folder: Path, open_file: Callable[[Path], InputFile], exists: Callable[[Path], bool]) -> None:
        decisions_file = open_file(folder / DECISIONS_FILE) if exists(folder / DECISIONS_FILE) else None
        super().__init__(decisions_file, SchemeDecisions)
        self._folder = folder
        for decision in self.decisions.all():
            path = folder / decision.file
            waives_settings = isinstance(decision, Waiver) and path.suffix == ".toml"  # as a convention's warning needs
            if not exists(path) or path.is_dir() or not (waives_settings or _is_amendable(decision.file)):
                remedy = "Name an extract, the assets or the cash flows, such as members/2021-12-31.csv."
                raise Refusal(self._fault_in_decision(decision, "names no such file", remedy))

    def amendments(self, path: Path) -> list[Amendment]:
        """The exclusions, and then the corrections, that apply to one file."""
        amendments = [*self.decisions.exclude, *self.decisions.correct]
        return [amendment for amendment in amendments if self._applies_to(amendment, path)]

    def waives(self, check: str, path: Path) -> bool:
        """Whether a check is waived for a file."""
        return any(waiver.check == check and self._applies_to(waiver, path) for waiver in self.decisions.waive)

    def apply_waivers(self, findings: Iterable[Finding], paths: dict[str, Path]) -> list[Finding]:
        """Applies the waivers to findings, and gives each finding that records a decision its lineage source.

        `paths` has the path of each file that a finding can name.
        """
        findings = [self._with_source(finding) for finding in findings]
        for waiver in self.decisions.waive:
            file_names = [name for name, path in paths.items() if self._applies_to(waiver, path)]
            after_waiver: list[Finding] = []
            for finding in findings:
                if finding.file in file_names and finding.check == waiver.check and not finding.decision:
                    after_waiver += self._waive_rows(finding, waiver)
                else:
                    after_waiver.append(finding)
            findings = after_waiver
        return findings

    def _applies_to(self, decision: Amendment | Waiver, path: Path) -> bool:
        return (self._folder / decision.file).resolve() == path.resolve()

    def _waive_rows(self, finding: Finding, waiver: Waiver) -> Iterator[Finding]:
        """Generates a note for the rows of a finding that a waiver covers, and the finding for any other rows."""
        covers_every_row = waiver.members is None and waiver.rows is None
        if covers_every_row:
            yield self._as_waived(finding, waiver)
            return
        is_waived = _rows_covered(finding, waiver)
        waived_count = sum(is_waived)
        remaining_count = finding.count - waived_count
        if waived_count:
            yield self._as_waived(_for_some_rows(finding, is_waived, waived_count), waiver)
        if remaining_count > 0:
            remains = [not waived for waived in is_waived]
            yield _for_some_rows(finding, remains, remaining_count) if waived_count else finding


def _is_amendable(file: str) -> bool:
    """Whether a path such as "assets.csv" or "members/2021-12-31.csv" is of a kind that a decision may name."""
    first_part = Path(Path(file).parts[0])
    stem = first_part.stem.lower()
    return stem.startswith(_AMENDABLE) or "asset" in stem  # "Northgate assets 2021-12-31.csv" is a statement too


def _rows_covered(finding: Finding, waiver: Waiver) -> list[bool]:
    """For each row of a finding, whether a waiver names it. A row is matched by member id, or else by row number."""
    waived_members = set(waiver.members or ())
    waived_rows = set(waiver.rows or ())
    member_ids = finding.members or ("",) * len(finding.rows)
    covered = []
    for row, member_id in zip(finding.rows, member_ids, strict=True):
        covered.append(member_id in waived_members if member_id else row in waived_rows)
    return covered


def _for_some_rows(finding: Finding, is_kept: list[bool], count: int) -> Finding:
    """A copy of a finding with only the rows for which `is_kept` is true. `count` includes any rows not listed."""
    return replace(
        finding,
        rows=tuple(compress(finding.rows, is_kept)),
        values=tuple(compress(finding.values, is_kept)),
        members=tuple(compress(finding.members, is_kept)),
        count=count,
    )


class MarketDecider(_Decider[MarketDecisions]):
    """The decisions about market data, each of which names a series or curve and a month."""

    def __init__(self, file: InputFile | None = None) -> None:
        super().__init__(file, MarketDecisions)

    def apply_waivers(self, name: str, month: date, finding: Finding) -> Finding:
        """Returns a finding about one month of a series or curve as a note if it is waived, or else unchanged."""
        for waiver in self.decisions.waive:
            if waiver.series == name and waiver.month == f"{month:%Y-%m}" and waiver.check == finding.check:
                return self._as_waived(finding, waiver)
        return finding

    def apply_corrections(self, monthly: pl.DataFrame, value_column: str) -> tuple[pl.DataFrame, list[MarketFinding]]:
        """Applies the corrections to monthly observations, whose numbers are in `value_column`.

        Returns the corrected observations, and a finding for each observation that a correction names. The finding is a
        note if the correction was made, and an error if the observation is not what the correction says that it was.
        """
        findings = []
        for correction in self.decisions.correct:
            is_named = _observations_named(correction, has_terms="term" in monthly)
            for observation in monthly.filter(is_named).iter_rows(named=True):
                finding = _note_of_correction(correction, observation)
                # An observation with a problem may have no number, so the correction quotes its text.
                current = observation["written"] if observation["problem"] else observation[value_column]
                if correction.fits(current):
                    monthly = monthly.with_columns(
                        pl.when(is_named).then(correction.value).otherwise(value_column).alias(value_column),
                        pl.when(~is_named).then("problem").alias("problem"),  # the correction clears any problem
                    )
                else:
                    finding = replace(
                        finding,
                        problem=f"is not what {correction.name} says that it was",
                        remedy="Remove or update it.",
                        values=(str(current),),
                        severity="error",
                    )
                findings.append((observation["name"], observation["month"], self._with_source(finding)))
        return monthly, findings

    def unmatched_corrections(self) -> list[Finding]:
        """An error for each correction that has named no observation so far."""
        remedy = "Give the series as findings name it, such as rpi or GBP real curve, and a term for a curve."
        unused = [correction for correction in self.decisions.correct if correction.key not in self._keys_used]
        return [self._fault_in_decision(correction, "matches no observation", remedy) for correction in unused]


def _observations_named(correction: MarketCorrection, *, has_terms: bool) -> pl.Expr:
    """An expression that is true for the observation that a correction names. Only a curve's correction has a term."""
    is_named = (pl.col("name") == correction.series) & (pl.col("month").dt.strftime("%Y-%m") == correction.month)
    if has_terms and correction.term:
        return is_named & (pl.col("term") == correction.term)
    if not has_terms and correction.term is None:
        return is_named
    return pl.lit(False)


def _note_of_correction(correction: MarketCorrection, observation: dict[str, Any]) -> Finding:
    note = correction.finding(f"{correction.series} for {correction.month} is corrected")
    return replace(
        note,
        file=observation["file"],
        sheet=observation["sheet"],
        column=observation["column"],
        rows=(observation["row"],),
    )
