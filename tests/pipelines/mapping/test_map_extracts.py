"""`fundline map` on invented extracts. Pasting its output must give the plain extract's value, or a refusal."""

import re
import tomllib
from datetime import date
from typing import NamedTuple

import pytest

from fundline.checks.findings import Refusal
from support.manual import blocks, page
from support.mapping import Mapped, saved
from support.workspaces import REPOSITORY, fundline


class Member(NamedTuple):
    id: int
    status: str
    sex: str
    born: date
    joined: date | None
    salary: int | None
    old: int | None  # the pension in the earlier of two tranches
    new: int | None

    @property
    def pension(self):
        return self.old and self.old + self.new


def invented(status, first_id, first_year):
    for number in range(6):
        born = date(first_year + number, 1 + number, 14 + number)
        service = (date(2001 + number, 4, 15), 30000 + 1700 * number, None, None)
        pensions = (None, None, 1200 * (number + 1), 2400 + 120 * number)
        yield Member(first_id + number, status, "MF"[number % 2], born, *(service if status == "active" else pensions))


ACTIVES = list(invented("active", 101, 1972))
DEFERREDS = list(invented("deferred", 201, 1966))
PENSIONERS = list(invented("pensioner", 301, 1945))
DEPENDANTS = list(invented("dependant", 401, 1940))[:2]
EVERYONE = ACTIVES + DEFERREDS + PENSIONERS + DEPENDANTS
LETTERS = {"active": "A", "deferred": "D", "pensioner": "P", "dependant": "W"}
DIGITS = {"active": 1, "deferred": 2, "pensioner": 3, "dependant": 4}
TWO = ("pre97", "post97")


def sheet(members=EVERYONE, **more):
    """Rows under cryptic headings. Each keyword is a heading, with a function of the member or None to leave it out."""
    columns = {
        "MEMBNO": lambda m: m.id,
        "STAT": lambda m: m.status.title(),
        "SX": lambda m: m.sex,
        "DT_BTH": lambda m: m.born,
        "DT_JND": lambda m: m.joined,
        "PENS_SAL": lambda m: m.salary,
        "CUR_PEN": lambda m: m.pension,
    }
    columns = {heading: cell for heading, cell in (columns | more).items() if cell}
    return [list(columns), *([cell(member) for cell in columns.values()] for member in members)]


def plain_liability(mapped, tranches=("main",)):
    pensions = (lambda m: [m.pension]) if len(tranches) == 1 else (lambda m: [m.old, m.new])
    headings = ["member_id", "status", "sex", "date_of_birth", "date_joined", "salary"]
    rows = [headings + [f"pension_{name}" for name in tranches], *([*m[:6], *pensions(m)] for m in EVERYONE)]
    text = "".join(",".join(str(cell or "") for cell in row) + "\n" for row in rows)
    return mapped.liability("", saved(mapped.file.parent, text, "plain"))


def only(status, cell):
    return lambda m: cell(m) if m.status in status else None


def total(m):
    return m.pension


NO_SERVICE = {"STAT": None, "DT_JND": None, "PENS_SAL": None}
READ_RIGHTLY = {
    "cryptic headings": {"Data": [["Invented Scheme"], [], *sheet(SURNAME=lambda m: "Smith")]},
    "letters for statuses": {"Data": sheet(STAT=lambda m: LETTERS[m.status])},
    "digits with a key": {
        "Data": sheet(STAT=lambda m: DIGITS[m.status], SX=lambda m: "MF".index(m.sex) + 1),
        "Key": [["Status: 1 = Contributing, 2 = Preserved, 3 = Retired, 4 = Widow"], [1, "Male"], [2, "Female"]],
    },
    "sexes by title": {"Data": sheet(SX=lambda m: "FM".index(m.sex), Title=lambda m: {"M": "Mr", "F": "Mrs"}[m.sex])},
    "headings that say nothing": {
        "Data": sheet(
            **dict.fromkeys(("MEMBNO", "STAT", "SX", "DT_BTH")),
            F1=lambda m: f"X{m.id}",
            F2=lambda m: m.status,
            F3=lambda m: m.sex,
            F4=lambda m: m.born,
        )
    },
    "a sheet for each status": {
        "Notes": [["Prepared by an invented administrator"]],
        "Contributors": sheet(ACTIVES, STAT=None, CUR_PEN=None),
        "Preserved": sheet(
            DEFERREDS, **NO_SERVICE, CUR_PEN=None, **{"Pension at leaving": lambda m: m.old, "Revalued pension": total}
        ),
        "In payment": sheet(
            PENSIONERS, **NO_SERVICE, CUR_PEN=None, **{"Gross monthly pension": lambda m: m.pension / 12}
        ),
        "Widows": sheet(DEPENDANTS, **NO_SERVICE, MEMBNO=lambda m: m.id - 300),
    },
    "a column for each status": {
        "Data": sheet(CUR_PEN=None, DEF_PEN=only("deferred", total), PIP_AMT=only("pensioner dependant", total))
    },
    "pensioners keep their deferred pension": {
        "Data": sheet(
            CUR_PEN=None,
            DEF_PEN=lambda m: m.pension if m.status == "deferred" else m.old,
            PIP_AMT=only("pensioner dependant", total),
        )
    },
    "yearly and monthly": {"Data": sheet(**{"Monthly pension": lambda m: m.pension and m.pension / 12})},
    "other amounts": {"Data": sheet(**{"AVC fund": lambda m: 5000, "Previous salary": lambda m: m.salary and 20000})},
    "service in months": {
        "Data": sheet(
            DT_JND=None,
            **{"Reckonable service (months)": lambda m: m.joined and (2021 - m.joined.year + 260 / 365) * 12},
        )
    },
    "former members": {"Data": sheet([*EVERYONE, PENSIONERS[0]._replace(id=999, status="deceased")])},
    "quotes and line breaks": {
        "Data": sheet(CUR_PEN=None, **{'Pension "now"\n\\ \'': total, "x\n[bases]": lambda m: "a"})
    },
}


@pytest.mark.parametrize("name", READ_RIGHTLY)
def test_the_pasted_output_gives_the_right_liability(tmp_path, name):
    mapped = Mapped(tmp_path, READ_RIGHTLY[name])
    assert mapped.json["ready"], mapped.toml
    assert mapped.liability() == pytest.approx(plain_liability(mapped))
    assert mapped.totals("members") == {"active": 6, "deferred": 6, "pensioner": 6, "dependant": 2, "total": 20}
    assert mapped.totals("pension_main")["pensioner"] == 1200 * 21 + 2400 * 6 + 120 * 15
    assert mapped.totals("payroll")["total"] == 30000 * 6 + 1700 * 15


BY_TRANCHE = {"CUR_PEN": None, "Pre 6/4/1997 pension": lambda m: m.old, "PEN_POST97": lambda m: m.new}
TRANCHES_READ_RIGHTLY = {
    "with their total": {"Data": sheet(**BY_TRANCHE, **{"Total pension": total})},
    "under a band": {
        "Data": [
            [None] * 6 + ["Pension", None],
            *sheet(CUR_PEN=None, **{"Pre 97": lambda m: m.old, "Post 97": lambda m: m.new}),
        ]
    },
    "a row for each": {
        "Data": sheet(ELEM=lambda m: "Before 1997", CUR_PEN=lambda m: m.old)
        + sheet(EVERYONE[6:], ELEM=lambda m: "After 1997", CUR_PEN=lambda m: m.new)[1:]
    },
}


@pytest.mark.parametrize("name", TRANCHES_READ_RIGHTLY)
def test_tranches_are_matched_to_the_schemes(tmp_path, name):
    mapped = Mapped(tmp_path, TRANCHES_READ_RIGHTLY[name], TWO)
    assert mapped.json["ready"], mapped.toml
    assert mapped.totals("pension_pre97")["deferred"] == 1200 * 21
    assert mapped.liability() == pytest.approx(plain_liability(mapped, TWO))


def test_fundlines_own_headings_are_matched_whatever_the_tranches_are_called(tmp_path):
    content = {"Data": sheet(CUR_PEN=None, pension_avc=lambda m: m.old, pension_scheme=lambda m: m.new)}
    mapped = Mapped(tmp_path, content, ("avc", "scheme"))
    assert mapped.json["doubts"] == []
    assert mapped.liability() == pytest.approx(plain_liability(mapped, ("avc", "scheme")))


def test_tranches_are_proposed_where_there_is_no_scheme(tmp_path):
    mapped = Mapped(tmp_path, {"Data": sheet(**BY_TRANCHE)}, tranches=None)
    assert mapped.totals("pension_post97")["deferred"] == 2400 * 6 + 120 * 15
    assert mapped.totals("pensions_not_given")["active"] == 6


# Each has a doubt that the file cannot settle, and words that the output must have.
LEFT_OPEN = {
    "D for dependant": ({"Data": sheet(ACTIVES + DEPENDANTS, STAT=lambda m: m.status[0].upper())}, "# codes.status.D"),
    "digits": ({"Data": sheet(STAT=lambda m: DIGITS[m.status])}, '# codes.status.3 = "pensioner"'),
    "digits for sexes": ({"Data": sheet(SX=lambda m: "FM".index(m.sex) + 1)}, "# codes.sex.1"),
    "two pensions": ({"Data": sheet(Pension=lambda m: m.old)}, "could be this pension"),
    "a tranche that the scheme lacks": ({"Data": sheet(GMP=lambda m: m.old and 700)}, "Which tranche is GMP?"),
    "an unexplained amount": ({"Data": sheet(AMT2=lambda m: 900)}, "18,000.00 in total"),
    "unstated months": (
        {"Data": sheet(CUR_PEN=lambda m: m.pension and m.pension / 12)},
        '# per.pension_main = "month"',
    ),
    "unstated monthly pay": ({"Data": sheet(PENS_SAL=lambda m: m.salary and m.salary / 12)}, '# per.salary = "month"'),
    "only at leaving": ({"Data": sheet(CUR_PEN=None, **{"Pension at leaving": total})}, "up to date?"),
    "dates of death": ({"Data": sheet(DOD=only("dependant", lambda m: date(2021, 5, 20)))}, "still valued?"),
    "another scheme's sheet": ({"Staff": sheet(ACTIVES), "Works": sheet(DEFERREDS)}, "belong with the others?"),
    "increases apart": ({"Data": sheet(**{"Increases to date": lambda m: m.old})}, "What are the amounts"),
    "an earlier scheme": ({"Data": sheet(**{"Previous scheme pension": lambda m: m.old})}, "Which tranche is"),
    "leavers": ({"Data": sheet(ACTIVES + PENSIONERS), "Leavers": sheet(DEFERREDS)}, "rightly left out?"),
}


@pytest.mark.parametrize("name", LEFT_OPEN)
def test_what_the_file_cannot_settle_is_left_open_and_refused(tmp_path, name):
    content, words = LEFT_OPEN[name]
    mapped = Mapped(tmp_path, content)
    assert words in mapped.toml
    assert "DOUBT, left open" in mapped.toml
    assert not mapped.json["ready"]
    with pytest.raises(Refusal):
        mapped.liability()


@pytest.mark.parametrize("name", ["digits", "unstated months"])
def test_taking_the_suggestions_gives_the_provisional_totals(tmp_path, name):
    mapped = Mapped(tmp_path, LEFT_OPEN[name][0])
    assert mapped.json["totals_are_provisional"]
    assert mapped.totals("pension_main")["dependant"] == 3600 + 4920
    settled = re.sub(r"(?s)open_questions = \[.*?\n\]", "", re.sub(r"(?m)^# ((codes|per)\.)", r"\1", mapped.toml))
    assert mapped.liability(settled) == pytest.approx(plain_liability(mapped))


def test_guessed_codes_and_ignored_amounts_are_marked(tmp_path):
    mapped = Mapped(tmp_path, {"Data": sheet(STAT=lambda m: LETTERS[m.status], **{"Lump sum": lambda m: 1000})})
    assert mapped.certainty("codes", "status", "D") == "doubt"
    assert 'DOUBT: "Lump sum" (20,000.00 in total)' in mapped.toml


def test_standard_output_is_the_toml_and_nothing_is_changed(tmp_path):
    mapped = Mapped(tmp_path, READ_RIGHTLY["a sheet for each status"], name="2021-12-31")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = fundline("map", mapped.file)
    assert (result.status, result.out) == (0, mapped.toml)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    mapped.paste()
    assert len(fundline("read", mapped.file).out.splitlines()) == 1 + len(EVERYONE)


@pytest.mark.parametrize(
    "text", ["Dear trustees\n", "age,qx\n60,0.01\n61,0.02\n", "date,contributions\n2021-12-31,500\n"]
)
def test_any_other_file_is_refused(tmp_path, text):
    result = fundline("map", saved(tmp_path, text))
    assert (result.status, result.out) == (1, "")
    assert "does not look like" in result.err


def test_a_sheet_that_states_the_period_is_not_ignored(tmp_path):
    monthly = sheet(CUR_PEN=lambda m: m.pension and m.pension / 12)
    notes = [["Item", "Number"], ["Members sent", 200], ["All pensions are monthly amounts"]]
    mapped = Mapped(tmp_path, {"Data": monthly, "Notes": notes})
    assert mapped.liability() == pytest.approx(plain_liability(mapped))


def test_the_manual_shows_what_is_printed(tmp_path):
    settings = next(block for block in blocks(page("first-valuation")) if "[benefits]" in block.text)
    (tmp_path / "scheme.toml").write_text(settings.text)
    printed = fundline("map", REPOSITORY / "docs/examples/administrator.csv", "--scheme", tmp_path / "scheme.toml").out
    toml, totals = [block.text for block in blocks(page("map")) if block.kind in ("toml", "text")][1:]
    assert tomllib.loads(toml) == tomllib.loads(printed)
    assert {*toml.splitlines(), *totals.splitlines()} <= {*printed.splitlines()}


def test_years_transferred_in_are_not_taken_for_the_whole_service(tmp_path):
    mapped = Mapped(tmp_path, {"Data": sheet(**{"TV-in Yrs": lambda m: 4 if m.salary else None})})
    assert "pensionable_service" not in mapped.document["files"]["members"]["columns"]
    assert mapped.certainty("columns", "extra_service") == "open"


def test_a_trivial_commutation_is_an_exit(tmp_path):
    rows = sheet(STAT=lambda m: "Trivial Commutation" if m.id == 301 else m.status.title())
    codes = Mapped(tmp_path, {"Data": rows}).document["files"]["members"]["codes"]
    assert codes["status"] == {"Trivial Commutation": "exited"}


def test_a_total_is_known_beside_another_total(tmp_path):
    pensions = {"Pre 97 Pension": lambda m: m.old, "Post 97 Pension": lambda m: m.new}
    totals = {"Total Pension": lambda m: m.pension, "Total Revalued": lambda m: m.pension and m.pension * 1.1}
    mapped = Mapped(tmp_path, {"Data": sheet(CUR_PEN=None, **pensions, **totals)}, TWO)
    assert "Total Pension" in mapped.document["files"]["members"]["ignore"]
