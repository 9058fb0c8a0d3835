import json
import re
import runpy
import tomllib

import pytest
import tomli_w
from jsonschema import Draft7Validator

from fundline.checks.findings import Refusal
from fundline.pipelines.demo.firm import FIRM_SETTINGS
from fundline.pipelines.intake import Intake
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.settings.toml_model import overridden
from fundline.pipelines.workspace.input_file import InputFile
from support.schemas import faults, schema
from support.workspaces import REPOSITORY, SCHEME, SHARED, fundline, needs_shared

SKELETON = REPOSITORY / "pipelines/skeleton"
INHERITED = """\
name = "Firm"
bases.funding = { method = "bond_yields_plus", curve = true, premium = "1%" }
mortality.male.scaling = "95%"
triggers.low = { measure = "funding_level", below = "95%" }
stresses.fall = { equities = -0.2 }
from.2024-03-31.bases.funding.premium = 0.005
"""


def changed(text, changes):
    return tomli_w.dumps(overridden(tomllib.loads(text), tomllib.loads(changes)))


def is_accepted(folder, scheme=SCHEME, firm=INHERITED):
    """By Fundline itself, at every date."""
    (settings := folder / "schemes/one/scheme.toml").parent.mkdir(parents=True)
    settings.write_text(scheme)
    (folder / "fundline.toml").write_text(firm)
    try:
        read_settings(InputFile.read(folder / "fundline.toml"), FirmSettings)
        own = SchemeFolder(settings, Intake())
        return all(map(own.assumptions_at, own.change_dates))
    except Refusal:
        return False


def test_the_schemas_are_current():
    for name, text in runpy.run_path(REPOSITORY / "docs/schemas.py")["schemas"]().items():
        assert (SKELETON / name).read_text("utf-8") == text, "run `make docs`"


@pytest.mark.parametrize("name", ["scheme", "fundline.toml"])
def test_every_key_is_described_in_the_manual_and_so_on_hover(name):
    Draft7Validator.check_schema(whole := schema(name))
    tables = [whole, *whole["definitions"].values()]
    keys = [(key, each) for table in tables for key, each in table["properties"].items()]
    assert [key for key, each in keys if not each.get("description")] == []
    assert all(table["additionalProperties"] is False for table in tables)
    pages = ("configuration", "reports", "asset-values", "expected-returns")
    manual = "".join((REPOSITORY / f"docs/{page}.md").read_text("utf-8") for page in pages)
    assert [key for key, _ in keys if not re.search(rf"[`.\[ ]{key}[`.\] ]", manual)] == []


def test_hover_gives_the_meaning_and_default_of_the_key_in_that_table():
    tables = schema("scheme")["definitions"]
    assert tables["TableSettings"]["properties"]["age_rating"]["description"] == "Years added to the age. By default 0."
    assert "in retirement" in tables["Benefits"]["properties"]["spouse_fraction"]["description"]
    assert "pension earned" in tables["DeathSettings"]["properties"]["spouse_fraction"]["description"]


def test_the_examples_the_demo_and_the_skeleton_are_valid():
    paths = [*REPOSITORY.glob("docs/examples/*.toml"), *REPOSITORY.glob("pipelines/demo/*.toml")]
    assert len(paths) >= 6
    for path in paths:
        assert faults("scheme", path.read_text("utf-8")) == [], path
    assert faults("fundline", FIRM_SETTINGS) == []
    for name in ("scheme", "fundline"):
        text = (SKELETON / f"{name}.toml").read_text("utf-8")
        uncommented = re.sub(r"^# (?=\[|[\w.]+ = )", "", text, flags=re.MULTILINE)
        assert len(tomllib.loads(uncommented)) > len(tomllib.loads(text))
        assert faults(name, text) == faults(name, uncommented) == []


@needs_shared
def test_so_is_the_shared_example():
    assert faults("scheme", (SHARED / "example/schemes/acme/scheme.toml").read_text("utf-8")) == []


def test_init_names_each_schema_where_an_editor_looks(tmp_path):
    assert fundline("init", tmp_path).status == 0
    for settings in (tmp_path / "fundline.toml", tmp_path / "schemes/example/scheme.toml"):
        directive, path = settings.read_text().splitlines()[0].split()
        assert directive == "#:schema"
        assert json.loads((settings.parent / path).read_text()) == schema(settings.stem)


@pytest.mark.parametrize(
    "changes",
    [
        'bases.gilts.real_salary_growth = "1.5%"',
        'bases.gilts.inflation_volatility = " 0.02 "',
        'benefits.accrual = "1 / 80"',
        'benefits.accrual = "1.25%"',
        "benefits.accrual = 0",
        "benefits.retirement_age = { male = 65, female = 60 }",
        "benefits.increase_date = 2020-04-01\nbenefits.reference_month = 9",
        "benefits.sections.staff = {}\nbenefits.sections.works.tranches.new.cash_multiple = 3",
        "bases.funding = false\ntriggers.low = false\nstresses.fall = false",
        'bases.funding.premium = { 1 = "2%", 10 = 0.005 }',
        "bases.gilts.mortality.male.age_rating = -2",
        "triggers.low.below = 0.9",
        'mortality.male = { improvements = "1.5%", base_year = 2010 }',
        'mortality.male = { improvements = "cmi.csv", base_year = 2010 }',
        'bases.gilts.asset_value = { method = "v.E", cap = "10%" }',
        'funding.priority = [["pensioner", "dependant"], "deferred", "active"]',
        "until = 2024-06-30",
        'from.2023-01-31 = { solvency_basis = "funding", bases.gilts = false, mortality.female.scaling = 0.9 }',
        'files.members_from.2024-03-31.codes.status.A = "active"',
    ],
)
def test_what_fundline_accepts_the_schema_does(tmp_path, changes):
    assert is_accepted(tmp_path, scheme := changed(SCHEME, changes))
    assert faults("scheme", scheme) == faults("fundline", INHERITED) == []


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ("nmae = 1", ""),
        ("benefits.retirment_age = 65", "benefits"),
        ("benefits.retirement_age = 650", "benefits.retirement_age"),
        ('benefits.retirement_age = "65"', "benefits.retirement_age"),
        ("benefits.accrual = 60", "benefits.accrual"),
        ('benefits.accrual = "sixtieths"', "benefits.accrual"),
        ("benefits.spouse_fraction = 50", "benefits.spouse_fraction"),
        ("benefits.tranches.new.increase.cap = 5", "benefits.tranches.new.increase.cap"),
        ('benefits.tranches.new.increase.index = "cpih"', "benefits.tranches.new.increase.index"),
        ("benefits.tranches.extra.gmp = true", "benefits.tranches.extra"),
        ("benefits.sections.staff.payments = 12", "benefits.sections.staff"),
        ('bases.gilts.method = "bond_yield"', "bases.gilts"),
        ("bases.gilts = true", "bases.gilts"),
        ("bases.gilts.expense_loading = -0.01", "bases.gilts"),
        ('bases.gilts.asset_value.method = "V.z"', "bases.gilts"),
        ("bases.funding.premium = { first = 0.01 }", "bases.funding"),
        ('demographics.proportion_married = "most"', "demographics.proportion_married"),
        ('triggers.low.measure = "funding"', "triggers.low"),
        ('currency = "gbp"', "currency"),
        ("from.March.funding.expenses = 100", "from"),
        ("from.2023-01-31.benefits.acrual = 0", "from.2023-01-31.benefits"),
        ("from.2023-01-31.funding.expense = 100", "from.2023-01-31.funding"),
    ],
)
def test_a_mistake_is_marked_where_it_is(tmp_path, changes, place):
    assert not is_accepted(tmp_path, scheme := changed(SCHEME, changes))
    assert set(faults("scheme", scheme)) == {place}


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ("benefits.accrual = 0", ""),
        ("bases.funding.premum = 0.01", "bases.funding"),
        ('reports.engine = "pandoc"', "reports.engine"),
        ('series.rpix = "CHAW"', "series"),
        ('files = [{ sheet = "Data" }]', "files.0"),
    ],
)
def test_so_is_one_in_the_firms_settings(tmp_path, changes, place):
    assert not is_accepted(tmp_path, firm=(firm := changed(INHERITED, changes)))
    assert faults("fundline", firm) == [place]
