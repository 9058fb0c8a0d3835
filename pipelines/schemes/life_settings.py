"""Works out which mortality settings apply to each kind of life, in the whole scheme and in each of its sections.

The settings for one sex of a further kind of life, such as men who retired in ill health, are laid over one another in
this order:

    mortality.male                              the members' own
    mortality.sections.NAME.male                the section's change to those
    mortality.ill_health.male                   the change for this kind of life
    mortality.sections.NAME.ill_health.male     the section's change to that

A step that names a `table` starts afresh. Any other step replaces just the keys that it sets, so an `age_rating` of 5
takes the place of the members' own rating, and is not added to it.

The firm's settings, dated changes and a basis's changes have all been merged key by key before this. So a basis's
`male.scaling` changes the first step, and reaches every kind of life that has no `table` or `scaling` of its own.
"""

from dataclasses import dataclass
from typing import Any

from fundline.checks.findings import suggestion
from fundline.models.liabilities.benefits import DeathBeforeRetirement, Section
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.setting_places import is_set_by_firm, setting_refusal
from fundline.pipelines.settings.demographics import SEXES, TablesBySex, TableSettings
from fundline.pipelines.settings.toml_model import only_adjusts_bands

IMPROVEMENTS_PLACE = ("improvements_sheet", "improvements_column")
_FURTHER_KINDS = ("before_retirement", "dependants", "spouses", "ill_health")


@dataclass(frozen=True)
class ChosenTable:
    """The settings in force for one sex of one kind of life."""

    sex: str
    settings: TableSettings
    keys: tuple[str, ...]  # the whole key of each setting that was given, such as "mortality.male.table"

    def key_of(self, name: str) -> str:
        """Return the whole key that gives a setting such as "table", or "" if the setting has its default."""
        return next((key for key in self.keys if key.endswith(f".{name}")), "")

    @property
    def is_only_before_retirement(self) -> bool:
        """Whether the table is named under before_retirement, so that it need not run to the oldest ages."""
        return self.key_of("table").endswith(f".before_retirement.{self.sex}.table")


ChosenTables = tuple[ChosenTable, ChosenTable]  # for women, and for men


class LifeSettings:
    """The mortality of the whole scheme, or of one section.

    Pass the key of the scheme's or a basis's [mortality] table, and after it the key of any section's table.
    """

    def __init__(self, assumptions: Assumptions, *keys: str) -> None:
        self._assumptions = assumptions
        self._keys = keys

    @property
    def members(self) -> ChosenTables:
        """The members' own tables."""
        return self._chosen_for_both([])

    @property
    def die_before_retirement(self) -> bool:
        """Whether members can die before they retire."""
        given = [self._assumptions.value(f"{key}.before_retirement") for key in self._keys]
        return [value for value in given if value is not None][-1] is not False

    def further(self, kind: str) -> ChosenTables | None:
        """Return the tables for a further kind of life, such as "dependants", or None if it has none of its own."""
        steps = self._steps_for(kind)
        if not steps:
            return None
        chosen = []
        for sex in SEXES:
            is_left_out = not any(self._assumptions.value(f"{step}.{sex}") for step in steps)
            follows_dependants = kind == "spouses" and is_left_out
            chosen.append(self._chosen(sex, self._steps_for("dependants") if follows_dependants else steps))
        women, men = chosen
        return women, men

    @property
    def bands(self) -> dict[float, ChosenTables]:
        """The tables for each size of pension, by its least amount, in rising order.

        A section's bands replace all of the scheme's, unless they only adjust some of those.
        """
        steps: dict[str, list[str]] = {}  # the keys that describe each band, by its amount
        for key in self._keys:
            bands = self._assumptions.value(f"{key}.by_pension")
            if bands is None:
                continue
            written = {amount: band.model_dump(exclude_unset=True) for amount, band in (bands or {}).items()}
            if bands is False or not only_adjusts_bands(steps, written):
                steps = {}
            for amount in written:
                steps.setdefault(amount, []).append(f"{key}.by_pension.{amount}")
        return {float(amount): self._chosen_for_both(steps[amount]) for amount in sorted(steps, key=int)}

    def by_section(self) -> dict[str, "LifeSettings"]:
        """Return the settings of each section that has its own, by its name in lower case.

        The firm may give tables for a section that only some of its schemes have. Any other unknown section is refused.
        """
        assumptions = self._assumptions
        sections = {section.name: section for section in assumptions.benefits.sections if section.name}
        sections_key = f"{self._keys[0]}.sections"
        by_section = {}
        for name in assumptions.value(sections_key) or ():
            key = f"{sections_key}.{name}"
            if name.lower() in sections:
                by_section[name.lower()] = LifeSettings(assumptions, *self._keys, key)
                self._refuse_ignored_death_benefits(key, sections[name.lower()])
            elif not is_set_by_firm(assumptions, key):
                remedy = suggestion(name, sections) if sections else "The scheme has no sections, so remove it."
                raise setting_refusal(assumptions, key, "is not a section of the benefits", remedy)
        return by_section

    def refuse_ignored_changes(self) -> None:
        """Refuse a basis's change to the members' mortality that reaches nobody, since every section overrides it."""
        assumptions = self._assumptions
        by_section = self.by_section()
        if self._keys[0] == "mortality" or len(by_section) < len(assumptions.benefits.sections):
            return
        keys_in_use = {key for lives in by_section.values() for table in lives._every_table() for key in table.keys}
        for table in self.members:
            for key in table.keys:
                is_set_by_basis = assumptions.as_written(key) == key and not is_set_by_firm(assumptions, key)
                if is_set_by_basis and key not in keys_in_use:
                    problem = "would be ignored, since every section has its own"
                    remedy = f"Make the change under {self._keys[0]}.sections.NAME, or set sections = false there."
                    raise setting_refusal(assumptions, key, problem, remedy)

    def _every_table(self) -> list[ChosenTable]:
        pairs = [self.members, *self.bands.values(), *map(self.further, _FURTHER_KINDS)]
        return [table for pair in pairs if pair for table in pair]

    def _refuse_ignored_death_benefits(self, section_key: str, section: Section) -> None:
        key = f"{section_key}.before_retirement"
        pays_on_death = section.death != DeathBeforeRetirement() or section.pays_spouses_before_retirement
        if pays_on_death and self._assumptions.value(key) is False:
            problem = "is false, so that section's death_before_retirement would be ignored"
            raise setting_refusal(self._assumptions, key, problem, "Set it to true, or remove that benefit.")

    def _steps_for(self, kind: str) -> list[str]:
        """Return the keys of the tables that describe a further kind of life. True or false drops those before it."""
        steps = []
        for key in self._keys:
            given = self._assumptions.value(f"{key}.{kind}")
            if isinstance(given, TablesBySex):
                steps.append(f"{key}.{kind}")
            elif given is not None:
                steps = []
        return steps

    def _chosen_for_both(self, further_steps: list[str]) -> ChosenTables:
        women, men = (self._chosen(sex, further_steps) for sex in SEXES)
        return women, men

    def _chosen(self, sex: str, further_steps: list[str]) -> ChosenTable:
        """Lay the further steps over the members' own settings for one sex."""
        assumptions = self._assumptions
        values: dict[str, Any] = {}
        keys: dict[str, str] = {}
        for step in (*self._keys, *further_steps):
            key = f"{step}.{sex}"
            settings = assumptions.value(key)
            changes = settings.model_dump(exclude_unset=True) if settings else {}
            if "table" in changes:
                values, keys = {}, {}
            elif "improvements" in changes:  # the place of the old improvements in their file is not inherited
                values = {name: value for name, value in values.items() if name not in IMPROVEMENTS_PLACE}
                keys = {name: keys[name] for name in values}
            values |= changes
            keys |= {name: f"{key}.{name}" for name in changes}
            if ("improvements" in values) != ("base_year" in values):
                problem = "needs improvements and base_year together: the year of the table's own rates"
                remedy = "Give both. Settings that name a table inherit neither."
                raise setting_refusal(assumptions, key, problem, remedy)
        return ChosenTable(sex, TableSettings(**values), tuple(keys.values()))
