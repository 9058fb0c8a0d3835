"""An invented active who has worked 60% of full time for 10 years, where full time pays 30,000."""

import pytest

from support.layouts import Outcome
from support.remedies import settings_in

READ = 'columns.part_time_fraction = "PT %"\n'


def extract(heading="PT %", part=60, full=100, salary=30000, service="", pension=""):
    return (
        f"Id,Status,Sex,DOB,Date joined,Salary,Pension,Pensionable service,{heading}\n"
        f"A1,active,F,1975-04-22,2011-12-31,{salary},{pension},{service},{part}\n"
        f"A2,active,M,1970-04-22,2011-12-31,42000,,,{full}\n"
    )


def choosing(text, *answers):
    """The outcome of adding the column that the refusal quotes, and the settings that it quotes for some answers."""
    quoted = [line.removeprefix("files.members.") for line in settings_in(Outcome(text).errors)]
    assert set(answers) <= set(quoted)
    return Outcome(text, settings="\n".join([quoted[0], *answers]))


def pension_and_pay(outcome):
    row = outcome.frame.row(0, named=True)
    return pytest.approx((row["salary"] * (row["pensionable_service"] or 10) / 60, row["salary"]))


@pytest.mark.parametrize(
    ("heading", "part", "full"),
    [("Part-time %", 60, 100), ("PT %", 60, ""), ("PT %", 60, 0), ("FTE", 0.6, 1), ("Part time", "60%", "100%")],
)
def test_the_remedy_scales_a_full_time_salary(heading, part, full):
    outcome = choosing(extract(heading, part, full), 'part_time_salary = "full_time"')
    assert outcome.rows("salary") == [(18000,), (42000,)]
    assert not Outcome(extract(heading, full, full)).errors


@pytest.mark.parametrize(("kind", "salary"), [("full_time", 30000), ("actual", 18000)])
@pytest.mark.parametrize(("years", "service"), [("full_time", 6), ("calendar", 10)])
def test_the_fraction_counts_once_however_salary_and_service_are_given(kind, salary, years, service):
    text = extract(salary=salary, service=service)
    outcome = choosing(text, f'part_time_salary = "{kind}"', f'part_time_service = "{years}"')
    assert pension_and_pay(outcome) == (3000, 18000)
    assert "full-time years" in Outcome(text, settings=f'{READ}part_time_salary = "{kind}"').errors


def test_hours_are_refused_until_those_of_full_time_are_given():
    text = extract("Hours", 21, 35)
    outcome = choosing(text, 'part_time_salary = "full_time"')
    assert "no full_time_hours" in outcome.errors
    assert outcome.after_remedy().errors
    settings = 'columns.part_time_hours = "Hours"\npart_time_salary = "full_time"\nvalues.full_time_hours = 35'
    assert Outcome(text, settings=settings).rows("salary") == [(18000,), (42000,)]
    assert "far above" in Outcome(text, settings='columns.part_time_fraction = "Hours"').errors


def test_ignoring_the_column_is_not_offered_and_settles_nothing():
    assert "not used" not in Outcome(extract()).warnings
    assert 'waive check "part_time"' in Outcome(extract(), settings='ignore = ["PT %"]').errors
    settings = f'ignore = ["PT %"]\n{READ}part_time_salary = "full_time"'
    assert Outcome(extract(), settings=settings).rows("salary")[0] == (18000,)


def test_a_flag_is_enough_only_with_actual_pay():
    text = extract("Part time", "Y", "N", salary=18000)
    assert Outcome(text, settings='part_time_salary = "full_time"').errors
    assert Outcome(text, settings='part_time_salary = "actual"').rows("salary")[0] == (18000,)


def test_a_heading_can_say_that_the_salary_is_for_full_time():
    text = extract().replace("Salary", "FTE Salary")
    assert Outcome(text, settings=f'{READ}columns.salary = "FTE Salary"').rows("salary")[0] == (18000,)


def test_a_pension_that_is_given_is_kept_and_gets_only_a_warning():
    text = extract(pension=3000)
    assert not Outcome(text).errors
    assert "future accrual depend on it" in Outcome(text).warnings
    scaled = Outcome(text, settings=f'{READ}part_time_salary = "full_time"')
    assert scaled.rows("pension_main", "salary")[0] == (3000, 18000)


@pytest.mark.parametrize(
    "text", [extract(service=9), extract(service=3).replace("Pensionable service", "Extra service")]
)
def test_years_earned_at_full_time_keep_their_worth(text):
    outcome = Outcome(text, settings=f'{READ}part_time_salary = "full_time"\npart_time_service = "full_time"')
    assert pension_and_pay(outcome) == (4500, 30000)
    assert "overstated" in outcome.warnings
