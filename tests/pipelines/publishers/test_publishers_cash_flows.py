"""Projected cash flows in publishers' layouts, all invented, against a month-by-month calculation."""

import shutil
from datetime import date

import numpy as np
import pytest
from pytest import approx

from fundline.checks.findings import Refusal
from fundline.pipelines import api
from support.files import workbook
from support.remedies import follow

BILLIONS = [1.5, 1.4, 1.2]
HEADING = "Expected cash flows (£bn) in relation to benefits accrued at 31 March 2020"


def published(heading=HEADING, years=("31 March 2021", "31 March 2022", "31 March 2023"), first="Year to", scale=1):
    return "\n".join([f"{first},{heading}", *(f"{y},{a * scale}" for y, a in zip(years, BILLIONS, strict=True)), ""])


def expected(prices_assumed=None, amounts=BILLIONS):
    """The value at 3%. Payments that follow an index have its assumed level at each time replaced by 4% a year."""
    total = 0
    for year, amount in enumerate(amounts):
        for month in range(12):
            time = year + (month + 0.5) / 12
            growth = 1.04**time / prices_assumed(time) if prices_assumed else 1
            total += amount * 1e9 / 12 * growth / 1.03**time
    return approx(total, rel=1e-9)


@pytest.fixture
def value(tmp_path):
    def liability(data=None, settings="", market=None, at=date(2020, 3, 31)):
        if data is not None:
            (tmp_path / "flows").write_bytes(data.encode() if isinstance(data, str) else data)
            (tmp_path / "scheme.toml").write_text(f'name = "Invented"\n[projections]\n{settings}', "utf-8")
        valuation = api.Valuation(api.Scheme(tmp_path / "scheme.toml"), tmp_path / "flows", at, market=market)
        return valuation.on(discount=0.03, inflation=0.04, salary_growth=0.04, **_no_gap(tmp_path)).liability

    return liability


def _no_gap(folder):
    return {"cpi_gap": 0.0} if "cpi" in (folder / "scheme.toml").read_text("utf-8") else {}


FILES = [
    published(),
    published(HEADING.replace("£bn", "£m"), scale=1000),
    published(years=("31/03/2021", "31/03/2022", "31/03/2023")),
    published(years=("31 March 2021", "31 March 1922", "31 March 1923")),
    published(years=(2021, 2022, 2023), first="Year"),
    published(years=("2020/21", "2021/22", "2022/23"), first="Scheme year"),
    published(years=(2021, 2022, 2023), first="Year").replace("\n", "\n2020,0\n", 1),
    "Invented projection\nAmounts in £bn\n" + published("Benefit payments", first="Year ending"),
    workbook(
        Flows=[
            ["Year to", HEADING, "Cash flows to be accrued"],
            *([date(2021 + n, 3, 31), a, 9] for n, a in enumerate(BILLIONS)),
        ]
    ),
]


@pytest.mark.parametrize("data", FILES, ids=range(len(FILES)))
def test_years_and_scales_are_read_as_published(value, data):
    assert value(data) == expected()


def test_the_layouts_settings_apply(value):
    assert value(published("Cash flows for benefits accrued"), '[files.projections]\nscale = "billion"') == expected()


def test_a_correction_applies_in_the_files_own_units(firm):
    shutil.rmtree(firm.extract.parent)
    basis = 'method = "stated"\ndiscount = 0.03\ninflation = 0.04\nsalary_growth = 0.04\n'
    firm.settings.write_text(f'name = "Invented"\n[projections]\n[bases.b]\n{basis}')
    (firm.scheme / "projections").mkdir()
    text = published("Cash flows (£m) for benefits accrued", [f"31 December {year}" for year in (2022, 2023, 2024)])
    (firm.scheme / "projections" / "2021-12-31.csv").write_text(text, "utf-8")
    (firm.scheme / "decisions.toml").write_text(
        '[[correct]]\nfile = "projections/2021-12-31.csv"\nrow = 3\ncolumn = "payments"\nwas = "1.4"\nvalue = 2.4\n'
        'reason = "Invented"\nby = "Invented"\n'
    )
    assert firm.valued("2021-12")("liability", "b") == expected(amounts=[0.0015, 0.0024, 0.0012])


def test_all_the_payments_follow_the_only_index(value):
    assert value(published(), "cpi = 0.02") == expected(lambda time: 1.02**time)
    with pytest.raises(Refusal, match="cpi would be ignored"):
        value(published(), "cpi = 0.02\nrpi = 0.03")
    with pytest.raises(Refusal, match="does not say that all its payments follow the cpi"):
        value(published("RPI-linked payments (£bn)"), "cpi = 0.02")


def test_the_publishers_own_inflation_is_taken_out(value, tmp_path):
    (tmp_path / "cpi.csv").write_text(
        "Year,Term,CPI forward\n" + "".join(f"{2020 + n},{n},{0.01 + n / 1000}\n" for n in range(1, 21))
    )
    spot_rates = np.log([1.011, 1.011 * 1.012, 1.011 * 1.012 * 1.013]) / [1, 2, 3]  # linear between whole years
    result = value(published(), 'cpi_curve = "uss_cpi"', tmp_path / "cpi.csv")
    month_ends = np.arange(37) / 12  # prices grow steadily between one and the next
    log_prices = month_ends * np.interp(month_ends, [1, 2, 3], spot_rates)
    assert result == expected(lambda time: np.exp(np.interp(time, month_ends, log_prices)))


def test_real_payments_include_no_inflation(value, tmp_path):
    real = published("Cashflows accrued at 31 March 2020 [CPI basis] [£bn]")
    with pytest.raises(Refusal, match="does not say what they assume"):
        value(real)
    with pytest.raises(Refusal, match="real terms") as refusal:
        value(real, "cpi = 0.02")
    follow(refusal.value.findings[0].message(), tmp_path / "scheme.toml")
    assert value() == expected(lambda time: 1)


def test_the_remedy_for_dates_of_unknown_order_is_right(value, tmp_path):
    with pytest.raises(Refusal) as refusal:
        value(published(years=("05/04/2021", "05/04/2022", "05/04/2023")), at=date(2020, 4, 5))
    follow(refusal.value.findings[0].message(), tmp_path / "scheme.toml")
    assert value(at=date(2020, 4, 5)) == expected()


@pytest.mark.parametrize(
    ("years", "cause"),
    [
        (("31 March 2022", "31 March 2023", "31 March 2024"), "does not start a year after"),
        (("31 March 2021", "30 September 2021", "31 March 2022"), "not the end of a year"),
        (("31 March 2021", "31 March 2022", "31 March 2024"), "follows a missing year"),
    ],
)
def test_years_that_do_not_follow_the_date_are_refused(value, years, cause):
    with pytest.raises(Refusal, match=cause):
        value(published(years=years))
