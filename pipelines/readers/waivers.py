"""Applies the waivers and market corrections of a decisions.toml, and gives each decision its place in the lineage."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from itertools import compress
from pathlib import Path
from typing import Generic, TypeVar, cast

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.checks.market import MarketFinding
from fundline.models.lineage.nodes import Node, Source
from fundline.pipelines.settings.decisions import FILE, Amendment, Decision, MarketDecisions, SchemeDecisions, Waiver
from fundline.pipelines.settings.toml_model import read_settings
from fundline.pipelines.workspace.input_file import InputFile

D = TypeVar("D", SchemeDecisions, MarketDecisions)
_AMENDABLE = ("members", "projections", "assets", "cashflows")


def sources_of(remarks: Iterable[Finding]) -> dict[str, Node]:
    return {str(each.decision): cast(Source, each.source) for each in remarks if each.source}


class _Decider(Generic[D]):
    def __init__(self, file: InputFile | None, model: type[D]) -> None:
        self.file = file
        self.decisions: D = read_settings(self.file, model) if self.file else model()
        self._used: set[str] = set()

    def idle(self) -> list[Finding]:
        """The waivers that nothing has needed."""
        remedy = "Remove it, or correct it to match the finding."
        unused = (each for each in self.decisions.waive if each.key not in self._used)
        return [self._about(each, "matches no finding", remedy, "warning") for each in unused]

    def _about(self, decision: Decision, problem: str, remedy: str, severity: str = "error") -> Finding:
        assert self.file
        return Finding(f"{decision.key} {problem}", remedy, self.file.name, severity=severity)  # type: ignore[arg-type]

    def _recorded(self, finding: Finding) -> Finding:
        """With its decision's source. That gives the reason, and no member's values."""
        if finding.decision is None or self.file is None:
            return finding
        decision = next(each for each in self.decisions.all() if each.key == finding.decision)
        self._used.add(decision.key)
        what = {"correct": "correction", "exclude": "exclusion", "waive": "waiver"}[decision.key.partition("[")[0]]
        label = what + (f" by {decision.by}" if decision.by else "")
        content = f"{self.file.name} {decision.model_dump_json()}"
        return replace(finding, source=Source(label, decision.reason, self.file.cite(decision.key), content))

    def _waived(self, finding: Finding, waiver: Decision) -> Finding:
        problem = f"{finding.problem}. Waived{waiver.justification}"
        return self._recorded(replace(finding, problem=problem, severity="note", decision=waiver.key))


class SchemeDecider(_Decider[SchemeDecisions]):
    def __init__(self, folder: Path, open_file: Callable[[Path], InputFile], exists: Callable[[Path], bool]) -> None:
        super().__init__(open_file(folder / FILE) if exists(folder / FILE) else None, SchemeDecisions)
        self._folder = folder
        for each in self.decisions.all():
            named = folder / each.file
            if not exists(named) or named.is_dir() or Path(Path(each.file).parts[0]).stem.lower() not in _AMENDABLE:
                remedy = "Name an extract, the assets or the cash flows, such as members/2021-12-31.csv."
                raise Refusal(self._about(each, "names no such file", remedy))

    def amendments(self, path: Path) -> list[Amendment]:
        return [each for each in (*self.decisions.exclude, *self.decisions.correct) if self._names(each, path)]

    def decided(self, findings: Iterable[Finding], paths: dict[str, Path]) -> list[Finding]:
        """`paths` has the path of each file that a finding can name."""
        findings = [self._recorded(each) for each in findings]
        for waiver in self.decisions.waive:
            files = [name for name, path in paths.items() if self._names(waiver, path)]
            findings = [
                part for each in findings for part in (self._split(each, waiver) if each.file in files else [each])
            ]
        return findings

    def _names(self, decision: Amendment | Waiver, path: Path) -> bool:
        return (self._folder / decision.file).resolve() == path.resolve()

    def _split(self, finding: Finding, waiver: Waiver) -> Iterator[Finding]:
        if finding.check != waiver.check or finding.decision:
            yield finding
        elif waiver.members is None and waiver.rows is None:
            yield self._waived(finding, waiver)
        else:
            members, rows = set(waiver.members or ()), set(waiver.rows or ())
            ids = finding.members or ("",) * len(finding.rows)
            named = [
                member in members if member else row in rows for row, member in zip(finding.rows, ids, strict=True)
            ]

            def part(kept: list[bool], count: int) -> Finding:
                rows, values, members = (
                    tuple(compress(each, kept)) for each in (finding.rows, finding.values, finding.members)
                )
                return replace(finding, rows=rows, values=values, members=members, count=count)  # type: ignore[arg-type]

            if any(named):
                yield self._waived(part(named, sum(named)), waiver)
            if finding.count > sum(named):
                yield part([not each for each in named], finding.count - sum(named)) if any(named) else finding


class MarketDecider(_Decider[MarketDecisions]):
    def __init__(self, file: InputFile | None = None) -> None:
        super().__init__(file, MarketDecisions)

    def waived(self, name: str, month: date, finding: Finding) -> Finding:
        for waiver in self.decisions.waive:
            if (waiver.series, waiver.month, waiver.check) == (name, f"{month:%Y-%m}", finding.check):
                return self._waived(finding, waiver)
        return finding

    def corrected(self, monthly: pl.DataFrame, value: str) -> tuple[pl.DataFrame, list[MarketFinding]]:
        findings = []
        for each in self.decisions.correct:
            chosen = (pl.col("name") == each.series) & (pl.col("month").dt.strftime("%Y-%m") == each.month)
            chosen &= (pl.col("term") == each.term if each.term else False) if "term" in monthly else each.term is None
            for row in monthly.filter(chosen).iter_rows(named=True):
                held = row["written"] if row["problem"] else row[value]
                note = replace(
                    each.finding(f"{each.series} for {each.month} is corrected"),
                    file=row["file"],
                    sheet=row["sheet"],
                    column=row["column"],
                    rows=(row["row"],),
                )
                if each.fits(held):
                    monthly = monthly.with_columns(
                        pl.when(chosen).then(each.value).otherwise(value).alias(value),
                        pl.when(~chosen).then("problem").alias("problem"),
                    )
                else:
                    problem = f"is not what {each.name} says that it was"
                    note = replace(
                        note, problem=problem, remedy="Remove or update it.", values=(str(held),), severity="error"
                    )
                findings.append((row["name"], row["month"], self._recorded(note)))
        return monthly, findings

    def unmatched(self) -> list[Finding]:
        remedy = "Give the series as findings name it, such as rpi or GBP real curve, and a term for a curve."
        return [
            self._about(each, "matches no observation", remedy)
            for each in self.decisions.correct
            if each.key not in self._used
        ]
