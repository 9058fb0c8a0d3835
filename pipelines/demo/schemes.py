"""The sizes and shapes of the demonstration's ten schemes.

Each scheme's rules, plan and triggers are in the .toml file of its name, and its assets are in statements.csv. Each
later statement is close to what the invented market and cash flows make of the one before, and each signed valuation
is close to Fundline's own. After a change here or to the market, those amounts may have to change too.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

_YOUNG = {"deferred": (36, 64), "pensioner": (65, 86), "dependant": (62, 90)}
_MIDDLING = {"deferred": (46, 65), "pensioner": (65, 91)}
_OLD = {"deferred": (54, 65), "pensioner": (67, 95), "dependant": (68, 96)}


@dataclass(frozen=True)
class InventedScheme:
    """What is needed, beside a scheme's settings, to invent its extracts and its cash flows."""

    actives: int = 0
    deferreds: int = 0
    pensioners: int = 0
    dependants: int = 0
    age_ranges: Mapping[str, tuple[int, int]] = field(default_factory=dict)  # by status, where they are not the usual
    yearly_benefits: float = 0  # the pensions and cash that are paid
    payroll: float = 0  # the yearly salaries on which contributions are paid
    has_second_extract: bool = False  # the first is at the formal valuation, and the second a year later
    monthly_pensions: int = 0  # how many pensions the second extract wrongly gives for a month

    @property
    def counts(self) -> dict[str, int]:
        """The number of members of each status that the scheme has."""
        counts = {
            "active": self.actives,
            "deferred": self.deferreds,
            "pensioner": self.pensioners,
            "dependant": self.dependants,
        }
        return {status: count for status, count in counts.items() if count}


SCHEMES = {
    "cloister": InventedScheme(
        deferreds=370, pensioners=190, dependants=25, age_ranges=_YOUNG, yearly_benefits=1_670_000
    ),
    "ferry": InventedScheme(deferreds=70, pensioners=75, dependants=15, age_ranges=_MIDDLING, yearly_benefits=799_000),
    "harbour": InventedScheme(deferreds=1500, pensioners=4200, dependants=900, yearly_benefits=43_400_000),
    "kiln": InventedScheme(
        deferreds=520,
        pensioners=240,
        dependants=35,
        age_ranges=_YOUNG,
        yearly_benefits=2_580_000,
        has_second_extract=True,
    ),
    "lantern": InventedScheme(
        deferreds=6200, pensioners=6900, dependants=1100, age_ranges=_MIDDLING, yearly_benefits=70_900_000
    ),
    "maltings": InventedScheme(
        deferreds=640,
        pensioners=710,
        dependants=130,
        age_ranges=_MIDDLING,
        yearly_benefits=7_300_000,
        has_second_extract=True,
        monthly_pensions=3,
    ),
    "meadow": InventedScheme(
        deferreds=330, pensioners=160, dependants=30, age_ranges=_YOUNG, yearly_benefits=1_640_000
    ),
    "orchard": InventedScheme(
        actives=1800,
        payroll=80_000_000,
        deferreds=700,
        pensioners=450,
        dependants=50,
        age_ranges=_YOUNG,
        yearly_benefits=4_920_000,
    ),
    "quarry": InventedScheme(deferreds=45, pensioners=85, dependants=28, age_ranges=_OLD, yearly_benefits=984_000),
    "viaduct": InventedScheme(
        deferreds=2100, pensioners=2300, dependants=420, age_ranges=_MIDDLING, yearly_benefits=23_800_000
    ),
}
