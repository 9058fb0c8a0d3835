"""The first stage of a run: which schemes and months it was asked for, and what earlier runs did with them.

A *scheme-month* is one scheme at one month end. Each time it is run, a *record* (`ValuationRecord`) is stored, which
says either that figures were published or that errors *held them back*. The firm's totals have records too, under the
scheme id `FIRM`. Once an actuary has signed a month off, its figures can be changed only by a *restatement*: a run that
gives a reason. Nor can a month's figures be changed otherwise once an extract on which they rest has been erased.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from types import MappingProxyType

from fundline.pipelines.monthly.renaming import follow_renames, undeclared_renames
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import recorded
from fundline.pipelines.store.erasures import Erasures
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.sign_offs import read_sign_offs
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord


@dataclass(frozen=True)
class Scope:
    """What a run was asked to do, and the store's records of those months as they were before the run."""

    months: tuple[date, ...]
    schemes: tuple[str, ...]  # the schemes in the run
    all_schemes: tuple[str, ...]  # all the firm's schemes
    schemes_were_named: bool  # whether the user chose the schemes, and did not just take them all
    only_changed: bool  # `--changed`: cover only the months already run, and value only where inputs have changed
    restatement_reason: str | None
    unattended: bool  # whether nobody named the months, in which case the run withdraws no figures

    # These cover the firm's totals and every scheme, whether in the run or not. A `Key` is (scheme, month).
    latest_records: Mapping[Key, ValuationRecord]  # the newest record, whether published or held back
    standing_records: Mapping[Key, ValuationRecord]  # the newest published record, even if a later one was held back
    ever_run: frozenset[Key]  # the scheme-months that any run has recorded; empty unless `only_changed`
    is_signed_off: Callable[[str, date], bool]  # called as is_signed_off(scheme, month)
    runs_of_this_version: frozenset[str]  # the earlier runs that were made by this version of Fundline
    erased: frozenset[Key]  # the scheme-months whose standing figures rest on an erased extract
    # For each scheme whose folder has gone and seems only to have been renamed, the name that it seems to have now.
    undeclared_renames: Mapping[str, str]

    @cached_property
    def schemes_with_figures(self) -> Mapping[date, list[str]]:
        """For any month, the schemes that have standing figures."""
        schemes = defaultdict(list)
        for scheme, month in self.standing_records:
            if scheme != FIRM:
                schemes[month].append(scheme)
        return schemes

    def is_erased(self, scheme: str, month: date) -> bool:
        """Whether this run must leave a scheme-month as it is, because its figures rest on an erased extract."""
        return (scheme, month) in self.erased and not self._restates(scheme)

    def is_locked(self, scheme: str, month: date) -> bool:
        """Whether this run must leave a scheme-month as it is, because it is signed off and is not being restated."""
        return not self.restatement_reason and self.is_signed_off(scheme, month)

    def kept_after_leaving(self, scheme: str, month: date) -> bool:
        """Whether a month's figures would stay published even if the scheme had left the firm.

        Figures that were signed off do stay, unless this run is a restatement that includes the scheme.
        """
        return self.is_signed_off(scheme, month) and not self._restates(scheme)

    def _restates(self, scheme: str) -> bool:
        scheme_is_included = not self.schemes_were_named or scheme in self.schemes
        return bool(self.restatement_reason) and scheme_is_included

    def needs_no_retry(self, record: ValuationRecord) -> bool:
        """Whether a record can be left alone, provided that its inputs have not changed.

        A run that names its months retries a scheme that was held back, and values again whatever another version
        of Fundline valued. A run with `only_changed` does neither.
        """
        if self.only_changed:
            return True
        was_held_back = not record.published and record.scheme != FIRM
        return not was_held_back and record.run in self.runs_of_this_version


def make_scope(
    data: FirmData,
    months: Sequence[date],
    named_schemes: Sequence[str],
    only_changed: bool,
    restatement_reason: str | None = None,
    unattended: bool = False,
) -> Scope:
    """The scope of a run over consecutive `months`. If no scheme is named, all are in the run.

    With `only_changed`, the run's months are those between the first and last of `months` that have been run before.
    Such a run is always `unattended`. Any rename that a scheme has newly declared is recorded first.
    """
    follow_renames(data)
    store = data.store
    first, last = months[0], months[-1]
    all_schemes = tuple(data.workspace.schemes())
    ever_run: set[Key] = set()
    if only_changed:
        ever_run = recorded.scheme_months_run(store, first, last)
        months = sorted({month for _, month in ever_run})
    # A departed scheme whose members' data has been erased is not among `all_schemes`, even if it has a folder.
    present = set(all_schemes)
    schemes = tuple(scheme for scheme in named_schemes if scheme in present) if named_schemes else all_schemes
    standing_records = recorded.standing_records(store, first, last)
    return Scope(
        months=tuple(months),
        schemes=schemes,
        all_schemes=all_schemes,
        schemes_were_named=bool(named_schemes),
        only_changed=only_changed,
        restatement_reason=restatement_reason,
        unattended=unattended or only_changed,
        latest_records=MappingProxyType(recorded.latest_records(store, first, last)),
        standing_records=MappingProxyType(standing_records),
        ever_run=frozenset(ever_run),
        is_signed_off=read_sign_offs(store, first, last).is_signed,
        runs_of_this_version=frozenset(recorded.runs_of_this_version(store)),
        erased=_erased_months(Erasures.of(store), standing_records),
        undeclared_renames=MappingProxyType(undeclared_renames(data)),
    )


def _erased_months(erasures: Erasures, standing_records: Mapping[Key, ValuationRecord]) -> frozenset[Key]:
    """The scheme-months that an erasure lists, apart from any that have since been restated."""
    keys = set()
    for scheme, schemes_erasures in erasures.by_scheme.items():
        for run, erased in schemes_erasures:
            for month in erased.months:
                standing = standing_records.get((scheme, month))
                if standing and standing.run < run:
                    keys.add((scheme, month))
    return frozenset(keys)
