"""Limits on a chart are those that applied at the time."""

import re
from datetime import date

from pytest import approx

from fundline.models.dates import month_ends
from fundline.reports.figures import PublishedFigure
from fundline.reports.plots import lines

MONTHS = month_ends(date(2021, 12, 31), date(2022, 6, 30))[-6:]
STEP = re.compile(r'<path d="M([\d.]+),([\d.]+) V([\d.]+) H([\d.]+)"[^>]*data-figure="(\w+)"')
DOT = re.compile(r'<circle cx="([\d.]+)" cy="([\d.]+)"')


def monthly(measure, values):
    return [
        PublishedFigure(f"{measure}{month.month}", month, None, measure, None, value, "ratio", False, "GBP")
        for month, value in zip(MONTHS, values, strict=False)
        if value is not None
    ]


def drawn(levels, limits):
    """Each step's id with its left, rise and right; and each dot's place."""
    series = {"Level": monthly("level", levels)}
    chart = lines("A chart.", series, small=True, limits={"Floor": monthly("limit", limits)})
    steps = {id: tuple(map(float, pixels)) for *pixels, id in STEP.findall(chart)}
    return steps, [tuple(map(float, dot)) for dot in DOT.findall(chart)]


def test_a_limit_steps_between_the_months_in_which_it_changed_and_stops_where_it_did_not_apply():
    steps, dots = drawn([0.8, 0.8, 0.9, 0.9, 0.9, 0.9], [0.8, 0.8, 0.9, None, 0.9, 0.9])
    xs = [x for x, _ in dots]
    at_80, at_90 = dots[0][1], dots[2][1]
    assert list(steps) == ["limit2", "limit3", "limit6"]
    assert steps["limit2"][1:] == approx((at_80, at_80, (xs[1] + xs[2]) / 2), abs=0.1)
    assert steps["limit3"] == approx(((xs[1] + xs[2]) / 2, at_80, at_90, (xs[2] + xs[3]) / 2), abs=0.1)
    assert steps["limit6"][:3] == approx(((xs[3] + xs[4]) / 2, at_90, at_90), abs=0.1)


def test_a_first_months_limit_has_length_and_lies_within_the_chart():
    steps, [(x, y)] = drawn([0.9], [0.5])
    left, _, level, right = steps["limit1"]
    assert left < x < right
    assert y < level < 210


def test_a_deficit_can_be_drawn_above_nil_and_keeps_its_id():
    surplus = PublishedFigure("deficit", MONTHS[0], None, "surplus", None, -3e6, "GBP", False, "GBP")
    chart = lines("A chart.", {"Deficit": [surplus]}, rules={"": 0}, small=True, negated=True)
    assert re.search('data-figure="deficit"[^>]*><title>Deficit, January 2022: £3.00m', chart)
    assert "\u2212" not in chart


def test_a_long_narrow_chart_labels_each_year_at_its_january():
    [level] = monthly("level", [0.9])
    days = [date(2021, 12, 31), date(2024, 1, 31), date(2026, 12, 31)]
    chart = lines("A chart.", {"Level": dict.fromkeys(days, level)}, small=True)
    january_2024 = DOT.findall(chart)[1][0]
    assert re.search(rf'<text x="{january_2024}"[^>]*>2024<', chart)
