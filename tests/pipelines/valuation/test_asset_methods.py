"""Each kind of setting reaches an asset valuation method. The methods' formulas are tested in tests/models/assets."""

from datetime import date

import pytest

from fundline.models.assets.history import FundYear
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.settings.asset_values import AssetValueSettings
from fundline.pipelines.settings.cited import CitedSettings
from fundline.pipelines.valuation.asset_methods import ChosenMethod, Evidence
from fundline.pipelines.workspace.input_file import InputFile

ITEMS = ("market_value", "book_value", "contributions", "benefits", "income", "realised_gains")
ACCOUNTS = {
    date(2000, 12, 31): (1000, 900),
    date(2001, 12, 31): (1400, 1050, 150, 50, 40, 10),
    date(2002, 12, 31): (1370, 1220, 160, 60, 50, 20),
}
WHY = {"reason": "Invented"}


def term(value):
    return Term.naming("given", Source("given", str(value)), value)


def values(code, **settings):
    history = [FundYear(day, dict(zip(ITEMS, map(term, row), strict=False))) for day, row in ACCOUNTS.items()]
    cited = CitedSettings(InputFile("test", b""), {"m": AssetValueSettings(method=code, **settings)})
    chosen = ChosenMethod(code, term(0.05), cited, "m")
    no_evidence = Evidence(securities=None, share_index=None)
    work = chosen.working(history, no_evidence, Recorder(None, max(ACCOUNTS), "GBP"), "test")
    return [value.value for value in chosen.values(work)]


CASES = {
    "defaults": ("II.a", {}, [900, 1050 + 27 - 10, 1220 + 17 + 0.03 * 1067 - 20]),
    "the valuation rate": ("smoothed", {}, [1000, 1400 - 0.8 * 247.5, 1370 - 0.6 * 247.5 + 0.8 * 202.5]),
    "a number": ("IV.c", {"selling_expenses": 0.01}, [990, 1386, 1356.3]),
    "a judgement": ("III.h", {"share": 0.4, **WHY}, [940, 1190, 1280]),
    "a flag": (
        "blankley",
        {"years": 2, "scale_by_book": True},
        [1000, 1050 + (350 + 105) / 2, 1220 + (150 + 330 * 122 / 105) / 2],
    ),
    "a table by year": (
        "III.d",
        {"weights": {"1": 0.5, "2": 0.3, "3": 0.2}},
        [900, 1400 - 0.5 * 360, 1370 - 0.2 * 360 + 0.5 * 180],
    ),
    "a table by date": ("I.b", {"adjustments": {"2001-06-30": 60.0}, **WHY}, [900, 1050 + 60, 1220 + 60 - 20]),
    "another method": ("V.h", {"base": "V.e", "cap": 0.2}, [1000, 1400 - 247.5, 1370 - (247.5 - 130 - 0.05 * 1202.5)]),
}


@pytest.mark.parametrize("case", CASES)
def test_a_setting_reaches_the_method(case):
    code, settings, expected = CASES[case]
    assert values(code, **settings) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("code", "key", "value"),
    [
        ("II.a", "release", "disposals"),
        ("I.e", "lots", "last_in"),
        ("I.e", "lots", "average"),
        ("V.a", "mean_yield", 0.05),
        ("V.g", "power", 3),
    ],
)
def test_the_other_keys_of_the_worked_cases_can_be_set(code, key, value):
    assert getattr(AssetValueSettings(method=code, **{key: value}), key) == value
