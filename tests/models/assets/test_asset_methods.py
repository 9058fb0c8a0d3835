"""Each formula on a case small enough to work by hand. The working stands beside each expected value."""

import math
from dataclasses import replace
from datetime import date

import pytest

from fundline.models.assets import comparison
from fundline.models.assets.bonds import Bond
from fundline.models.assets.catalogue import ASSET_METHODS, TESTED_CODES, default_settings
from fundline.models.assets.history import FundYear, MethodContext
from fundline.models.assets.holdings import Holding, MissingInput, Securities, Transaction
from fundline.models.assets.present_values import annuity
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term

DAYS = [date(year, 12, 31) for year in (2000, 2001, 2002)]
NAMES = ("market_value", "book_value", "contributions", "benefits", "income", "realised_gains")
# Market returns are 300 on 1,050, and then -130 on 1,450. Unrealised appreciation is 100, 350 and 150.
ROWS = [(1000, 900), (1400, 1050, 150, 50, 40, 10), (1370, 1220, 160, 60, 50, 20)]


def term(value):
    return Term.naming("given", Source("given", str(value)), value)


def years(rows=ROWS, lengths=(1, 1, 1), **more):
    return [
        FundYear(
            day,
            {
                name: term(each)
                for name, each in [*zip(NAMES, row, strict=False), *((k, v[at]) for k, v in more.items())]
            },
            length,
        )
        for at, (day, row, length) in enumerate(zip(DAYS, rows, lengths, strict=False))
    ]


def as_setting(name, value):
    """A setting as a method reads it: a number is a term, and a table is a dict of terms."""
    if isinstance(value, dict):
        return {key: term(entry).named(f"{name}[{key}]") for key, entry in value.items()}
    if value is None or isinstance(value, str | bool):
        return value
    return term(value).named(name)


def working(code, history=None, securities=None, index=None, **settings):
    """The method with that code, and all that it needs to value a history at 5% interest."""
    settings = default_settings(code, settings.get("base")) | {"interest": 0.05} | settings
    recorder = Recorder(None, DAYS[-1], "GBP")
    return ASSET_METHODS[code], MethodContext(
        years=history or years(),
        setting=lambda name: as_setting(name, settings.get(name)),
        record=lambda measure, figure, year: replace(recorder, date=year.date)(measure, figure),
        securities=lambda: securities,
        share_index=lambda month: term(index(month)),
    )


def values(code, *given, **settings):
    method, work = working(code, *given, **settings)
    return [each.value for each in method.values(work)]


def test_the_paper_has_37_methods_and_tests_15():
    counts = {"I": 5, "II": 7, "III": 10, "IV": 3, "V": 8, "VI": 4}
    codes = [f"{group}.{letter}" for group, count in counts.items() for letter in "abcdefghij"[:count]]
    assert list(ASSET_METHODS)[:37] == codes
    assert len(set(TESTED_CODES) & ASSET_METHODS.keys()) == 15


MEAN = (300 / 1050 - 130 / 1450) / 2
HEAVY = 0.5 * 0.1 * 1050 + (300 - 0.15 * 1050)  # half the gain on the first 10% over interest, and all the rest


@pytest.mark.parametrize(
    ("code", "settings", "due"),
    [
        ("I.a", {}, [900, 1050, 1220]),
        ("I.b", {"adjustments": {"2001-06-30": 60.0}}, [900, 1050 + 60, 1220 + 60 - 20]),
        ("I.c", {"margin": 0.1}, [900, 0.9 * 1400, 1220 + (0.9 * 1400 - 1050) - 20]),
        ("I.d", {"interest_change": 0.005}, [900, 1050, 1220]),
        ("II.a", {}, [900, 1050 + 27 - 10, 1220 + 17 + 0.03 * 1067 - 20]),
        ("II.a-market", {}, [1000, 1050 + 100 + 30 - 10, 1220 + 120 + 0.03 * 1170 - 20]),
        ("II.a-market", {"cap": 0.8}, [1000, 0.8 * 1400, 0.8 * 1370]),
        ("II.b", {}, [900, 900 * 1.07 + 100, 1063 * 1.07 + 100]),
        ("II.b-market", {"adjustments": {"2002-12-31": -30.0}}, [1000, 1170, 1170 * 1.07 + 100 - 30]),
        # In the second year the value of 1,220 + 41.25 is under the market's, and 110% of it is over.
        ("III.b", {}, [900, 1050 + 0.25 * (1400 - 1155), 1220 + 61.25 - 20]),
        ("III.c", {}, [900, 1050 + 35, 1220 + (35 * 1.05 - 20) + 0.1 * (150 - 16.75)]),
        # Gains of 350 + 10 and -200 + 20.
        ("III.d", {"weights": {"1": 0.5, "2": 0.3, "3": 0.2}}, [900, 1400 - 0.5 * 360, 1370 - 0.2 * 360 + 0.5 * 180]),
        ("III.e", {}, [950, 1050 + 0.5 * 225, 1220 + 0.5 * 200]),
        ("III.e", {"years": 2}, [950, 1050 + 0.5 * 225, 1220 + 0.5 * 250]),
        ("III.f", {"levels": {"2001-12-31": 0.6}}, [900, 1050 + 210, 1220 + 210 - 20]),
        ("III.g", {}, [900, 1050, 1220]),
        ("III.h", {"share": 0.4}, [940, 1190, 1280]),
        ("III.i", {}, [900, 900 + 140 + 36, 900 + 140 + 150 + 72 - 18]),
        ("III.j", {}, [900, 1190, 1220]),
        ("IV.a", {}, [1000, 1400, 1370]),
        ("IV.b", {"interest_change": -0.005}, [1000, 1400, 1370]),
        ("IV.c", {"selling_expenses": 0.01}, [990, 1386, 1356.3]),
        ("V.a", {}, [1000, 1400 - (300 - 2 * MEAN * 1050), 1370]),
        ("V.a", {"mean_yield": 0.05}, [1000, 1400 - 195, 1370 - (195 - 130)]),
        ("V.b", {"mean_yield": 0.05}, [1000, 1400 - 221.25, 1370 - (221.25 - 130 - 0.025 * 1450)]),
        ("V.c", {"mean_yield": 0.05}, [1000, 1400 - 230.175, 1370 - (230.175 - 130 - 0.0335 * 1450)]),
        ("V.d", {}, [1000, 1400 - HEAVY, 1370 - (HEAVY - 130 - 0.05 * (1450 - HEAVY))]),
        ("V.e", {}, [1000, 0.85 * 1400, 1370 - (210 - 130 - 0.05 * 1240)]),
        ("V.h", {"base": "V.e", "cap": 0.2}, [1000, 1400 - 247.5, 1370 - (247.5 - 130 - 0.05 * 1202.5)]),
        ("VI.a", {}, [1000, 800, 1000]),
        ("blankley", {}, [1000, 1050 + (350 + 90) / 2, 1220 + (150 + 330 + 70) / 3]),
        ("blankley", {"weights": {"1": 0.75, "2": 0.25}, "share": 0.8}, [980, 1050 + 0.8 * 285, 1220 + 0.8 * 195]),
        (
            "blankley",
            {"years": 2, "scale_by_book": True},
            [1000, 1050 + (350 + 105) / 2, 1220 + (150 + 330 * 122 / 105) / 2],
        ),
        ("wills_ripps", {"rate": 0.21}, [900, 1089 + 110, 1199 * 1.21 + 110]),
        ("smoothed", {}, [1000, 1400 - 0.8 * 247.5, 1370 - 0.6 * 247.5 + 0.8 * 202.5]),
        ("smoothed", {"corridor": 0.005}, [1000, 0.995 * 1400, 1.005 * 1370]),
    ],
)
def test_a_worked_case(code, settings, due):
    assert values(code, **settings) == pytest.approx(due, rel=1e-12)


def test_gains_in_two_years_running_meet_the_graded_and_variable_formulas():
    history = years([(1000, 1000), (1110, 1000, 0, 0, 0, 0), (1230, 1000, 0, 0, 0, 0)])
    first = 5 * 0.06 * 60
    excess = 120 / (1110 - first) - 0.05
    gain, held = excess * (1110 - first), first / 1110
    assert values("V.d", history) == pytest.approx([1000, 1110 - first, 1230 - first - 5 * excess * gain])
    assert values("V.f", history)[2] == pytest.approx(1230 - first - 5 * (excess - held) ** 2 * (1110 - first))
    for power in (2, 3):
        due = 1230 - 60 - (120 - 52.5) * (1 - (60 / 1230 / 0.15) ** power)
        assert values("V.g", history, power=power) == pytest.approx([1000, 1050, due])


def test_market_value_below_book():
    history = years([(1000, 1000), (800, 1040, 0, 0, 40, 0)])
    last = {code: values(code, history)[1] for code in ("III.b", "III.g", "V.e", "V.h")}
    assert last == {"III.b": 1040 - 60, "III.g": 800, "V.e": 800, "V.h": 1040}


def test_a_write_up_may_be_of_the_equities_alone_and_released_by_disposals():
    equities = {"equity_book_value": (400, 500, 600), "equity_realised_gains": (0, 4, 5), "equity_income": (0, 15, 18)}
    history = years(**equities, equity_disposals=(0, 45, 110))
    assert values("II.a", history) == pytest.approx([900, 1050 + 8, 1220 + 8 + 0.03 * 508 - 5])
    assert values("II.a", history, release="disposals") == pytest.approx([900, 1062, 1220 + 12 * 0.8 + 0.03 * 512])
    assert values("II.b", history, scope="equities")[1] == pytest.approx(1050 + 28 - 15 - 4)


@pytest.mark.parametrize("code", ["II.a", "II.b", "III.d", "III.i", "blankley", "wills_ripps", "smoothed", "V.e"])
def test_a_wash_sale_is_not_counted_twice(code):
    washed = [*ROWS[:2], (1370, 1220 + 100, 160, 60, 50, 20 + 100)]
    assert values(code, years(washed)) == pytest.approx(values(code))


@pytest.mark.parametrize("code", ["II.a", "III.b", "III.c", "III.d", "III.e", "V.c", "V.f", "V.g", "smoothed"])
def test_a_short_period_joins_the_year_ends(code):
    still = years([*ROWS[:2], (1400, 1050, 0, 0, 0, 0)], (1, 1, 1e-9))
    assert values(code, still)[2] == pytest.approx(values(code, still[:2])[1])
    if code != "V.c":  # a whole year brings a new mean
        assert values(code, years(lengths=(1, 1, 1 - 1e-9))) == pytest.approx(values(code))


def holding(day, name, kind, value, quantity, **more):
    return Holding(DAYS[day], name, kind, value, quantity, **more)


BOND = {"coupon": 0.04, "coupons_a_year": 1, "maturity": date(2004, 12, 31)}
COST = 400 * (0.04 * (1 - 1.06**-4) / 0.06 + 1.06**-4)  # to yield 6%
DEALS = [
    Transaction(DAYS[0], "share", "buy", 100, 200),
    Transaction(DAYS[0], "bond", "buy", 400, COST),
    Transaction(date(2001, 7, 2), "share", "buy", 50, 200, earnings=0.25, dividend=0.125),
    Transaction(date(2002, 3, 1), "share", "split", 2),
    Transaction(date(2002, 6, 1), "share", "sell", 120),
]
HELD = [
    [
        holding(0, "share", "equities", 300, 100, earnings=0.2, dividend=0.1),
        holding(0, "bond", "fixed_gilts", 380, 400, **BOND),
    ],
    [
        holding(1, "share", "equities", 750, 150, earnings=0.3, dividend=0.1),
        holding(1, "bond", "fixed_gilts", 390, 400, **BOND),
    ],
    [
        holding(2, "share", "equities", 360, 180, earnings=0.2, dividend=0.08),
        holding(2, "bond", "fixed_gilts", 410, 400, **BOND),
    ],
]
SOURCES = {day: Source(str(day)) for day in DAYS}
SECURITIES = Securities({each[0].date: {one.security: one for one in each} for each in HELD}, SOURCES, DEALS, SOURCES)
CASH = 1370 - 770
# First in, first out leaves 80 of the first lot's 200 shares, costing 80; and the second's 100, costing 200.


@pytest.mark.parametrize(
    ("code", "settings", "due"),
    [
        ("I.e", {}, CASH + COST + 280),
        ("I.e", {"lots": "last_in"}, CASH + COST + 180),
        ("I.e", {"lots": "average"}, CASH + COST + 400 * 0.6),
        ("II.c", {}, CASH + COST + 280 + 40 * 0.2 + 50 * 0.2 * 182 / 365 + 180 * 0.12),
        ("II.d", {}, CASH + COST + 80 * 0.4 / 0.2 + 200 * 0.4 / 0.25),
        ("II.e", {}, CASH + COST + 80 * 0.16 / 0.1 + 200 * 0.16 / 0.125),
        ("II.f", {}, CASH + 280 + (COST * 1.06 - 16) * 1.06 - 16),
        ("II.g", {}, CASH + 280 + 400),
        ("III.a", {}, CASH + (280 + 450 + 360) / 3 + (COST + 390 + 410) / 3),
        ("III.a", {"years": 2}, CASH + (450 + 360) / 2 + 400),
        ("VI.b", {}, CASH + 360 + 16 / 1.05 + 416 / 1.05**2),
        ("VI.c", {"dividend_growth": 0.02}, CASH + 410 + 14.4 * 1.02 / 0.03),
        ("VI.d", {"years": 2, "price_growth": 0.1}, CASH + 410 + 14.4 / 1.05 + (14.4 + 435.6) / 1.05**2),
    ],
)
def test_a_worked_case_security_by_security(code, settings, due):
    assert values(code, None, SECURITIES, **settings)[-1] == pytest.approx(due, rel=1e-10)


def test_a_share_may_have_its_own_sale():
    sold = holding(0, "share", "equities", 300, 100, dividend=0.1, sale_date=DAYS[1], sale_price=4)
    securities = Securities({DAYS[0]: {"share": sold}}, SOURCES)
    assert values("VI.d", years()[:1], securities) == pytest.approx([700 + 410 / 1.05])


def test_whites_published_factors():
    rate = 1.1 / 1.04 - 1
    assert (round(annuity(rate, 25), 4), round((1 + rate) ** -25, 5)) == (13.0685, 0.24605)


@pytest.mark.parametrize(
    ("growth", "settings", "discount"),
    [(0.04, {}, 0.24605), (0.07, {}, (1.07 / 1.1) ** 25), (0.07, {"price_growth": 0.04}, 0.24605)],
)
def test_whites_method(growth, settings, discount):
    def index(month):
        """Off its trend in the first month and the last, which leaves the slope alone, and back in two between."""
        number = (month.year - 2002) * 12 + month.month - 12
        return 100 * (1 + growth) ** (number / 12) * math.exp({0: 0.5, -239: 0.5, -1: -0.5, -238: -0.5}.get(number, 0))

    other = holding(2, "loan", "corporate_bonds", 90, 100, **BOND)
    securities = Securities({DAYS[2]: {each.security: each for each in [*HELD[2], other]}}, SOURCES)
    bonds = 16 / 1.05 + 416 / 1.05**2 + 4 / 1.065 + 104 / 1.065**2
    due = CASH - 90 + bonds + 14.4 * 13.0685 + 360 * math.exp(-0.5) * discount
    assert values("white", years()[2:], securities, index, **settings) == pytest.approx([due], rel=2e-6)


def test_a_bonds_price_leaves_out_accrued_interest():
    dirty = sum(3 * 1.05 ** -(0.25 + half / 2) for half in range(3)) + 100 * 1.05**-1.25
    assert Bond(0.06, 2, date(2002, 3, 31)).price(DAYS[0], 0.05) == pytest.approx((dirty - 1.5) / 100)


@pytest.mark.parametrize(
    ("code", "given", "what"),
    [
        ("III.c", (years([row[:4] for row in ROWS]),), "realised_gains at 2001-12-31"),
        ("IV.c", (), "the setting selling_expenses"),
        ("I.e", (None, Securities(SECURITIES.holdings, SOURCES)), "a transactions file"),
        ("VI.b", (None, Securities({DAYS[0]: SECURITIES.holdings[DAYS[0]]}, SOURCES)), "holdings at 2001-12-31"),
        ("V.a", (years([(1000, 1000), (800, 1040, 0, 0, 40, 0)]),), "mean_yield"),
    ],
)
def test_a_method_says_what_it_lacks(code, given, what):
    with pytest.raises(MissingInput, match=what):
        values(code, *given)


def fed_back(code):
    method, work = working(code)
    return comparison.replay_with_method(
        work, method.values, [each["book_value"] for each in work.years], term(0.08), term(0.05)
    )


def test_contributions_feed_back_into_the_fund():
    first = -8 * 1.025
    second = -0.08 * (350 + first)
    outcome = fed_back("IV.a")
    assert [each["contributions"].value for each in outcome.years[1:]] == pytest.approx([142, 160 + second])
    assert [each.value for each in outcome.values] == pytest.approx(
        [1000, 1400 + first, 1370 + first * 1.05 + second * 1.025]
    )
    assert [each["contributions"].value for each in fed_back("III.c").years[1:]] == pytest.approx([150, 160 - 35])


def test_a_wash_sale_calls_for_no_contributions_under_an_offset():
    washed = [ROWS[0], (1400, 1150, 150, 50, 40, 110), (1370, 1320, *ROWS[2][2:])]
    offsets = []
    for rows in (ROWS, washed):
        method, work = working("III.d", years(rows))
        list(method.values(work))  # the offsets are noted as the values are worked out
        offsets.append([each.value for each in work.offsets.values()])
    assert offsets == [pytest.approx([72, 36])] * 2


# Appendix III's ratios for 1958 to 1966, with table 1's two deviations and their ranks.
APPENDIX = {
    "I.a": ("980 987 1032 1176 967 1058 995 1052 1031", 0.0, 1, 0.0, 1),
    "IV.a": ("921 936 1039 1060 1085 898 1267 1025 1128", 10.1, 14, 12.6, 14),
    "V.a": ("921 936 1039 1053 1089 917 1239 1024 1118", 9.6, 13, 11.7, 13),
    "V.b": ("923 936 1036 1102 1040 961 1177 1023 1096", 7.0, 12, 8.4, 12),
    "V.c": ("936 937 1019 1124 1019 980 1166 1022 1079", 6.0, 11, 7.1, 11),
    "V.d": ("960 961 1031 1161 952 1013 1133 1022 1030", 3.2, 6, 5.1, 6),
    "V.e": ("976 967 1044 1096 966 1069 1015 1047 1048", 1.8, 4, 2.8, 4),
    "V.f": ("960 938 1032 1124 970 1016 1119 1022 1069", 4.0, 8, 5.2, 7),
    "V.g": ("978 967 1029 1108 951 1053 1069 1026 1030", 2.4, 5, 3.5, 5),
    "III.c": ("889 926 1073 980 1241 841 1246 1036 1209", 14.7, 15, 17.3, 15),
    "VI.a": ("967 940 1072 1204 933 1159 1089 1021 995", 4.7, 10, 5.5, 9),
    "II.a": ("976 986 1030 1178 961 1052 1011 1053 1033", 0.4, 2, 0.6, 2),
    "II.a-market": ("975 984 1032 1193 957 1055 1065 1055 1034", 1.3, 3, 2.2, 3),
    "II.b": ("962 960 1007 1167 926 1040 1139 1018 1016", 3.7, 7, 5.3, 8),
    "II.b-market": ("959 956 1005 1176 920 1040 1193 1018 1016", 4.3, 9, 7.1, 10),
}


# Where table 1 does not follow from the paper's own ratios, as docs/validation.md lists.
MEANS = {"V.e": 1.9}
ROOTS = {"V.b": 8.5, "V.c": 7.3, "V.e": 2.9, "V.f": 5.3, "V.g": 3.6, "II.a-market": 2.4, "II.b": 5.4}


@pytest.mark.parametrize(
    ("summary", "column", "misprints"), [(comparison.mean_absolute, 1, MEANS), (comparison.root_mean_square, 3, ROOTS)]
)
def test_appendix_three_gives_table_one(summary, column, misprints):
    ratios = {code: [int(each) / 10 for each in row[0].split()] for code, row in APPENDIX.items()}
    found = {code: summary([a - b for a, b in zip(own, ratios["I.a"], strict=True)]) for code, own in ratios.items()}
    printed = {code: row[column] for code, row in APPENDIX.items()}
    assert {code: round(each, 1) for code, each in found.items()} == printed | misprints
    assert comparison.ranks(found) == {code: row[column + 1] for code, row in APPENDIX.items()}
    assert tuple(APPENDIX) == TESTED_CODES


def test_table_fours_summary():
    annual = [2.8, 6.7, 0.3, 9.9, 5.1, 10.3, 4.8, 0.4, 4.0, 10.8]
    assert (round(comparison.mean_absolute(annual), 1), round(comparison.root_mean_square(annual), 1)) == (5.5, 6.6)


def test_penalty_points():
    assert [comparison.penalty_points(each) for each in (1.001, 1, 0.9, 0.89, 0.85, 0.84, 0.8, 0.79)] == [
        3,
        0,
        0,
        1,
        1,
        2,
        2,
        3,
    ]


def test_the_unbeaten_and_ties():
    assert comparison.unbeaten({"a": (0, 9), "b": (2, 3), "c": (2, 3), "d": (2, 4), "e": (5, 0), "f": (6, 0)}) == {
        *"abce"
    }
    assert comparison.ranks({"a": 1, "b": 0, "c": 1, "d": 2}) == {"a": 2, "b": 1, "c": 2, "d": 4}
