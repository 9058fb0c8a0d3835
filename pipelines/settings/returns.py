"""The [returns] of a scheme, or of a file for `fundline study returns`."""

from itertools import combinations
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from fundline.checks.findings import suggestion
from fundline.models.arrays import Floats
from fundline.models.assets.expected import MARGINS, is_correlation_matrix
from fundline.pipelines.settings.rates import decimal, whole_portfolio
from fundline.pipelines.settings.toml_model import ByYear, Name, Points, Rate, Share, TomlTable, from_year_1

DEDUCTIONS = ("hedging", "costs", "downgrades", "reinvestment")
DEFAULTS = ("cumulative_defaults", "recovery", "term")
# What each approach needs, and what else it takes.
_KEYS = {
    "stated": ({"rate"}, set[str]()),
    "premium": ({"premium"}, set[str]()),
    "gordon": ({"real_growth"}, {"dividend_yield"}),
    "yield": (set[str](), {"gross_yield", "spread", *DEFAULTS, *DEDUCTIONS}),
    "risk": ({"premium", "volatility"}, set[str]()),
}
Mix = Annotated[dict[Name, Share], AfterValidator(whole_portfolio)]
Allocation = Annotated[
    Annotated[Mix, Tag("[one]")] | Annotated[Points[Mix], AfterValidator(from_year_1), Tag("[table]")],
    Discriminator(lambda given: "[table]" if isinstance(given, dict) and any(map(str.isdecimal, given)) else "[one]"),
]
Correlation = Annotated[float, BeforeValidator(decimal), Field(ge=-1, le=1)]
Cost = Annotated[Rate, Field(ge=0)]


class ClassReturn(TomlTable):
    approach: Literal["stated", "premium", "gordon", "yield", "risk"]
    rate: Rate | None = None
    premium: Rate | None = None
    dividend_yield: Rate | None = Field(default=None, gt=0)
    real_growth: Rate | None = None
    gross_yield: Rate | None = None
    spread: Rate | None = None
    cumulative_defaults: Share | None = None
    recovery: Share | None = None
    term: float | None = Field(default=None, gt=0, le=100)
    hedging: Rate | None = None
    costs: Cost | None = None
    downgrades: Cost | None = None
    reinvestment: Rate | None = None
    volatility: Share | None = None

    @model_validator(mode="after")
    def _suits_approach(self) -> Self:
        (needed, others), given = _KEYS[self.approach], self.model_fields_set - {"approach"}
        if self.approach == "yield" and given & {*DEFAULTS}:
            needed = {*DEFAULTS}
        if missing := sorted(needed - given):
            raise ValueError(f"needs {' and '.join(missing)}")
        if unused := sorted(given - (takes := needed | others | {"costs", "volatility"})):
            takes_them = ", ".join(sorted(takes))
            raise ValueError(f"sets {', '.join(unused)}, which {self.approach} would ignore; it takes {takes_them}")
        if self.approach == "yield" and (self.gross_yield is None) == (self.spread is None):
            raise ValueError("needs either gross_yield or spread, and not both")
        return self


class Prudence(TomlTable):
    percentile: Share | None = Field(default=None, gt=0)
    haircut: Cost | None = None
    share_of_excess: Share | None = None

    @property
    def margin(self) -> str:
        return next(name for name in MARGINS if getattr(self, name) is not None)

    @model_validator(mode="after")
    def _one_margin(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError(f"needs exactly one of {', '.join(MARGINS)}")
        if (self.percentile or 0) > 0.5:
            raise ValueError("has a percentile above the best estimate's 0.5; for 67% confidence write 0.33")
        return self


class ReturnSettings(TomlTable):
    classes: dict[Name, ClassReturn] = Field(min_length=1)
    horizon: int = Field(default=20, ge=1, le=100)
    risk_free: ByYear | None = None
    risk_free_curve: str | None = Field(default=None, min_length=1)
    inflation: ByYear | None = None
    allocation: Allocation | None = None
    correlations: dict[Name, dict[Name, Correlation]] = Field(default_factory=dict)
    prudence: Prudence | None = None

    @property
    def mixes(self) -> dict[str, dict[str, float]]:
        """By year; none if the fund's own allocation is used."""
        given: dict[str, object] = dict(self.allocation or {})
        return given if all(map(str.isdecimal, given)) else {"1": given}  # type: ignore[return-value,dict-item]

    def correlation_matrix(self, names: list[str]) -> Floats:
        pairs = {(one, other): value for one, row in self.correlations.items() for other, value in row.items()}
        return np.array([[pairs.get((a, b), pairs.get((b, a), float(a == b))) for b in names] for a in names])

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.risk_free is not None and self.risk_free_curve:
            raise ValueError("sets both risk_free and risk_free_curve")
        pairs = {(one, other): value for one, row in self.correlations.items() for other, value in row.items()}
        for table, names in (("allocation", self.mixes.values()), ("correlations", pairs)):
            for name in (name for each in names for name in each if name not in self.classes):
                raise ValueError(f"has {name} in its {table}, and not in its classes. {suggestion(name, self.classes)}")
        for (one, other), value in pairs.items():
            if value != (1 if one == other else pairs.get((other, one), value)):
                wrong = "with itself that is not 1" if one == other else f"with {other} that differs from the reverse"
                raise ValueError(f"has a correlation of {one} {wrong}")
            for name in (name for name in (one, other) if self.classes[name].volatility is None):
                raise ValueError(f"has a correlation for {name}, which would be ignored without its volatility")
        risky = [name for name, each in self.classes.items() if each.volatility]
        for one, other in combinations(risky, 2):
            if (one, other) not in pairs and (other, one) not in pairs:
                raise ValueError(f"needs correlations.{one}.{other}, since both have a volatility; 0 if there is none")
        for count in range(3, len(risky) + 1):
            if not is_correlation_matrix(self.correlation_matrix(risky[:count])):
                raise ValueError(
                    f"has correlations of {risky[count - 1]} with {', '.join(risky[: count - 1])} that cannot all "
                    "hold: the matrix is not positive semi-definite. Move them towards each other, or towards 0"
                )
        return self


class ReturnStudySettings(TomlTable):
    name: str | None = None
    currency: str = Field(default="GBP", pattern=r"^[A-Z]{3}$")
    returns: ReturnSettings
