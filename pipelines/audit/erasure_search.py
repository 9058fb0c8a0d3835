"""Finds every place in which Fundline has put the members' data of some extracts, and works out what may stay there.

Nothing is changed here. A *finding* is an error or a warning, whose `values` quote the cells at fault. A *source* is an
input in a figure's lineage. A source holds no member's values, but that of a decision gives the actuary's reason.
"""

import csv
import json
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

import polars as pl

from fundline.checks.findings import Refusal
from fundline.pipelines.audit.erased import scheme_of_file
from fundline.pipelines.settings.decisions import DECISIONS_FILE
from fundline.pipelines.store.erasures import Erasures, name_in_scheme
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.parquet import as_parquet, scan_files
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.workspace.input_file import InputFile

_ERASED = "(erased)"  # stands in place of the reason for a decision
# The note of a decision ends with the reason, as in "is corrected by JS: birth certificate seen".
_REASON = re.compile(r"((?:^is corrected|^is excluded|\. Waived)(?: by [^:]*)?: ).*", re.DOTALL)
# A comparison with the previous extract quotes both values, as in "active, from pensioner".
_QUOTES_PREVIOUS = ", from "


class ErasureSearch:
    """The search for the erased data of `schemes`. `erasures` includes the erasure that is being planned.

    `next_extracts` has the scheme and name of each file that stays, but may have been compared with an erased one.
    """

    def __init__(
        self, store: Store, erasures: Erasures, schemes: Collection[str], next_extracts: Collection[tuple[str, str]]
    ) -> None:
        self._store = store
        self._erasures = erasures
        self._schemes = schemes
        self._next_extracts = next_extracts
        self._renames = Renames.of(store)

    def is_erased(self, file: str) -> bool:
        """Whether a path in the workspace, as any run knew it, is that of an erased extract."""
        return self._erasures.covers(scheme_of_file(file, self._renames), name_in_scheme(file))

    def _quotes_erased_extract(self, file: str, values: Collection[str]) -> bool:
        """Whether what was found in an extract that stays includes a value from an erased one."""
        is_next = (scheme_of_file(file, self._renames), name_in_scheme(file)) in self._next_extracts
        return is_next and any(_QUOTES_PREVIOUS in value for value in values)

    def blanked_findings(self) -> Iterator[tuple[Path, bytes]]:
        """Each monthly or daily run's table of findings that quotes erased data, with its new contents."""
        for path in self._in_every_run("findings.parquet"):
            findings = scan_files([path]).collect()
            rows = findings.to_dicts()
            blanked = [self._blanked(row) for row in rows]
            if blanked != rows:
                yield path, as_parquet(pl.DataFrame(blanked, findings.schema))

    def _blanked(self, finding: Row) -> Row:
        if self._renames.present_name(finding["scheme"]) not in self._schemes:
            return finding
        file = finding["file"] or ""
        if self.is_erased(file):
            problem = _REASON.sub(rf"\1{_ERASED}", finding["problem"]) if finding["decision"] else finding["problem"]
            return finding | {"values": [], "problem": problem}
        # An error in decisions.toml quotes its line, and one that names only the scheme may quote anything.
        may_quote_members = name_in_scheme(file) == DECISIONS_FILE or re.fullmatch(r"schemes/[^/]+(/members)?", file)
        if may_quote_members or self._quotes_erased_extract(file, finding["values"]):
            return finding | {"values": []}
        return finding

    def blanked_sources(self, reduced_decisions: Mapping[Path, bytes]) -> Iterator[tuple[Path, bytes]]:
        """Each table of lineage that gives the reason for a decision about erased data, with its new contents.

        `reduced_decisions` has the copies of decisions.toml that the erasure is about to add to the archive.
        """

        @cache
        def reasons_kept(scheme: str, sha256: str) -> set[str]:
            copy = self._store.archived(self._erasures.decisions_kept(scheme, sha256))
            if copy not in reduced_decisions and not copy.exists():
                return set()
            data = reduced_decisions[copy] if copy in reduced_decisions else copy.read_bytes()
            kept, _ = self._erasures.split_decisions(scheme, InputFile(DECISIONS_FILE, data))
            kinds = tomllib.loads(kept.decode()).values()
            return {str(decision.get("reason")).strip() for decisions in kinds for decision in decisions}

        is_decision = pl.col("file").str.ends_with(f"/{DECISIONS_FILE}") & (pl.col("value") != _ERASED)
        for path in self._in_every_run("sources/*.parquet"):
            ids = []
            decisions = scan_files([path]).filter(is_decision).select("id", "file", "sha256", "value").collect()
            for id, file, sha256, reason in decisions.iter_rows():
                scheme = scheme_of_file(file, self._renames)
                if scheme and scheme in self._schemes and reason not in reasons_kept(scheme, sha256):
                    ids.append(id)
            if ids:
                value = pl.when(pl.col("id").is_in(ids)).then(pl.lit(_ERASED)).otherwise("value")
                yield path, as_parquet(scan_files([path]).with_columns(value=value).collect())

    def _in_every_run(self, pattern: str) -> list[Path]:
        folders = ("runs", "daily/runs", "studies/runs")
        return sorted(path for folder in folders for path in self._store.root.glob(f"{folder}/*/{pattern}"))

    def query_lists(self) -> list[Path]:
        """Each list of queries that has a line about erased data, whether it is a CSV file or the copy for Excel."""
        folder = self._store.root.parent / "queries"
        lists = []
        for name in (name for scheme in self._schemes for name in self._renames.all_names(scheme)):
            numbered = [path for path in (folder / name).glob("*.csv") if re.fullmatch(r"queries-\d+", path.stem)]
            staying = {path.stem for path in numbered if self._has_no_erased_data(path)}
            lists += [path for path in numbered if path.stem not in staying]
            for path in folder.glob("*.xlsx"):
                copy_of = re.fullmatch(rf"{re.escape(name)}-(queries-\d+)", path.stem)
                if copy_of and copy_of[1] not in staying:
                    lists.append(path)
        return sorted(lists)

    def _has_no_erased_data(self, query_list: Path) -> bool:
        """False if in doubt, as when the list has been saved again in another layout."""
        with suppress(Refusal, KeyError, TypeError, AttributeError, csv.Error):
            return not any(
                self.is_erased(line["file"])
                or not name_in_scheme(line["file"])
                or self._quotes_erased_extract(line["file"], [line["value"]])
                for line in csv.DictReader(InputFile.read(query_list).text().splitlines(keepends=True))
            )
        return False


def unlisted_tables(store: Store, readings_in_use: Collection[str]) -> list[Path]:
    """The parsed tables of members, other than those with these keys.

    A table does not say which file it came from, and any version of Fundline may have left it. So all the others go.
    """
    tables = sorted(store.root.glob("tables/members/*.parquet"))
    return [path for path in tables if not path.stem.startswith("empty-") and path.stem not in readings_in_use]


def cached_results(store: Store, readings_in_use: Collection[str]) -> list[Path]:
    """The files of the cache that may quote a member, which are all but the notes of the tables that stay."""

    def is_note_of_kept_table(path: Path) -> bool:
        with suppress(ValueError, AttributeError):
            table = json.loads(path.read_bytes()).get("table")
            return bool(table) and (table != "members" or path.stem in readings_in_use)
        return False

    return [
        path for path in sorted(store.root.glob("cache/**/*")) if path.is_file() and not is_note_of_kept_table(path)
    ]
