"""The model scheme under six methods, one path at a time in NumPy, written from the paper without Fundline's engine.

It is tuned: a path's valuations are worked out for all its years and methods at once, and only the fund steps by year.
"""

import numpy as np

ALLOCATION = {"equities": 0.6, "fixed_gilts": 0.1, "index_linked_gilts": 0.25, "cash": 0.05}
FACTOR, BARRIERS = 0.1, (0.75, 1.25)
ENTRY_AGES, ENTRANTS = np.arange(20, 30), 10
SHARES = np.array(list(ALLOCATION.values()))
HALF_YEARS = np.arange(1, 31) / 2


class Loop:
    def __init__(self, deaths: np.ndarray, years: int) -> None:
        """`deaths` has the rates of mortality from age 60."""
        self.alive = np.append(1, np.cumprod(1 - deaths[:-1]))
        span, to_go = len(self.alive), np.arange(1, 41)
        service = 60 - to_go[:, None] - ENTRY_AGES
        self.earned, self.actives = ENTRANTS * service.clip(0).sum(1) / 60, ENTRANTS * (service >= 0).sum(1)
        self.pension = ENTRANTS * (60 - ENTRY_AGES).sum() / 60
        self.terms, self.to_go = np.arange(span), to_go
        self.later = np.append(self.alive, np.zeros(span))[self.terms[:, None] + self.terms]
        self.retired = np.arange(years + 1)[:, None] - self.terms + span - 1
        self.before = (1.06 / 1.04) ** np.arange(1.0 - span, 0)
        self.gilts = [((1 + rate) ** -HALF_YEARS).sum() / 2 for rate in (0.08, 1.08 / 1.04 - 1)]

    def values(self, rates: np.ndarray, due: np.ndarray, pay: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The liability and the cost of accrual, by basis and year."""
        interest, inflation, growth = np.log1p(rates)[..., None]
        pensions, salaries = np.exp((inflation - interest) * self.terms), np.exp((growth - interest) * self.to_go)
        annuity = pensions @ self.alive * pay
        return annuity * (salaries @ self.earned) + (pensions * due).sum(-1), annuity * (salaries @ self.actives) / 60

    def path(self, inflation: np.ndarray, raises: np.ndarray, returns: np.ndarray, yields: np.ndarray) -> np.ndarray:
        """Appendix D's statistics, by statistic and method."""
        dividend, gilt, real, cash = yields
        prices, pay = np.append(1, np.cumprod(1 + inflation)), np.append(1, np.cumprod(1 + raises))
        due = np.append(self.before, pay / prices)[self.retired] @ self.later * (self.pension * prices[:, None])
        equities, one = dividend / 0.04, np.ones(len(pay))
        linked = real * self.gilts[1] + (1.04 / 1.08) ** 15
        mva = SHARES @ [equities, gilt * self.gilts[0] + 1.08**-15, linked, one]
        implied = (1 + gilt) / (1 + real) - 1
        expected = SHARES @ [np.exp(dividend - 0.04) * (1 + implied) * 1.08 / 1.04 - 1, gilt, gilt, cash]
        premium = SHARES[:3] @ [25 * dividend, 12 * gilt, 15 * real] / 20 - real
        rates = np.array(
            [
                [0.08 * one, expected, gilt, gilt + premium],
                [0.04 * one, implied, implied, implied],
                [0.06 * one, *[implied + 0.02] * 3],
            ]
        )
        opening = self.values(rates[:, 0, 0], due[0], pay[0])[0] / mva[0]
        rates[0, 3] += self.constant(rates[:, 3, 0], due[0], opening)
        adjustments = np.array([one, mva, (equities + linked) / 2, one, one, one])
        liability, cost = (each[[0, 0, 0, 1, 2, 3]] / adjustments for each in self.values(rates, due, pay))

        assessed = np.array([mva, one, one, one, one, one]).T
        owed, low, high, net = liability.T, BARRIERS[0] * liability.T, BARRIERS[1] * liability.T, (cost - due[:, 0]).T
        growth, assets, paid = np.append(1 + SHARES @ returns, 1), np.empty(owed.shape), np.empty(owed.shape)
        fund = np.full(6, opening)
        for year in range(len(pay)):
            assets[year], value = fund, fund * assessed[year]
            within = np.minimum(np.maximum(value, low[year]), high[year])
            paid[year] = payment = FACTOR * (owed[year] - within) + within - value
            fund = (fund + payment + net[year]) * growth[year]
        level, rate = 100 * assets * assessed / owed, 100 * (cost.T + paid) / (pay[:, None] * self.actives.sum())
        standard = 100 * (assets / owed[:, 4:5]).mean(0)
        scale, windows = 1e4 / standard**2, np.lib.stride_tricks.sliding_window_view(rate, 5, axis=0).var(-1).mean(0)
        vf1, vf3, vc1, vc5 = (
            level.var(0),
            (np.diff(level, axis=0) ** 2).mean(0),
            rate.var(0),
            (np.diff(rate, axis=0) ** 2).mean(0),
        )
        levels = [level.mean(0), standard, vf1, vf1 * scale, vf3, vf3 * scale]
        return np.array([*levels, rate.mean(0), vc1, vc1 * scale, windows * scale, vc5 * scale, vc5])

    def constant(self, rates: np.ndarray, due: np.ndarray, wanted: float) -> float:
        constant, step, gap, slope = 0.0, 0.0, 0.0, -20.0
        while True:
            last, gap = gap, np.log(self.values(np.add(rates, [constant, 0, 0]), due, 1.0)[0] / wanted)
            if abs(gap) < 1e-13:
                return constant
            slope = (gap - last) / step if step else slope
            constant += (step := -gap / slope)
