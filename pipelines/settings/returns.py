"""The [returns] table: what each asset class is expected to earn, and the margin to take off for prudence.

The table appears in scheme.toml, or in a file for `fundline study returns`. docs/expected-returns.md explains each key.
"""

from collections.abc import Iterable
from itertools import combinations
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from fundline.checks.findings import suggestion
from fundline.models.arrays import Floats
from fundline.models.assets.expected import MARGINS, is_correlation_matrix
from fundline.pipelines.settings.rates import decimal, whole_portfolio
from fundline.pipelines.settings.toml_model import ByYear, Name, Points, Rate, Share, TomlTable, check_no_year_0

DEDUCTIONS = ("hedging", "costs", "downgrades", "reinvestment")  # yearly rates that are taken off a bond's yield
# The yearly loss from bonds that default is cumulative_defaults * (1 - recovery) / term, with the term in years.
DEFAULT_LOSS_KEYS = ("cumulative_defaults", "recovery", "term")


class _ApproachKeys(NamedTuple):
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


_KEYS_OF_ANY_APPROACH = ("costs", "volatility")
_KEYS_BY_APPROACH = {
    "stated": _ApproachKeys(required=("rate",)),
    "premium": _ApproachKeys(required=("premium",)),
    "gordon": _ApproachKeys(required=("real_growth",), optional=("dividend_yield",)),
    "yield": _ApproachKeys(required=(), optional=("gross_yield", "spread", *DEFAULT_LOSS_KEYS, *DEDUCTIONS)),
    "risk": _ApproachKeys(required=("premium", "volatility")),
}


def _one_mix_or_table(allocation: object) -> str:
    """Tell pydantic which form of allocation was written, by returning the tag of that form in `Allocation`."""
    is_by_year = isinstance(allocation, dict) and any(key.isdecimal() for key in allocation)
    return "[table]" if is_by_year else "[one]"


Mix = Annotated[dict[Name, Share], AfterValidator(whole_portfolio)]  # each class's share of the portfolio
# One mix for all years, or a mix for each of some years counted from 1.
Allocation = Annotated[
    Annotated[Mix, Tag("[one]")] | Annotated[Points[Mix], AfterValidator(check_no_year_0), Tag("[table]")],
    Discriminator(_one_mix_or_table),
]
Correlation = Annotated[float, BeforeValidator(decimal), Field(ge=-1, le=1)]
Cost = Annotated[Rate, Field(ge=0)]


class ClassReturn(TomlTable):
    """How one asset class's yearly return is estimated. The approach decides which other keys are taken.

    stated   The return is `rate`.
    premium  The return is the risk-free rate + `premium`.
    gordon   The return is `dividend_yield` + `real_growth` + inflation.
    yield    The return is `gross_yield`, or the risk-free rate + `spread`, less defaults and other deductions.
    risk     The return is random, with an arithmetic mean of the risk-free rate + `premium`, and a `volatility`.

    The first four give compound rates, which are treated as medians. Any approach may deduct `costs`.
    """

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
    def _check_keys_suit_approach(self) -> Self:
        keys = _KEYS_BY_APPROACH[self.approach]
        keys_set = self.model_fields_set - {"approach"}
        required = set(keys.required)
        if self.approach == "yield" and keys_set.intersection(DEFAULT_LOSS_KEYS):
            required = set(DEFAULT_LOSS_KEYS)  # one is of no use without the others
        missing = sorted(required - keys_set)
        if missing:
            raise ValueError(f"needs {' and '.join(missing)}")
        allowed = {*required, *keys.optional, *_KEYS_OF_ANY_APPROACH}
        unused = sorted(keys_set - allowed)
        if unused:
            taken = ", ".join(sorted(allowed))
            raise ValueError(f"sets {', '.join(unused)}, which {self.approach} would ignore; it takes {taken}")
        if self.approach == "yield" and (self.gross_yield is None) == (self.spread is None):
            raise ValueError("needs either gross_yield or spread, and not both")
        return self


class Prudence(TomlTable):
    """The margin between the best estimate of the return and a prudent one. Exactly one key is set."""

    percentile: Share | None = Field(default=None, gt=0)  # take this percentile of growth to the horizon
    haircut: Cost | None = None  # take this off each year's best estimate
    share_of_excess: Share | None = None  # keep only this share of the excess over the risk-free rate

    @property
    def margin(self) -> str:
        """The kind of margin, which is the name of the one key that is set."""
        return next(name for name in MARGINS if getattr(self, name) is not None)

    @model_validator(mode="after")
    def _check_one_margin(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError(f"needs exactly one of {', '.join(MARGINS)}")
        if self.percentile is not None and self.percentile > 0.5:
            raise ValueError("has a percentile above the best estimate's 0.5; for 67% confidence write 0.33")
        return self


class ReturnSettings(TomlTable):
    """The [returns] table. The risk-free rate and inflation are the market's, unless they are set here."""

    classes: dict[Name, ClassReturn] = Field(min_length=1)
    horizon: int = Field(default=20, ge=1, le=100)  # years over which single rates and percentiles are measured
    risk_free: ByYear | None = None
    risk_free_curve: str | None = Field(default=None, min_length=1)
    inflation: ByYear | None = None
    allocation: Allocation | None = None
    correlations: dict[Name, dict[Name, Correlation]] = Field(default_factory=dict)  # each pair, in either order
    prudence: Prudence | None = None

    @property
    def mixes(self) -> dict[str, dict[str, float]]:
        """The allocation by year, where a single mix is for year "1". It is empty if no allocation is set."""
        allocation: dict[str, Any] = dict(self.allocation or {})
        if all(key.isdecimal() for key in allocation):
            return allocation
        return {"1": allocation}

    def correlation_matrix(self, names: list[str]) -> Floats:
        """Return the correlations between the named classes, of shape (classes, classes). A pair not given has 0."""
        pairs = self._correlated_pairs()

        def correlation(one: str, other: str) -> float:
            if one == other:
                return 1.0
            return pairs.get((one, other), pairs.get((other, one), 0.0))

        return np.array([[correlation(one, other) for other in names] for one in names])

    def _correlated_pairs(self) -> dict[tuple[str, str], float]:
        """Return each correlation by its pair of classes, in the order in which they were written."""
        return {(one, other): value for one, row in self.correlations.items() for other, value in row.items()}

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        if self.risk_free is not None and self.risk_free_curve:
            raise ValueError("sets both risk_free and risk_free_curve")
        for mix in self.mixes.values():
            self._check_classes_exist(mix, "allocation")
        for pair in self._correlated_pairs():
            self._check_classes_exist(pair, "correlations")
        self._check_each_correlation()
        self._check_correlations_together()
        return self

    def _check_classes_exist(self, names: Iterable[str], table: str) -> None:
        for name in names:
            if name not in self.classes:
                raise ValueError(f"has {name} in its {table}, and not in its classes. {suggestion(name, self.classes)}")

    def _check_each_correlation(self) -> None:
        pairs = self._correlated_pairs()
        for (one, other), value in pairs.items():
            if one == other and value != 1:
                raise ValueError(f"has a correlation of {one} with itself that is not 1")
            if (other, one) in pairs and pairs[other, one] != value:
                raise ValueError(f"has a correlation of {one} with {other} that differs from the reverse")
            for name in (one, other):
                if self.classes[name].volatility is None:
                    raise ValueError(f"has a correlation for {name}, which would be ignored without its volatility")

    def _check_correlations_together(self) -> None:
        """Check that every pair of volatile classes has a correlation, and that all of them can hold at once."""
        pairs = self._correlated_pairs()
        volatile = [name for name, settings in self.classes.items() if settings.volatility]
        for one, other in combinations(volatile, 2):
            if (one, other) not in pairs and (other, one) not in pairs:
                raise ValueError(f"needs correlations.{one}.{other}, since both have a volatility; 0 if there is none")
        # Any correlation is possible between two classes. Further classes are added one at a time, so that the message
        # can name the first class whose correlations conflict with the others.
        for count in range(3, len(volatile) + 1):
            if not is_correlation_matrix(self.correlation_matrix(volatile[:count])):
                *earlier, added = volatile[:count]
                raise ValueError(
                    f"has correlations of {added} with {', '.join(earlier)} that cannot all "
                    "hold: the matrix is not positive semi-definite. Move them towards each other, or towards 0"
                )


class ReturnStudySettings(TomlTable):
    """The whole of a file for `fundline study returns`."""

    name: str | None = None
    currency: str = Field(default="GBP", pattern=r"^[A-Z]{3}$")
    returns: ReturnSettings
