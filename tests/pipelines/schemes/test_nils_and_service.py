"""Nil pensions, placeholders and pensionable service, in invented extracts valued at 31 December 2021."""

from datetime import date

import pytest

from fundline.checks.findings import Refusal
from fundline.pipelines import api
from support.remedies import follow
from support.schemes import LEVEL, RATES, write_scheme

AT = date(2021, 12, 31)
ONE_TRANCHE = {"retirement_age": 65, "accrual": "1/60", "tranches": {"main": LEVEL}}
TWO_TRANCHES = ONE_TRANCHE | {"accruing_tranche": "main", "tranches": {"old": LEVEL, "main": LEVEL}}
ACTIVE = {"status": "active", "sex": "F", "date_of_birth": "1975-06-17", "date_joined": "2001-12-31", "salary": 40000}
PENSIONER = {"status": "pensioner", "sex": "M", "date_of_birth": "1950-05-19", "pension_main": 9000}


class Scheme:
    def __init__(self, folder, benefits=ONE_TRANCHE, **settings):
        self.settings = write_scheme(folder, benefits, **settings)
        self.extract = folder / "members.csv"
        self.pensions = ["pension_main"] if "tranches" in benefits else []

    def value(self, *members):
        columns = list(dict.fromkeys([*(name for member in members for name in member), *self.pensions]))
        rows = [[number, *(member.get(name, "") for name in columns)] for number, member in enumerate(members)]
        self.extract.write_text("".join(",".join(map(str, row)) + "\n" for row in [["member_id", *columns], *rows]))
        return api.Valuation(api.Scheme(self.settings), self.extract, AT).on(**RATES)

    def refusal(self, *members):
        with pytest.raises(Refusal) as raised:
            self.value(*members)
        return next(finding for finding in raised.value.findings if finding.severity == "error")

    def warns(self, words, *members):
        return any(words in warning for warning in self.value(*members).warnings())


@pytest.fixture
def scheme(tmp_path):
    return Scheme(tmp_path)


def served(years, **more):
    return ACTIVE | {"pensionable_service": years} | more


@pytest.mark.parametrize("nil", ["0.00", "£0.00", "0.01"])
def test_an_actives_nil_is_refused_and_the_remedy_gives_the_formula(scheme, nil):
    members = (ACTIVE | {"pension_main": nil}, PENSIONER, PENSIONER | {"status": "dependant"})
    expected = scheme.value(ACTIVE | {"pension_main": 40000 * 20 / 60}, *members[1:]).liability
    refusal = scheme.refusal(*members)
    assert refusal.check == "nil_pension"
    follow(refusal.remedy, scheme.settings)
    assert scheme.value(*members).liability == pytest.approx(expected)


def test_a_new_joiners_nil_is_not_queried(scheme):
    assert not scheme.warns("nil", ACTIVE | {"date_joined": "2021-12-01", "pension_main": 0}, PENSIONER)


@pytest.mark.parametrize("member", [ACTIVE, PENSIONER, PENSIONER | {"status": "dependant"}])
def test_one_nil_among_many_is_a_warning(scheme, member):
    assert scheme.warns("pension of nil", member | {"pension_main": 0}, *[ACTIVE, PENSIONER] * 30)


def test_a_whole_status_with_nil_is_refused(scheme):
    deferred = PENSIONER | {"status": "deferred", "date_of_birth": "1970-01-05", "pension_main": 0}
    assert "deferred member has a pension of nil" in scheme.refusal(*[deferred] * 3, *[PENSIONER] * 200).problem


@pytest.mark.parametrize("nothing", ["", 0])
def test_nothing_in_the_accruing_tranche_is_refused_only_if_the_rest_is_too_little(tmp_path, nothing):
    scheme = Scheme(tmp_path, TWO_TRANCHES)
    short = ACTIVE | {"pension_old": 900, "pension_main": nothing}
    assert scheme.refusal(short, short, short).check == "nil_accruing_pension"
    assert scheme.warns("too small", short)
    assert not scheme.warns("too small", ACTIVE | {"pension_old": 13000, "pension_main": nothing})


@pytest.mark.parametrize("column", ["salary", "pension_main"])
def test_a_row_of_nines_is_refused(scheme, column):
    assert scheme.refusal(ACTIVE | {column: 999999}).check == "placeholder"


def test_a_placeholder_date_is_blank_where_the_column_may_be(scheme):
    with_placeholders = ACTIVE | {"date_left": "01/01/1900", "pension_ends": "9999-12-31"}
    assert scheme.value(with_placeholders).liability == scheme.value(ACTIVE).liability
    assert "placeholder" in scheme.refusal(PENSIONER | {"date_of_birth": "1900-01-01"}).problem


@pytest.mark.parametrize("joined", ["2001-12-31", ""])
def test_pensionable_service_takes_the_place_of_the_time_since_joining(scheme, joined):
    expected = scheme.value(ACTIVE | {"pension_main": 8000}, ACTIVE | {"pension_main": 40000 / 3}).liability
    assert scheme.value(served(12, date_joined=joined), ACTIVE).liability == pytest.approx(expected)


@pytest.mark.parametrize(("joined", "old", "main"), [("2009-12-31", 4, 2), ("", 2, 4)])
def test_service_is_shared_among_periods_of_accrual(tmp_path, joined, old, main):
    change = {"from": {"2017-12-31": {"benefits": {"accrual": "1/80", "accruing_tranche": "main"}}}}
    scheme = Scheme(tmp_path, TWO_TRANCHES | {"accruing_tranche": "old"}, **change)
    member = served(6, date_joined=joined, pension_old="")
    expected = scheme.value(ACTIVE | {"pension_old": 40000 * old / 60, "pension_main": 40000 * main / 80}).liability
    assert scheme.value(member).liability == pytest.approx(expected, rel=1e-3)
    assert scheme.warns("spans a change of accrual", member)


def test_service_that_ended_with_accrual_is_counted_in_full(tmp_path):
    scheme = Scheme(tmp_path, **{"from": {"2011-12-31": {"benefits": {"accrual": 0}}}})
    expected = scheme.value(ACTIVE | {"pension_main": 6000}).liability
    for joined in ("2001-12-31", ""):
        assert scheme.value(served(9, date_joined=joined)).liability == pytest.approx(expected)


def test_a_lump_sum_follows_pensionable_service(tmp_path):
    scheme = Scheme(tmp_path, {"retirement_age": 65, "lump_sum": {"multiple": 0.15, "resignation": {"multiple": 0.1}}})
    expected = scheme.value(ACTIVE | {"date_joined": "2009-12-31"}).liability
    assert scheme.value(served(12, date_joined="")).liability == pytest.approx(expected)


@pytest.mark.parametrize("joined", ["2001-12-31", ""])
@pytest.mark.parametrize(
    "write",
    [
        lambda months: 12 * 18 + months,
        lambda months: (18 + months / 12) * 365.25,
        lambda months: f"18.{months:02}",
        lambda months: f"18.{round(months / 12 * 365):03}",
    ],
    ids=["months", "days", "years and months", "years and days"],
)
def test_service_in_other_units_is_refused_and_the_remedy_gives_years(scheme, write, joined):
    expected = scheme.value(*(ACTIVE | {"pension_main": 40000 * (18 + months / 12) / 60} for months in range(12)))
    members = [served(write(months), date_joined=joined) for months in range(12)]
    follow(scheme.refusal(*members).remedy, scheme.settings)
    assert scheme.value(*members).liability == pytest.approx(expected.liability, rel=1e-4)


def test_service_is_checked_only_where_it_is_used(scheme):
    assert not scheme.warns("pensionable_service", served(240, pension_main=8000))
    assert scheme.refusal(served(40), served(20), served(19)).rows == (2,)
    assert scheme.warns("transfer in", served(25))
    assert scheme.refusal(served(0), PENSIONER).check == "nil_service"


def test_vesting_counts_from_joining_or_else_by_service(tmp_path):
    benefits = ONE_TRANCHE | {"vesting_years": 2, "before_vesting": "nothing"}
    (tmp_path / "exits.csv").write_text("age,withdrawal\n" + "".join(f"{age},0.1\n" for age in range(20, 65)))
    scheme = Scheme(tmp_path, benefits, demographics={"service_table": "exits.csv"})
    unvested = scheme.value(ACTIVE | {"date_joined": "2020-12-31"}).liability
    vested = scheme.value(ACTIVE | {"pension_main": 40000 / 60}).liability
    assert unvested < vested
    assert scheme.value(served(1, date_joined="")).liability == pytest.approx(unvested)
    assert scheme.value(served(1)).liability == pytest.approx(vested)
