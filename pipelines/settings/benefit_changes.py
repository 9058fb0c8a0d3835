"""Works out the benefits in force after the [from.DATE.benefits] tables of a scheme.toml, with their history.

Most changes simply replace a rule. Three kinds leave the past as it was, so the valuation is told what came before:

    a change of accrual        adds the old rate to `Section.earlier_accrual`
    a change of an increase    adds the old rule to `Tranche.earlier_increases`
    salary_link = false        sets `Section.actives_left`

A layer is one set of settings: the undated part of a file, or one of its [from.DATE] tables. A change that cannot be
valued correctly is refused. "Changes of benefits" in docs/uk-benefits.md says what each change applies to.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

from fundline.checks.findings import Finding, Refusal
from fundline.models.liabilities.benefits import Benefits, EarlierAccrual, EarlierIncrease, LumpSum, Section, Tranche
from fundline.pipelines.settings.layers import Layer, Table, merged_benefits
from fundline.pipelines.settings.scheme import BenefitSettings
from fundline.pipelines.settings.toml_file import validated
from fundline.pipelines.settings.toml_model import TomlTable

_ADD_A_TRANCHE = "Add a tranche with the new rule, and make it the accruing_tranche."
_ADD_A_SECTION = "Add a section with the new rule, for the members to whom it applies."


@dataclass(frozen=True, eq=False)
class BenefitsInForce:
    """The benefits from the day of one layer until the next layer that changes them."""

    layer: Layer
    written: Table  # the [benefits] table, with every change up to this layer laid over it
    rules: Benefits


class _BenefitsAlone(TomlTable):
    """The benefits without the rest of scheme.toml, so that superseded benefits are checked by themselves."""

    benefits: BenefitSettings


def benefit_history(in_force: Sequence[Layer]) -> tuple[BenefitsInForce, ...]:
    """Return the undated benefits, and then the benefits after each dated change among some layers.

    The result is empty unless the undated benefits have been changed.
    """
    layers = tuple(layer for layer in in_force if layer.has("benefits"))
    return _history(layers) if len(layers) > 1 else ()


@lru_cache(maxsize=16)
def _history(layers: tuple[Layer, ...]) -> tuple[BenefitsInForce, ...]:
    layer = layers[-1]
    written = merged_benefits(layers)

    def in_this_layer(key: str) -> tuple[str, str]:
        return layer.file.name, layer.prefix + key

    earlier = _history(layers[:-1]) if len(layers) > 1 else ()
    if earlier:
        _refuse_changes_to_wrong_sections(layer, earlier[-1].rules)
    settings = validated(layer.file, {"benefits": written}, _BenefitsAlone, in_this_layer).benefits
    sections_before = {section.name: section for section in earlier[-1].rules.sections} if earlier else {}

    sections = []
    for name, section_settings in settings.sections.items():
        section = section_settings.section(name)
        before = sections_before.get(section.name)
        if section_settings.salary_link is False and earlier:
            section = replace(section, actives_left=(before and before.actives_left) or layer.day)
        _refuse(layer, section, _faults_of_salary_link(before, section))
        if before:
            _refuse(layer, section, _changes_that_cannot_be_valued(before, section))
            section = _section_with_history(before, section, layer.day)
        sections.append(section)
    return (*earlier, BenefitsInForce(layer, written, Benefits(tuple(sections))))


def _section_with_history(before: Section, section: Section, day: date) -> Section:
    """Return a section's new rules from `day`, with the accrual and the increases that applied until then."""
    earlier_accrual = before.earlier_accrual
    if (before.accrual, before.accruing_tranche) != (section.accrual, section.accruing_tranche):
        earlier_accrual += (EarlierAccrual(day, before.accrual, before.accruing_tranche),)

    tranches = {tranche.name: tranche for tranche in section.tranches}
    for old, new in tranche_pairs(before, section):
        earlier_increases = old.earlier_increases
        if old.increase != new.increase:
            earlier_increases += (EarlierIncrease(day, old.increase),)
        tranches[new.name] = replace(new, earlier_increases=earlier_increases)
    return replace(section, earlier_accrual=earlier_accrual, tranches=tuple(tranches.values()))


def tranche_pairs(before: Section, after: Section) -> list[tuple[Tranche, Tranche]]:
    """Return the old and the new rules of each tranche that a section has both before and after a change."""
    old_by_name = {tranche.name: tranche for tranche in before.tranches}
    return [(old_by_name[new.name], new) for new in after.tranches if new.name in old_by_name]


def section_pairs(before: Benefits, after: Benefits) -> list[tuple[Section, Section]]:
    """Return the old and the new rules of each section that a scheme has both before and after a change."""
    old_by_name = {section.name: section for section in before.sections}
    return [(old_by_name[new.name], new) for new in after.sections if new.name in old_by_name]


# Changes that are refused. Each fault is a problem and its remedy.


def _refuse(layer: Layer, section: Section, faults: Iterator[tuple[str, str]]) -> None:
    where = f", in section {section.name}" if section.name else ""
    findings = [
        Finding(f"{layer.prefix}benefits {problem}{where}", remedy, layer.file.name) for problem, remedy in faults
    ]
    if findings:
        raise Refusal(*findings)


def _refuse_changes_to_wrong_sections(layer: Layer, before: Benefits) -> None:
    """Refuse a change that gives sections to a scheme with none, or a closure that would pass over lump sums."""
    has_sections = before.sections[0].name is not None
    if layer.has("benefits.sections") and not has_sections:
        problem = f"{layer.prefix}benefits has sections, and the undated benefits have none"
        remedy = "Make the undated benefits a section too, and give every extract a section column."
        raise Refusal(Finding(problem, remedy, layer.file.name))
    pays_lump_sums = any(section.lump_sum for section in before.sections)
    for key in ("accrual", "salary_link"):
        if pays_lump_sums and layer.has(f"benefits.{key}"):
            problem = f"{layer.prefix}benefits.{key} is for the whole scheme, but cannot apply to a lump sum"
            remedy = f"Set it for each section that pays pensions, under [{layer.prefix}benefits.sections.NAME]."
            raise Refusal(Finding(problem, remedy, layer.file.name))


def _faults_of_salary_link(before: Section | None, section: Section) -> Iterator[tuple[str, str]]:
    if before and before.actives_left and not section.actives_left:
        problem = f"restores the link to salary, but the actives left service on {before.actives_left}"
        yield problem, "Put members who rejoin in a new section."
    elif section.actives_left and section.accrual:
        problem = f"has accrual, but salary_link = false takes the actives out of service on {section.actives_left}"
        yield problem, "Set accrual = 0 from that date, and put any later accrual in a new section."


def _changes_that_cannot_be_valued(before: Section, after: Section) -> Iterator[tuple[str, str]]:
    """Report each change that is meant for later service, but that a valuation would apply to all service."""
    if bool(before.lump_sum) != bool(after.lump_sum):
        yield "changes between pensions and a lump sum", _ADD_A_SECTION
    elif before.lump_sum and after.lump_sum and _multiples(before.lump_sum) != _multiples(after.lump_sum):
        yield "changes a multiple of lump_sum, which would apply to past service too", _ADD_A_SECTION
    if before.average_years != after.average_years:
        yield "changes final_average.years, on which the pensions earned so far were worked out", _ADD_A_SECTION
    for key in ("salary_cap", "salary_offset"):
        if getattr(before, key) != getattr(after, key):
            yield f"changes {key}", "Give it in the undated benefits, as a table such as { 2024-04-06 = 11502 }."

    for old, new in tranche_pairs(before, after):
        if old.gmp != new.gmp:
            yield f"changes whether tranche {new.name} is GMP", "Add a tranche for it, with a column in later extracts."
        if new.career_average and not old.career_average:
            yield f"gives tranche {new.name} a career_average, which would apply to past service too", _ADD_A_TRANCHE
        if _day_of_increases(before, old) != _day_of_increases(after, new):
            problem = f"moves the day on which tranche {new.name} rises, so an increase would be lost or paid twice"
            yield problem, "Keep the same day in the dated table, or change it in the undated benefits."


def _multiples(lump_sum: LumpSum) -> tuple[float | None, ...]:
    return lump_sum.multiple, lump_sum.resignation.multiple, lump_sum.retrenchment.multiple


def _day_of_increases(section: Section, tranche: Tranche) -> tuple[int, int] | None:
    increase_date = section.for_tranche(tranche).increase_date
    return (increase_date.month, increase_date.day) if increase_date else None
