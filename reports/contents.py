"""What the monthly reports' templates are given."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from fundline.models.lineage.measures import CAUSES
from fundline.reports.figures import Figures, PublishedFigure

_MOVERS = 5
_MAIN_CAUSES = 2


@dataclass(frozen=True)
class Remark:
    """A finding without its values, which may be a member's."""

    severity: str
    place: str
    problem: str


@dataclass(frozen=True)
class ReportedMonth:
    id: str
    about: dict[str, Any]
    extract_date: date | None
    statement_date: date | None
    figures: Figures
    findings: list[Remark]

    @property
    def breaches(self) -> list[list[Any]]:
        """Each trigger's name and test, and the measure, basis and part that it watches."""
        return [each for each in self.about["triggers"] if self.figures("trigger_margin", None, each[0]).value < 0]

    @property
    def has_warnings(self) -> bool:
        return any(each.severity == "warning" for each in self.findings)

    @property
    def analysed_on(self) -> str | None:
        """The basis of its analysis of change, which is none if last month's solvency basis was another."""
        return None if self.figures.get("surplus_change") else str(self.about["solvency_basis"])

    def limits(self, *measures: str) -> dict[str, PublishedFigure]:
        """Of the triggers on those measures of the solvency basis, by a label for each."""
        return {
            f"Trigger now on the {measure.replace('_benefits', '')}: {name}".replace("_", " "): self.figures(
                "trigger_limit", None, name
            )
            for name, test, measure, basis, part in self.about["triggers"]
            if measure in measures
            and test in ("below", "above")
            and (basis, part) == (self.about["solvency_basis"], None)
        }

    def main(self, measure: str) -> PublishedFigure | None:
        return self.figures.get(measure, self.about["solvency_basis"])

    @property
    def move(self) -> PublishedFigure | None:
        """In the funding level, from last month's solvency basis if that was another."""
        return self.figures.get("funding_level_change") or self.main("funding_level_change")


@dataclass(frozen=True)
class FirmMonth:
    figures: list[PublishedFigure]
    schemes: list[ReportedMonth]  # those whose figures are current
    missing: dict[str, list[Remark]]  # with the errors that hold each back; none if it has not been run
    behind: list[str]  # those whose inputs have changed since they were run
    history: dict[str, list[dict[str, PublishedFigure]]]  # by currency, month and measure

    @property
    def currencies(self) -> list[str]:
        return sorted({each.currency for each in self.figures if each.currency})

    def of(self, currency: str | None) -> Figures:
        return Figures(each for each in self.figures if each.currency == currency)

    def bases(self, currency: str) -> list[str]:
        return list(dict.fromkeys(each.basis for each in self.figures if each.basis and each.currency == currency))

    def movers(self, rising: bool) -> list[ReportedMonth]:
        """The largest first."""
        moves = ((change.value, each) for each in self.schemes if (change := each.move))
        ranked = sorted(moves, key=lambda move: -abs(move[0]))
        return [each for move, each in ranked if (move > 0 if rising else move < 0)][:_MOVERS]


def causes(figures: Figures, basis: str | None) -> dict[str, PublishedFigure]:
    """Of the change in surplus, by their titles. The residual is left out if it is under a penny."""
    found = (
        (title, figures.get("surplus_change", basis, cause))
        for cause, title in (CAUSES | {"residual": "Residual"}).items()
    )
    return {title: each for title, each in found if each and abs(each.value) >= 0.005}


def main_causes(figures: Figures, basis: str | None, gains: bool) -> list[tuple[str, PublishedFigure]]:
    """The largest gains or losses, of those that are at least a tenth of the largest cause."""
    ranked = sorted(causes(figures, basis).items(), key=lambda each: -abs(each[1].value))
    large = [each for each in ranked if abs(each[1].value) >= abs(ranked[0][1].value) / 10]
    return [each for each in large if (each[1].value > 0) == gains][:_MAIN_CAUSES]
