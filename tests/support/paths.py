"""Invented economic paths."""

import numpy as np

from fundline.models.scenarios.paths import Paths

CLASSES = ("equities", "fixed_gilts", "index_linked_gilts", "cash")


def invented_paths(count=3, years=12, steps_a_year=1, seed=1, real_yield=0.02, volatility=1.0):
    chance, steps = np.random.default_rng(seed), years * steps_a_year

    def growth(mean, deviation):
        shocks = chance.normal(0, deviation * volatility / steps_a_year**0.5, (count, steps))
        return (1 + mean) ** (1 / steps_a_year) * np.exp(shocks) - 1

    def wandering(start, deviation):
        return start + np.pad(np.cumsum(growth(0, deviation), axis=1), ((0, 0), (1, 0)))

    returns = dict(zip(CLASSES, map(growth, (0.09, 0.06, 0.05, 0.04), (0.18, 0.1, 0.07, 0.01)), strict=True))
    real = wandering(real_yield, 0.003)
    yields = (0.04 * np.exp(wandering(0, 0.1)), real + wandering(0.03, 0.004), real, wandering(0.04, 0.005))
    inflation = growth(0.035, 0.025)
    return Paths(steps_a_year, inflation, (1 + inflation) * (1 + growth(0.015, 0.015)) - 1, returns, *yields)


def steady_paths(years, interest, inflation, salary_growth, count=1):
    def level(rate, more=0):
        return np.full((count, years + more), rate)

    yields = (0.04, interest, (1 + interest) / (1 + inflation) - 1, interest)
    returns = dict.fromkeys(CLASSES, level(interest))
    return Paths(1, level(inflation), level(salary_growth), returns, *(level(each, 1) for each in yields))
