"""The firm's page for any number of invented schemes, without valuing them."""

import random
from datetime import date

from fundline.reports.contents import FirmMonth, ReportedMonth
from fundline.reports.figures import Figures, PublishedFigure

DAY = date(2022, 2, 28)


def crowd(count):
    chance, schemes = random.Random(3), []

    def figure(measure, basis, value, unit):
        return PublishedFigure(f"{chance.getrandbits(80):020x}", DAY, basis, measure, None, value, unit, True, "GBP")

    for number in range(count):
        liability, level = 10 ** chance.uniform(6, 10), chance.uniform(0.6, 1.4)
        amounts = {"assets": liability * level, "liability": liability, "surplus": liability * (level - 1)}
        figures = [figure("assets", None, liability * level, "GBP"), figure("extract_age", None, 2.0, "months")]
        figures += [figure(name, "gilts", value, "GBP") for name, value in amounts.items()]
        figures += [
            figure(name, "gilts", level, "ratio")
            for name in ("funding_level", "vested_benefits_index", "accrued_benefits_index")
        ]
        figures += [figure("funding_level_change", "gilts", chance.gauss(0, 0.01), "points")] * bool(number % 7)
        about = {"name": f"Invented Scheme {number}", "solvency_basis": "gilts", "triggers": []}
        schemes.append(ReportedMonth(f"s{number}", about, DAY, DAY, Figures(figures), []))
    return FirmMonth([], schemes, {}, [], {})
