"""Shares the change in a scheme's figures, between two runs of one month, among the input files that changed.

It starts from the old run's files, puts in each changed file in turn, and values the scheme again after each. A file's
share is the step that it makes. As in an analysis of change, the shares depend on that order, and add up to the whole.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from fundline.checks.findings import errors
from fundline.pipelines.audit.archived import Checksums, ValuationInputs
from fundline.pipelines.audit.comparison import Values, values_by_name
from fundline.pipelines.audit.replay import FIRM_SETTINGS_FILE, Replay
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.valuation.outcome import Outcome

# The causes that are not the name of a file.
_CALCULATION = "version of the calculation"
_OTHER_FILES = "other files"


class PublishedVersion(NamedTuple):
    """A scheme's month as one run published it."""

    record: ValuationRecord
    values: Values


@dataclass(frozen=True)
class Attribution:
    changed_files: list[Row]  # each one's name, with its SHA-256 "before" and "after"
    shares: dict[str, Values]  # by cause: the change that it made to each figure
    note: str | None = None  # why there are no shares, if either version cannot be valued again


class _Step(NamedTuple):
    """One or two changed files put in, and the valuation that results."""

    files: list[str]
    inputs: ValuationInputs
    values: Values


def attribute_change(
    replay: Replay, old: PublishedVersion, new: PublishedVersion, files_cited: Iterable[str]
) -> Attribution:
    """Finds the files that changed between two versions of a scheme's month, and each one's share in the change.

    `files_cited` are the files from which the changed values beneath the figures were read. Of the market's files,
    only those are tried, since the others have no bearing on the month.
    """
    scheme, month = new.record.key
    old_inputs = ValuationInputs.of(replay.store, old.record)
    new_inputs = ValuationInputs.of(replay.store, new.record)
    (old_outcome,), old_files_read = replay.value(scheme, old_inputs, [month])
    (new_outcome,), new_files_read = replay.value(scheme, new_inputs, [month])

    files_used = {*files_cited, *old_files_read, *new_files_read, FIRM_SETTINGS_FILE}
    before, after = old_inputs.all_files, new_inputs.all_files
    changed = _changed_files_in_order(before, after, files_used)
    changed_files = [{"file": name, "before": before.get(name), "after": after.get(name)} for name in changed]

    refusals = errors([*old_outcome.findings, *new_outcome.findings])
    if refusals:
        note = f"The change cannot be shared among the inputs: {refusals[0].place}: {refusals[0].problem}."
        return Attribution(changed_files, shares={}, note=note)

    # Both ends are valued by today's code. Where that does not give what was published, the code has changed since.
    old_values = values_by_name(old_outcome.figures)
    new_values = values_by_name(new_outcome.figures)
    shares = {_CALCULATION: _minus(_minus(old_values, old.values), _minus(new_values, new.values))}

    inputs = old_inputs
    values = old_values
    remaining = changed
    while remaining:
        step = _next_step(replay, inputs, remaining, new_inputs, new_outcome)
        if step is None:
            break
        shares[" and ".join(step.files)] = _minus(step.values, values)
        inputs = step.inputs
        values = step.values
        remaining = [name for name in remaining if name not in step.files]
    shares[" and ".join([*remaining, _OTHER_FILES])] = _minus(new_values, values)
    return Attribution(changed_files, shares)


def _changed_files_in_order(before: Checksums, after: Checksums, files_used: set[str]) -> list[str]:
    """The used files that were added, then those altered, then those removed.

    A new file must be there before any settings name it, and an old one must stay until they do not.
    """
    changed = [name for name in sorted(files_used & {*before, *after}) if before.get(name) != after.get(name)]
    added = [name for name in changed if name not in before]
    altered = [name for name in changed if name in before and name in after]
    removed = [name for name in changed if name not in after]
    return added + altered + removed


def _next_step(
    replay: Replay, inputs: ValuationInputs, remaining: list[str], new_inputs: ValuationInputs, new_outcome: Outcome
) -> _Step | None:
    """The first way of putting in more of the `remaining` files that the checks do not refuse, if there is one.

    A file may make sense only with another, as when it replaces one of another name. So the next file is tried alone,
    then with each of the others, and then each of the others is tried alone.
    """
    first, *others = remaining
    pairs = [[first, other] for other in reversed(others)]
    others_alone = [[other] for other in others]
    for files in [[first], *pairs, *others_alone]:
        trial = replace(
            inputs,
            shared_files=_updated(inputs.shared_files, new_inputs.shared_files, files),
            scheme_files=_updated(inputs.scheme_files, new_inputs.scheme_files, files),
        )
        if trial == new_inputs:
            outcome = new_outcome
        else:
            (outcome,) = replay.value(new_outcome.scheme, trial, [new_outcome.date]).outcomes
        if not outcome.held_back:
            return _Step(files, trial, values_by_name(outcome.figures))
    return None


def _updated(files: Checksums, new_files: Checksums, names: Sequence[str]) -> Checksums:
    """A copy of `files` in which each named file is as in `new_files`: added, replaced or removed."""
    updated = dict(files)
    for name in names:
        if name in new_files:
            updated[name] = new_files[name]
        else:
            updated.pop(name, None)
    return updated


def _minus(values: Values, others: Values) -> Values:
    """Subtracts figure by figure. A figure that one side lacks is nil there."""
    return {name: values.get(name, 0) - others.get(name, 0) for name in {*values, *others}}
