"""Schemes described as TOML data, valued through the Python API and by following each member."""

import numpy as np
import polars as pl
import tomli_w

from fundline.pipelines import api
from support import reference
from support.members import AT, PAST_LOGS, PAST_MONTHS, SCALE, SERVICE, frame

RATES = {"discount": 0.05, "inflation": 0.03, "salary_growth": 0.04}
LPI = {"revaluation": {"index": "rpi", "cap": 0.025}, "increase": {"index": "rpi", "floor": 0.0, "cap": 0.05}}
LEVEL = {"revaluation": {"fixed": 0.0}, "increase": {"fixed": 0.0}}
PENSIONS = {"retirement_age": 65, "accrual": "1/60", "spouse_fraction": 0.5, "tranches": {"main": LPI}}
HISTORY = pl.concat(
    pl.DataFrame({"date": PAST_MONTHS, "series": name, "value": 100 * np.exp(logs)}) for name, logs in PAST_LOGS.items()
)


def write_scheme(folder, benefits, mortality=None, demographics=None, **more):
    for name, rates in (("men", reference.MEN), ("women", reference.WOMEN)):
        pl.DataFrame({"age": list(rates), "qx": list(rates.values())}).write_csv(folder / f"{name}.csv")
    exits = ["age", "withdrawal", "ill_health", "retirement", "retirement_on_birthday"]
    rows = [(age, *map(float, rates)) for age, rates in SERVICE.items()]
    pl.DataFrame(rows, exits, orient="row").write_csv(folder / "service.csv")
    pl.DataFrame({"age": list(SCALE), "scale": list(SCALE.values())}).write_csv(folder / "scale.csv")
    settings = {
        "name": "Invented",
        "benefits": benefits,
        "mortality": {"male": {"table": "men.csv"}, "female": {"table": "women.csv"}} | (mortality or {}),
        "demographics": {"proportion_married": 0.8, "husband_older_by": 3} | (demographics or {}),
    }
    (folder / "scheme.toml").write_text(tomli_w.dumps(settings | more))
    return folder / "scheme.toml"


def valuation(folder, benefits, members, assets=None, at=AT, **settings):
    scheme = api.Scheme(write_scheme(folder, benefits, **settings))
    return api.Valuation(scheme, frame(members), at, market=HISTORY, assets=assets and {"cash": assets})


def figures(result):
    found = result.figures().rows_by_key(["measure", "part"], unique=True)
    return lambda measure, part=None: found[measure, part][0]
