"""What the monthly reports' templates are given: a `ReportedMonth` for a scheme, and a `FirmMonth` for the firm.

A *figure* is one published number. It is looked up by its measure (such as "liability"), its basis, and its *part*,
which is None for a total and otherwise names a component, a trigger or a cause. A *trigger* is a limit on a measure
that the firm monitors.

The code here selects and orders figures, and calculates none. Firms' own templates use the names in this module, so the
names must not change.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from fundline.models.lineage.measures import CAUSES, MARKET_CAUSES, MEASURES, REGROUPED_CAUSES
from fundline.reports.figures import HALF_A_PENNY, Figures, PublishedFigure
from fundline.reports.titles import in_words

_MOST_MOVERS = 5
_MOST_MAIN_CAUSES = 2
_INDICES = [measure for measure in MEASURES if measure.endswith(("benefits_index", "value_index"))]


@dataclass(frozen=True)
class Remark:
    """A check's finding as a report prints it: without the values found, which may be a member's."""

    severity: str
    place: str
    problem: str
    sentence: str = ""  # the problem as a whole sentence, with its subject

    @property
    def topic(self) -> str:
        """What the finding is about: "market", "hedging", "settings", "runs", the "age" of the data, or "data"."""
        if self.place.startswith("market"):
            return "market"
        if "LDI" in self.problem:
            return "hedging"
        if "scheme.toml" in self.place or "fundline.toml" in self.place:
            return "settings"
        # The warnings below have no name, so are known by their words.
        if self.problem.startswith("the month's change starts from"):  # the month before was not run again
            return "runs"
        return "age" if self.problem.endswith(("year old", "years old")) else "data"


@dataclass(frozen=True)
class ReportedMonth:
    """One scheme's month.

    `about` holds the words that the run stored for the report, such as the scheme's "name" and "solvency_basis". Each
    of its "triggers" is a list: the trigger's name, its test (such as "below"), and then the measure, basis and part
    that it watches.
    """

    id: str  # the scheme's id
    about: dict[str, Any]
    extract_date: date | None
    statement_date: date | None
    figures: Figures
    findings: list[Remark]

    @property
    def breaches(self) -> list[list[Any]]:
        """The triggers that are breached. A "trigger_margin" is the headroom to the limit, so a breach is negative."""
        breached = []
        for trigger in self.about["triggers"]:
            name = trigger[0]
            if self.figures("trigger_margin", part=name).value < 0:
                breached.append(trigger)
        return breached

    @property
    def names(self) -> list[str]:
        """The names that the user has given to the scheme's bases, stresses and triggers."""
        bases = [basis["name"] for basis in self.about.get("bases", [])]
        return [*bases, *self.about.get("stresses", []), *(trigger[0] for trigger in self.about["triggers"])]

    @property
    def has_warnings(self) -> bool:
        return any(remark.severity == "warning" for remark in self.findings)

    def warnings_of(self, topic: str) -> list[Remark]:
        """The warnings on one of the topics that `Remark.topic` gives."""
        return [remark for remark in self.findings if remark.severity == "warning" and remark.topic == topic]

    @property
    def analysed_on(self) -> str | None:
        """The basis under which to look up the month's analysis of change.

        That is the solvency basis, unless the scheme had a different solvency basis last month. The analysis then runs
        from the old basis to the new, and its figures have None for their basis.
        """
        if self.figures.get("surplus_change", basis=None):
            return None
        return str(self.about["solvency_basis"])

    def limits(self, *measures: str) -> dict[str, PublishedFigure]:
        """The limits to draw on a chart of some measures, each by its label.

        A trigger's limit is drawn if it is an upper or lower bound on the total of one of the measures, on the solvency
        basis.
        """
        limits = {}
        for name, test, measure, basis, part in self.about["triggers"]:
            is_charted = measure in measures and basis == self.about["solvency_basis"] and part is None
            if is_charted and test in ("below", "above"):
                short_measure = measure.replace("_benefits", "")  # as in "vested index"
                label = f"Trigger now on the {in_words(short_measure)}: {in_words(name)}"
                limits[label] = self.figures("trigger_limit", part=name)
        return limits

    def main(self, measure: str) -> PublishedFigure | None:
        """The total of a measure on the scheme's solvency basis, if there is one."""
        return self.figures.get(measure, self.about["solvency_basis"])

    @property
    def indices_say_more(self) -> bool:
        """Whether any solvency index differs from the funding level. None does in most schemes that have no actives."""
        for basis in self.about["bases"]:
            funding_level = self.figures("funding_level", basis["name"])
            indices = [self.figures.get(measure, basis["name"]) for measure in _INDICES]
            if any(index and index.text != funding_level.text for index in indices):
                return True
        return False

    def on_plan_basis(self, measure: str) -> PublishedFigure | None:
        """The total of a measure on the basis of the scheme's agreed plan, if there is one."""
        plan = self.about.get("plan")
        return self.figures.get(measure, plan["basis"]) if plan else None

    @property
    def move(self) -> PublishedFigure | None:
        """The month's change in the funding level, from last month's solvency basis to this month's."""
        # The figure has no basis only if the solvency basis changed in the month.
        return self.figures.get("funding_level_change", basis=None) or self.main("funding_level_change")


@dataclass(frozen=True)
class FirmMonth:
    """The firm's month: its totals in each currency, and the schemes behind them."""

    figures: list[PublishedFigure]
    schemes: list[ReportedMonth]  # the schemes whose figures are current
    missing: dict[str, list[Remark]]  # for each other scheme, the errors that block it; empty if it was not run
    behind: list[str]  # the schemes whose inputs have changed since they were run
    history: dict[str, list[dict[str, PublishedFigure]]]  # by currency: each month's totals, by measure
    twins: Sequence[str] = ()  # a sentence on each group of schemes that have the same name or extract

    @property
    def currencies(self) -> list[str]:
        return sorted({figure.currency for figure in self.figures if figure.currency})

    def of(self, currency: str | None) -> Figures:
        """The firm's figures in one currency. None gives the counts of schemes across all currencies."""
        return Figures(figure for figure in self.figures if figure.currency == currency)

    def bases(self, currency: str) -> list[str]:
        """The firm's own bases on which it has totals in a currency."""
        bases = [figure.basis for figure in self.figures if figure.basis and figure.currency == currency]
        return list(dict.fromkeys(bases))

    def movers(self, rising: bool) -> list[ReportedMonth]:
        """The five schemes whose funding levels rose the most, or else fell the most, with the largest move first."""
        direction = 1 if rising else -1
        moves = []
        for scheme in self.schemes:
            move = scheme.move
            if move and direction * move.value > 0:
                moves.append((abs(move.value), scheme))
        moves.sort(key=lambda size_and_scheme: -size_and_scheme[0])
        return [scheme for _, scheme in moves[:_MOST_MOVERS]]


def causes(figures: Figures, basis: str | None) -> dict[str, PublishedFigure]:
    """The month's change in surplus from each cause, by the cause's title. Changes under half a penny are left out.

    The market's causes are net of hedging, except in a month that an earlier version published without those figures.
    """
    is_net = figures.get("surplus_market_change", basis) is not None
    changes = {}
    for cause, title in (CAUSES | {"residual": "Residual"}).items():
        if not is_net or cause not in REGROUPED_CAUSES:
            changes[title] = figures.get("surplus_change", basis, part=cause)
        elif cause == "asset_returns":  # the market's causes are listed together, in this cause's place
            for market_cause, market_title in MARKET_CAUSES.items():
                changes[market_title] = figures.get("surplus_market_change", basis, part=market_cause)
    return {title: change for title, change in changes.items() if change and abs(change.value) >= HALF_A_PENNY}


def main_causes(figures: Figures, basis: str | None, gains: bool) -> list[tuple[str, PublishedFigure]]:
    """The title and figure of the two largest gains to the surplus, or else losses, with the larger first.

    A cause is left out if it is under a tenth of the largest cause of either sign.
    """
    changes = causes(figures, basis)
    largest = max((abs(change.value) for change in changes.values()), default=0.0)
    main = []
    for title in sorted(changes, key=lambda title: -abs(changes[title].value)):
        change = changes[title]
        is_gain = change.value > 0
        if is_gain == gains and abs(change.value) >= largest / 10:
            main.append((title, change))
    return main[:_MOST_MAIN_CAUSES]
