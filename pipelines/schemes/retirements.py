"""Reads the assumptions that say when members retire, and checks that the benefit rules agree with them.

A pension that is assumed to start early or late needs a rule for its reduction or uplift, even if that rule is nil.
And a rule for a kind of retirement that is never assumed would be ignored. Both are refused.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from fundline.checks.findings import Finding, Refusal
from fundline.models.liabilities.benefits import Ages, Section, Tranche
from fundline.models.liabilities.demography import NORMAL_RETIREMENT_AGE
from fundline.models.liabilities.service import ILL_HEALTH, RETIREMENT, ServiceTable
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.setting_places import is_set_by_firm, setting_refusal
from fundline.pipelines.settings.demographics import DemographicSettings
from fundline.pipelines.settings.toml_model import women_and_men

_FROM_SERVICE = "early_retirement_reduction"
_FROM_DEFERMENT = "deferred_retirement_reduction"
_LATE = "late_retirement"


@dataclass(frozen=True)
class Retirements:
    """When members are assumed to retire. `Demography` explains each field."""

    service: tuple[ServiceTable, ServiceTable]
    retire_at: Ages | Literal["normal"] | None
    from_deferment: Mapping[int, float]

    @property
    def early_from_service(self) -> bool:
        """Whether the service table has early retirements."""
        return any(table.rates[RETIREMENT].any() or table.on_birthday.any() for table in self.service)

    @property
    def in_ill_health(self) -> bool:
        """Whether the service table has retirements in ill health."""
        return any(table.rates[ILL_HEALTH].any() for table in self.service)


@dataclass(frozen=True)
class _TrancheRules:
    """One tranche of one section, with the settings that can give its reductions and its uplift."""

    assumptions: Assumptions
    section_key: str  # "benefits", or "benefits.sections.NAME"
    section: Section
    tranche: Tranche

    @property
    def name(self) -> str:
        of_section = f" of section {self.section.name}" if self.section.name else ""
        return f"tranche {self.tranche.name}{of_section}"

    @property
    def due_ages(self) -> Ages:
        """The ages at which the tranche is due. By default, GMP is due at GMP age if that is before the section's."""
        if self.tranche.retirement_age:
            return self.tranche.retirement_age
        women, men = map(min, self.section.retirement_age, self.tranche.gmp_age or self.section.retirement_age)
        return women, men

    def years_late(self, retirements: Retirements) -> list[int]:
        """Return the years after it is due at which each sex takes the tranche. They are negative if it is early."""
        retire_at = retirements.retire_at
        if retire_at is None:
            return []
        ages = self.section.retirement_age if retire_at == NORMAL_RETIREMENT_AGE else retire_at
        ends_at = self.tranche.ends_at_age
        # A bridging pension that has ended by then is never taken.
        return [ages[sex] - self.due_ages[sex] for sex in (0, 1) if not ends_at or ages[sex] < ends_at[sex]]

    def keys_that_set(self, rule: str) -> list[str]:
        """Return the keys that give a rule, of which the first applies: the tranche's own, and then its section's."""
        keys = [f"{self.section_key}.tranches.{self.tranche.name}.{rule}", f"{self.section_key}.{rule}"]
        return [key for key in keys if self.assumptions.value(key) is not None]

    def keys_used(self, retirements: Retirements) -> list[str]:
        """Return the keys of the reductions that these retirements apply to the tranche."""
        is_taken_early = any(years < 0 for years in self.years_late(retirements))
        keys = []
        if retirements.early_from_service or is_taken_early:
            keys += self.keys_that_set(_FROM_SERVICE)[:1]
        if retirements.from_deferment or is_taken_early:
            keys += (self.keys_that_set(_FROM_DEFERMENT) or self.keys_that_set(_FROM_SERVICE))[:1]
        return keys


def _sections(assumptions: Assumptions) -> Iterator[tuple[str, Section]]:
    """Generate each section's key in the settings, with its rules."""
    settings = assumptions.scheme_settings.benefits
    assert settings
    for name, section in zip(settings.sections, assumptions.benefits.sections, strict=True):
        yield (f"benefits.sections.{name}" if name else "benefits"), section


def _tranches(assumptions: Assumptions) -> list[_TrancheRules]:
    return [
        _TrancheRules(assumptions, key, section, tranche)
        for key, section in _sections(assumptions)
        for tranche in section.tranches
    ]


def assumed_retirements(assumptions: Assumptions, key: str, service: tuple[ServiceTable, ServiceTable]) -> Retirements:
    """Return the retirements that the [demographics] table at `key` assumes, given its service tables.

    A setting of the firm's that cannot apply to this scheme is left out. If it is the scheme's own, it is refused.
    """
    settings: DemographicSettings = assumptions.value(key)
    retire_at: Ages | Literal["normal"] | None = None
    if settings.retire_at == "normal":
        retire_at = NORMAL_RETIREMENT_AGE
    elif settings.retire_at is not None and not isinstance(settings.retire_at, str):
        retire_at = women_and_men(settings.retire_at)
    shares = {int(age): share for age, share in (settings.deferred_retirement or {}).items() if share}

    tranches = _tranches(assumptions)
    if not tranches:
        for name, is_set in (("retire_at", retire_at), ("deferred_retirement", shares)):
            if is_set and not is_set_by_firm(assumptions, f"{key}.{name}"):
                problem = "would be ignored, since the scheme pays no pensions"
                raise setting_refusal(assumptions, f"{key}.{name}", problem, "Remove it.")
        return Retirements(service, retire_at=None, from_deferment={})

    latest_due_age = max(max(tranche.due_ages) for tranche in tranches)
    if shares and min(shares) >= latest_due_age and is_set_by_firm(assumptions, f"{key}.deferred_retirement"):
        shares = {}  # none of the firm's ages is early in this scheme
    return Retirements(service, retire_at, dict(sorted(shares.items())))


def refuse_missing_rules(assumptions: Assumptions, key: str, retirements: Retirements) -> None:
    """Refuse early or late retirements, assumed in the [demographics] at `key`, for which a tranche has no rule."""
    for tranche in _tranches(assumptions):
        years_late = tranche.years_late(retirements)
        has_reduction = bool(tranche.keys_that_set(_FROM_SERVICE))
        if retirements.early_from_service and not has_reduction:
            problem = f"the service table has early retirements, but benefits.{_FROM_SERVICE} is missing"
            remedy = f"Set it for {tranche.name}, or for all tranches; 0 if they are not reduced."
            raise Refusal(Finding(problem, remedy, assumptions.file.name))
        if any(years < 0 for years in years_late) and not has_reduction:
            raise _missing_rule(tranche, f"{key}.retire_at", "early", _FROM_SERVICE, 'retire_at = "due"')
        # GMP has the statutory increments in place of the scheme's uplift.
        needs_uplift = any(years > 0 for years in years_late) and not tranche.tranche.gmp
        if needs_uplift and not tranche.keys_that_set(_LATE):
            raise _missing_rule(tranche, f"{key}.retire_at", "late", _LATE, 'retire_at = "due"')
        if retirements.from_deferment and not (has_reduction or tranche.keys_that_set(_FROM_DEFERMENT)):
            setting = f"{key}.deferred_retirement"
            raise _missing_rule(tranche, setting, "early", _FROM_DEFERMENT, "deferred_retirement = false")


def _missing_rule(tranche: _TrancheRules, setting: str, when: str, rule: str, alternative: str) -> Refusal:
    """Refuse a setting that starts a tranche early or late with no rule for that. `alternative` would undo it."""
    assumptions = tranche.assumptions
    file, written_key = assumptions.place(assumptions.as_written(setting))
    in_file = f" in {file}" if file != assumptions.file.name else ""
    problem = f"{written_key}{in_file} starts {tranche.name} {when}, but the benefits give it no {rule}"
    remedy = f"Set {tranche.section_key}.{rule}, or the tranche's own; 0 if there is none. Or else set {alternative}."
    return Refusal(Finding(problem, remedy, assumptions.file.name))


def refuse_unused_rules(assumptions: Assumptions, every_assumption: Iterable[Retirements]) -> None:
    """Refuse a reduction, or a rule for ill health, that none of the given sets of retirements would use.

    The sets are looked at only until every rule has a use. Sections that inherit one key need only one use among them.
    """
    tranches = _tranches(assumptions)
    as_written = assumptions.as_written
    ill_health_keys = [f"{key}.ill_health" for key, _ in _sections(assumptions)]
    reduction_keys = []
    for tranche in tranches:
        reduction_keys += tranche.keys_that_set(_FROM_SERVICE) + tranche.keys_that_set(_FROM_DEFERMENT)
    unused = {as_written(key) for key in (*reduction_keys, *ill_health_keys) if assumptions.value(key)}

    for retirements in every_assumption:
        for tranche in tranches:
            unused -= set(map(as_written, tranche.keys_used(retirements)))
        if retirements.in_ill_health:
            unused -= set(map(as_written, ill_health_keys))
        if not unused:
            return

    key = min(unused)
    if key.endswith(".ill_health"):
        reason = "no service table has such retirements"
        remedy = "Add them to demographics.service_table, or remove it."
    elif key.endswith(_FROM_DEFERMENT):
        reason = "no early retirement from deferment uses it"
        remedy = "Set demographics.deferred_retirement or an early demographics.retire_at, or remove it."
    else:
        reason = "no service table has such retirements, and no other early retirement uses it"
        remedy = "Add them to demographics.service_table, set demographics.deferred_retirement, or remove it."
    raise setting_refusal(assumptions, key, f"would be ignored, since {reason}", remedy)
