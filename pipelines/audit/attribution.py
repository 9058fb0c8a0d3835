"""Attributes the change in a scheme's figures, between two runs of the same month, to the input files that changed.

It starts from the old run's files, swaps in each changed file in turn, and values the scheme again after each swap. A
file's *effect* is the change in each figure at its step. As in an analysis of change, the effects depend on the order
of the steps, and add up to the whole change. A `Replay` does the valuing, from archived copies of the files.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from fundline.checks.findings import errors
from fundline.pipelines.audit.archived import Checksums, ValuationInputs
from fundline.pipelines.audit.comparison import Values, values_by_name
from fundline.pipelines.audit.erased import erasure_beneath
from fundline.pipelines.audit.replay import FIRM_SETTINGS_FILE, Replay
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.valuation.outcome import Outcome

# The causes that are not the name of a file.
_CALCULATION = "version of the calculation"
_OTHER_FILES = "other files"


class PublishedVersion(NamedTuple):
    """A scheme's month as one run published it."""

    record: ValuationRecord  # identifies the scheme, the month and the run
    values: Values  # the value of each figure, by the figure's name


@dataclass(frozen=True)
class Attribution:
    changed_files: list[Row]  # each one's name, with its SHA-256 "before" and "after"
    effects: dict[str, Values]  # by cause: the change that it made to each figure
    note: str | None = None  # why there are no effects, if either version cannot be valued again


class _Step(NamedTuple):
    """One or two changed files swapped in, with the inputs and the values that result."""

    files: list[str]
    inputs: ValuationInputs
    values: Values


def attribute_change(
    replay: Replay, old: PublishedVersion, new: PublishedVersion, files_cited: Iterable[str]
) -> Attribution:
    """Finds the files that changed between two versions of a scheme's month, and the effect of each on the figures.

    `files_cited` names the files that supplied any input value which differs between the versions. Of the market's
    files, only these are tried, since a change to any other has no bearing on the month.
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

    erasure = erasure_beneath(replay.store, old.record) or erasure_beneath(replay.store, new.record)
    if erasure:
        return Attribution(changed_files, effects={}, note=f"The change cannot be shared among the inputs: {erasure}.")
    refusals = errors([*old_outcome.findings, *new_outcome.findings])
    if refusals:
        note = f"The change cannot be shared among the inputs: {refusals[0].place}: {refusals[0].problem}."
        return Attribution(changed_files, effects={}, note=note)

    # Both versions have just been valued by today's code, which may differ from the code that published them. So
    #     effect of the calculation = (old today - old as published) - (new today - new as published)
    old_values = values_by_name(old_outcome.figures)
    new_values = values_by_name(new_outcome.figures)
    effects = {_CALCULATION: _minus(_minus(old_values, old.values), _minus(new_values, new.values))}

    inputs = old_inputs
    values = old_values
    remaining = changed
    while remaining:
        step = _next_step(replay, inputs, remaining, new_inputs, new_outcome)
        if step is None:
            break
        effects[" and ".join(step.files)] = _minus(step.values, values)
        inputs = step.inputs
        values = step.values
        remaining = [name for name in remaining if name not in step.files]
    # Whatever change is left is put down to the files that could not be swapped in, and to any that were not tried.
    effects[" and ".join([*remaining, _OTHER_FILES])] = _minus(new_values, values)
    return Attribution(changed_files, effects)


def _changed_files_in_order(before: Checksums, after: Checksums, files_used: set[str]) -> list[str]:
    """The files used that have changed: first the added files, then the altered ones, and then the removed ones.

    In this order, a new file is there before any settings refer to it, and an old file stays until none do.
    """
    changed = [name for name in sorted(files_used & {*before, *after}) if before.get(name) != after.get(name)]
    added = [name for name in changed if name not in before]
    altered = [name for name in changed if name in before and name in after]
    removed = [name for name in changed if name not in after]
    return added + altered + removed


def _next_step(
    replay: Replay, inputs: ValuationInputs, remaining: list[str], new_inputs: ValuationInputs, new_outcome: Outcome
) -> _Step | None:
    """Swaps in one or two more of the `remaining` files. Returns None if the data checks reject every choice.

    A file may be valid only together with another, as when it replaces a file of another name. So the next file is
    tried alone, then with each of the other files, and then each of the other files is tried alone. The first choice
    that passes the checks is taken.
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
