"""The results that Head et al. (1999) print for their back tests and forward tests.

They are shown beside our own results for comparison, and enter no calculation. Each row has the statistics of one
valuation method, in per cent. `models/economy/methods.py` describes the methods, and
`models/projection/experiments.py` gives the investment and funding policy of each numbered test.

In a statistic's name, M is a mean and V a variance. F is the funding level and C the contribution rate. So MF1 is the
mean funding level. `models/projection/statistics.py` defines each one.
"""

from datetime import date

PAPER_PERIOD = date(1985, 12, 31), date(1998, 12, 31)  # the first and last valuations of the back tests
# The statistic in each column of the tables. For a variance, whose name starts with V, they give the square root.
BACK_COLUMNS = ("MF1", "VF1", "VF3", "MC", "VC1", "VC5")
FORWARD_COLUMNS = ("MF1", "MF2", "VF1", "VF2", "VF4", "MC", "VC1", "VC2", "VC3", "VC4")

# The back tests, by the number of the test and by method. Rows follow BACK_COLUMNS.
APPENDIX_E: dict[int, dict[str, tuple[float, ...]]] = {
    0: {
        "traditional": (118.95, 8.21, 5.61, 7.15, 3.81, 2.57),
        "mva": (118.34, 8.08, 5.57, 7.27, 3.61, 2.87),
        "mva_notional": (118.16, 10.94, 6.3, 7.29, 4.87, 2.69),
        "asset_based": (119.2, 15.14, 7.75, 6.91, 6.84, 3.25),
        "bond_yields": (118.33, 15.38, 10.05, 7.47, 6.85, 4.16),
        "bond_yields_plus": (119.84, 10.73, 6.82, 5.65, 4.42, 2.88),
    },
    1: {
        "bond_yields": (117.86, 14.91, 10.04, 6.72, 7.59, 4.45),
        "bond_yields_plus": (119.48, 10.39, 6.79, 5.09, 4.97, 3.09),
    },
    2: {
        "traditional": (120.05, 9.24, 4.57, 6.65, 4.27, 2.1),
        "mva": (119.82, 9.17, 4.55, 6.79, 4.11, 2.29),
        "bond_yields": (119.62, 11.75, 6.65, 6.96, 5.14, 2.76),
    },
    3: {
        "traditional": (105.25, 4.7, 2.4, 13.44, 2.16, 1.1),
        "mva": (105.5, 4.81, 2.38, 13.91, 2.1, 1.12),
        "bond_yields": (105.5, 4.11, 2.34, 13.75, 2.24, 2.26),
    },
}

# The forward tests, by table and method. Rows follow FORWARD_COLUMNS. A table is named for its model, W for Wilkie
# or C for Cairns, and the number of its experiment.
APPENDIX_G: dict[str, dict[str, tuple[float, ...]]] = {
    "W0": {
        "traditional": (119.4, 108.7, 21.1, 19.4, 6.4, 4.9, 12.3, 11.3, 3.7, 3.8),
        "mva": (119.0, 108.4, 20.8, 19.2, 6.5, 5.0, 12.6, 11.6, 4.1, 4.3),
        "asset_based": (127.9, 126.6, 23.9, 18.9, 6.3, 1.8, 16.1, 12.7, 5.5, 5.9),
        "bond_yields": (132.4, 132.4, 29.5, 22.3, 13.2, -1.2, 19.6, 14.8, 7.8, 8.8),
        "bond_yields_plus": (113.5, 97.0, 20.2, 20.8, 7.5, 7.3, 11.1, 11.4, 4.0, 4.2),
    },
    "C0": {
        "traditional": (134.4, 146.3, 46.8, 32.0, 4.3, -4.0, 27.6, 18.9, 3.3, 2.6),
        "mva": (130.6, 142.0, 38.4, 27.0, 4.1, -3.1, 25.8, 18.2, 4.1, 3.6),
        "bond_yields": (135.1, 135.1, 41.4, 30.6, 13.3, -2.4, 26.6, 19.7, 8.5, 8.6),
        "bond_yields_plus": (125.8, 123.7, 37.3, 30.2, 5.9, 0.7, 22.2, 17.9, 4.3, 4.1),
    },
    "W1": {
        "traditional": (110.2, 100.3, 12.9, 12.9, 6.8, 6.5, 18.8, 18.8, 14.6, 19.3),
        "mva": (110.1, 100.2, 13.0, 12.9, 6.9, 6.6, 20.1, 20.1, 16.4, 21.8),
        "mva_notional": (113.8, 117.0, 11.8, 10.1, 5.9, 3.0, 24.5, 20.9, 16.9, 22.4),
        "asset_based": (113.6, 112.4, 12.4, 11.1, 6.9, 4.8, 25.2, 22.4, 18.8, 24.8),
        "bond_yields": (109.9, 109.9, 16.6, 15.1, 14.6, 2.6, 42.1, 38.3, 36.1, 49.1),
        "bond_yields_plus": (106.6, 91.1, 13.7, 15.0, 8.0, 8.2, 18.7, 20.6, 16.8, 22.4),
    },
    "W2": {
        "traditional": (108.3, 98.6, 11.7, 11.8, 6.8, 6.8, 17.3, 17.5, 12.7, 16.4),
        "mva": (108.2, 98.5, 11.7, 11.9, 6.8, 6.9, 18.3, 18.6, 14.1, 18.5),
        "bond_yields": (108.9, 108.9, 15.9, 14.6, 14.6, 2.7, 40.9, 37.6, 35.2, 47.2),
        "bond_yields_plus": (105.4, 90.1, 12.0, 13.3, 8.0, 8.4, 17.3, 19.2, 14.8, 19.6),
    },
    "W3": {
        "traditional": (112.0, 101.9, 14.0, 13.7, 7.0, 6.2, 20.9, 20.5, 17.0, 22.9),
        "mva": (111.8, 101.7, 14.1, 13.9, 7.1, 6.3, 22.2, 21.8, 18.7, 25.2),
        "bond_yields": (110.8, 110.8, 17.2, 15.5, 14.7, 2.5, 43.4, 39.2, 37.3, 51.2),
        "bond_yields_plus": (107.6, 92.0, 15.2, 16.5, 8.1, 8.0, 20.1, 21.9, 18.6, 25.1),
    },
    "C4": {
        "traditional": (112.7, 127.0, 19.5, 15.4, 3.9, -4.8, 36.9, 29.1, 13.0, 13.4),
        "mva": (112.1, 126.3, 18.8, 14.9, 4.2, -4.8, 41.6, 32.9, 20.3, 26.1),
        "bond_yields": (107.8, 107.8, 23.6, 21.9, 18.7, -2.5, 69.2, 64.2, 57.2, 74.7),
        "bond_yields_plus": (108.8, 105.5, 19.5, 18.5, 8.3, -0.1, 41.9, 39.7, 31.9, 42.9),
    },
    "C5": {
        "traditional": (109.9, 109.0, 13.9, 12.7, 4.3, 7.3, 16.5, 15.2, 9.6, 12.5),
        "mva": (110.2, 109.4, 13.9, 12.7, 4.4, 7.2, 17.7, 16.2, 11.2, 14.8),
        "bond_yields": (109.5, 109.5, 15.0, 13.7, 9.3, 7.1, 29.6, 27.0, 23.3, 30.5),
        "bond_yields_plus": (108.1, 100.9, 14.2, 14.1, 4.8, 8.9, 16.6, 16.5, 12.1, 16.3),
    },
    "C6": {
        "traditional": (96.4, 89.3, 8.9, 10.0, 4.4, 18.2, 5.4, 6.0, 2.6, 2.8),
        "mva": (96.6, 89.4, 8.8, 9.8, 4.4, 18.2, 5.3, 5.9, 2.6, 2.8),
        "bond_yields": (102.2, 102.2, 4.8, 4.7, 1.8, 18.0, 5.4, 5.3, 2.4, 2.5),
        "bond_yields_plus": (95.7, 88.0, 3.5, 4.0, 1.7, 19.0, 3.2, 3.7, 1.3, 1.3),
    },
    "W7": {
        "traditional": (110.8, 99.7, 15.7, 15.7, 9.5, 2.6, 28.6, 28.6, 23.3, 31.4),
        "mva": (110.1, 99.1, 16.1, 16.2, 9.4, 2.7, 29.5, 29.8, 24.5, 33.3),
        "bond_yields": (109.3, 109.3, 20.9, 19.2, 19.5, -3.0, 61.8, 56.6, 53.7, 73.1),
        "bond_yields_plus": (107.3, 90.7, 16.3, 18.0, 10.1, 4.6, 26.9, 29.7, 24.0, 33.6),
    },
    "W8": {
        "traditional": (113.9, 109.0, 14.3, 13.1, 8.8, -1.2, 29.6, 27.1, 22.3, 29.6),
        "mva": (113.6, 108.7, 14.0, 12.9, 9.0, -1.1, 32.3, 29.7, 25.5, 34.8),
        "bond_yields": (110.3, 110.3, 20.8, 18.9, 19.7, -4.8, 63.2, 57.3, 55.1, 74.9),
        "bond_yields_plus": (109.2, 92.3, 15.2, 16.5, 10.2, 3.2, 25.8, 27.9, 23.3, 32.6),
    },
    "W9": {
        "traditional": (110.6, 102.4, 14.8, 14.4, 7.3, 4.1, 24.0, 23.4, 17.5, 22.6),
        "mva": (110.5, 102.4, 14.7, 14.4, 7.4, 4.2, 25.6, 25.0, 19.6, 26.0),
        "bond_yields": (108.5, 108.5, 20.8, 19.2, 19.8, -1.2, 59.3, 54.7, 52.0, 70.2),
        "bond_yields_plus": (106.1, 89.7, 15.7, 17.5, 9.9, 6.5, 24.9, 27.7, 22.8, 30.8),
    },
}
