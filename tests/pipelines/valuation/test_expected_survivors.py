"""A new extract that holds just the expected survivors shows no experience, wherever the proportion married applies."""

from datetime import date

import pytest
from pytest import approx

from support import reference
from support.workspaces import edit

LATER = date(2022, 12, 31)
PENSION, MARRIED = 100_000, 0.8
MAN, WIFE = reference.life_table(reference.MEN, -1), reference.life_table(reference.WOMEN)
HEADINGS = "member_id,status,sex,date_of_birth,pension_old,pension_new\n"


def survives(lives, age, years):
    return lives(age + years) / lives(age)


def widows_after_a_year(married_at):
    """The chance that a man of 80, who retired at 65, leaves a widow alive in a year. She is 3 years younger."""
    if married_at == "death":
        days = [(day + 0.5) / 365 for day in range(365)]
        wife_lives_on = sum(survives(WIFE, 77 + died, 1 - died) for died in days) / 365
    else:
        wife_lives_on = survives(WIFE, 62, 16) if married_at == "retirement" else survives(WIFE, 77, 1)
    return (1 - survives(MAN, 80, 1)) * MARRIED * wife_lives_on


def changes(firm):
    query = f"SELECT cause, liability, surplus FROM changes WHERE date = '{LATER}' AND basis = 'gilts'"
    return {row["cause"]: row for row in firm("sql", query, "--json").json}


def with_expected_survivors(firm, married_at):
    edit(firm.settings, "husband_older_by = 3", f'husband_older_by = 3\nmarried_at = "{married_at}"')
    firm.extract.write_text(f"{HEADINGS}1,pensioner,M,1941-12-31,{PENSION},0\n")
    man = f"1,pensioner,M,1941-12-31,{PENSION * survives(MAN, 80, 1):.2f},0\n"
    widow = f"2,dependant,F,1944-12-31,{PENSION / 2 * widows_after_a_year(married_at):.2f},0\n"
    (firm.extract.parent / f"{LATER}.csv").write_text(HEADINGS + man + widow)


@pytest.mark.parametrize("married_at", ["extract", "retirement", "death"])
def test_expected_survivors_show_no_membership_experience(firm, married_at):
    with_expected_survivors(firm, married_at)
    liability = firm.valued("2022-12")("liability", "gilts")
    found = changes(firm)
    assert found["membership"]["liability"] == approx(0, abs=2e-4 * liability)
    assert found["residual"]["surplus"] == approx(0, abs=1)
    if married_at != "extract":
        assert "proportion_married" not in found
        return

    # The new extract restores to 80% the wives who were expected to die in the year.
    months = [month / 12 for month in range(12 * 50)]
    reversion = sum(survives(WIFE, 78, t) * (1 - survives(MAN, 81, t)) / 1.04**t for t in months) / 12
    restored = MARRIED * (1 - survives(WIFE, 77, 1))
    expected = PENSION * survives(MAN, 80, 1) / 2 * restored * reversion
    assert found["proportion_married"]["liability"] == approx(expected, rel=0.003)
    assert firm("verify").status == 0


def test_with_no_spouses_pension_the_proportion_married_is_no_cause(firm):
    with_expected_survivors(firm, "extract")
    edit(firm.settings, "spouse_fraction = 0.5\n", "")
    edit(firm.settings, 'married_at = "extract"\n', "")
    firm.valued("2022-12")
    assert "membership" in changes(firm)
    assert "proportion_married" not in changes(firm)
