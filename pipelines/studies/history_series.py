"""A market series through a long history, spliced from the files that hold it.

The monthly run refuses a month on which files disagree, since it needs one level. A back test needs only growth, so
it can take each period from one file, whatever that file's base. Each file still has to pass the market's checks.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import cache

from fundline.checks.findings import Finding, Refusal, errors, gate
from fundline.models.dates import month_ends
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.naming import series_name
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.runtime.firm_data import FirmData

_PREFER = "To use another file, set prefer = true for it in a [[files]] table of fundline.toml."


class Spliced:
    def __init__(self, data: FirmData, currency: str) -> None:
        self._data, self._currency, self._market = data, currency, data.observations
        gate(self._market.file_findings)
        self._alone, self._holders = cache(self._file_alone), cache(self._files_holding)
        self.used: dict[tuple[str, str], set[date]] = {}  # by series and file
        self._disputed: dict[tuple[str, str], set[date]] = {}

    def has(self, series: str, month: date) -> bool:
        return self._market.has(series_name(self._currency, series), month)

    def values(self, series: str, months: Sequence[date]) -> list[Term]:
        """On one base. Refuses as the monthly run would, if no one file has sound values for them all."""
        name = series_name(self._currency, series)
        try:
            found = self._as_judged(name, months)
        except Refusal:
            found = next(self._from_one_file(name, months), [])
            if not found:
                raise
            faulty = {month for month in months if errors(self._market.findings.get((name, month), ()))}
            self._disputed.setdefault((name, _file(found[0])), set()).update(faulty)
        for month, term in zip(months, found, strict=True):
            self.used.setdefault((series, _file(term)), set()).add(month)
        return found

    def warnings(self) -> Iterator[Finding]:
        for (name, file), months in self._disputed.items():
            if months:
                others = {
                    str(other)
                    for month in months
                    for other in (
                        self._market.held[name, month][0]["file"],
                        *(each.file for each in errors(self._market.findings[name, month])),
                    )
                }
                against = ", ".join(sorted(others - {file})) or "the months beside them"
                problem = f"{name} is taken from this file alone {_span(months)}, where it is at odds with {against}"
                yield Finding(problem, _PREFER, file, severity="warning", kind="plausibility")

    def _as_judged(self, name: str, months: Sequence[date]) -> list[Term]:
        """Files may follow one another only where every month is there, so that the checks have seen the join."""
        found = [self._market.value(name, month) for month in months]
        if len(set(map(_file, found))) > 1:
            between = month_ends(months[0], months[-1])
            if not all(self._market.has(name, month) for month in between):
                files = " and ".join(dict.fromkeys(map(_file, found)))
                problem = f"{name} passes between {files} in the year to {months[-1]:%Y-%m}, and may change its base"
                raise Refusal(Finding(problem, "Extend one, so that it covers both ends of that year.", "market"))
            for month in between:
                self._market.value(name, month)
        return found

    def _from_one_file(self, name: str, months: Sequence[date]) -> Iterator[list[Term]]:
        for file in self._holders(name):
            with suppress(Refusal):
                yield [self._alone(file).value(name, month) for month in months]

    def _files_holding(self, name: str) -> list[str]:
        """One that is preferred, then the one that starts first: that makes the fewest splices."""
        named = [(month, rows[0]["file"]) for (each, month), rows in self._market.held.items() if each == name]
        named += [(key[1], each.file) for key, own in self._market.findings.items() if key[0] == name for each in own]
        files = dict.fromkeys(str(file) for _, file in sorted(named, key=lambda each: each[0]))
        return sorted(files, key=lambda file: not self._data.firm.described(file).prefer) if len(files) > 1 else []

    def _file_alone(self, file: str) -> Observations:
        data, market = self._data, self._market
        opened = data.archive.keep(data.archive.open(data.workspace.root / file, file))
        return Observations([opened], data.firm, data.archive, lambda: market.home, market.decider)


def _span(months: set[date]) -> str:
    first, last = min(months), max(months)
    return f"for {first:%Y-%m}" if first == last else f"for {len(months)} months between {first:%Y-%m} and {last:%Y-%m}"


def _file(observed: Term) -> str:
    assert isinstance(observed.node, Source)
    assert observed.node.citation
    return observed.node.citation.file
