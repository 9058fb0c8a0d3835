"""An invented monthly market whose yearly parameters, in the history model's terms, are known."""

import numpy as np

KNOWN = {"RA": 0.8, "RSD": 0.006, "BA": 0.6, "BSD": 0.003, "QA": 0.4, "QSD": 0.012, "CA": 0.5, "CSD": 0.008}
KNOWN |= {"RHO_RB": -0.3, "RHO_RQ": 0.5, "RHO_RC": 0.1, "RHO_BQ": 0.2, "RHO_BC": 0.35, "RHO_QC": -0.15}
KNOWN |= {"TP": 0.15, "TM": 2.5, "WMU": 0.012, "WQ": -0.5, "WSD": 0.01}


def interleaved_market(years, seed):
    """Twelve independent yearly markets, one for each calendar month. Real yields are mostly negative.

    Returns the real, nominal and one-year yields and the indices of prices and earnings, each by month.
    """
    p, random = KNOWN, np.random.default_rng(seed)
    correlations = [
        [1, p["RHO_RB"], p["RHO_RQ"], p["RHO_RC"]],
        [p["RHO_RB"], 1, p["RHO_BQ"], p["RHO_BC"]],
        [p["RHO_RQ"], p["RHO_BQ"], 1, p["RHO_QC"]],
        [p["RHO_RC"], p["RHO_BC"], p["RHO_QC"], 1],
    ]
    sizes = np.where(random.random((years, 12, 1)) < p["TP"], p["TM"], 1) / (1 + p["TP"] * (p["TM"] ** 2 - 1)) ** 0.5
    shocks = random.multivariate_normal([0] * 4, correlations, (years, 12)) * sizes
    shocks *= [p["RSD"], p["BSD"], p["QSD"], p["CSD"]]
    states = np.zeros_like(shocks)
    for year in range(1, years):
        states[year] = states[year - 1] * [p["RA"], p["BA"], p["QA"], p["CA"]] + shocks[year]
    real, breakeven, surprise, cash = np.moveaxis(states + np.array([-0.01, 0.04, -0.003, -0.005]), 2, 0)
    inflation = np.vstack([np.zeros(12), breakeven[:-1] + surprise[1:]])
    wages = inflation + p["WMU"] + p["WQ"] * shocks[..., 2] + p["WSD"] * random.standard_normal((years, 12))
    indices = np.exp(inflation.cumsum(axis=0)), np.exp(wages.cumsum(axis=0))
    return [each.ravel() for each in (real, real + breakeven, real + breakeven + cash, *indices)]
