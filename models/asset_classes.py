"""The classes in which a fund is held."""

EQUITIES = ("equities", "overseas_equities")
BONDS = ("fixed_gilts", "index_linked_gilts", "corporate_bonds")
# Those that the market prices alike for every fund.
MARKET_CLASSES = (*EQUITIES, "property", *BONDS, "cash")
LDI, ANNUITIES = "ldi", "insured_annuities"
ASSET_CLASSES = (*MARKET_CLASSES, LDI, ANNUITIES)

# Head et al. have four classes. The others count as the nearest.
NEAREST = {"overseas_equities": "equities", "property": "equities", "corporate_bonds": "fixed_gilts"}
LDI_TERM = 20.0  # years: of the gilts that stand for a fund of which only the durations are known
