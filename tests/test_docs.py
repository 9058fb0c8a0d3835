import re
import shutil
import subprocess
import sys
import tomllib
from datetime import date, timedelta

import polars as pl
import pytest

from fundline.models.dates import month_ends
from fundline.pipelines.settings.decisions import MarketDecisions, SchemeDecisions
from fundline.pipelines.settings.firm import Firm
from fundline.pipelines.settings.scheme import Scheme
from support.schemes import frame, invented
from support.workspaces import INFLATION, MONTHS, REPOSITORY, SCHEME, START, expected

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]


def test_the_data_dictionary_is_current():
    written = subprocess.check_output([sys.executable, REPOSITORY / "docs/dictionary.py"], text=True)
    assert (REPOSITORY / "docs/dictionary.md").read_text("utf-8") == written, "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        headings = re.findall(r"^#+ (.*)", (page.parent / (file or page.name)).read_text("utf-8"), re.MULTILINE)
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def with_example(firm, name, members):
    for path in REPOSITORY.glob("docs/examples/*.csv"):
        shutil.copy(path, firm.scheme)
    shutil.copy(REPOSITORY / f"docs/examples/{name}.toml", firm.settings)
    frame(members).write_csv(firm.extract)
    months = month_ends(date(1989, 12, 31), MONTHS[-1])
    prices = [
        (month, index, 100 * (1 + rate) ** (number / 12))
        for index, rate in (("rpi", INFLATION), ("cpi", 0.022))
        for number, month in enumerate(months)
    ]
    pl.DataFrame(prices, ["date", "series", "value"], orient="row").write_csv(firm.market / "rpi.csv")
    spots = [(month, "GBP", "corporate", term, 0.047) for month in MONTHS for term in (1, 10, 30)]
    pl.DataFrame(spots, ["date", "currency", "curve", "term", "rate"], orient="row").write_csv(firm.market / "aa.csv")
    result = firm.run("2021-12", "2022-05", reports=True)
    assert result.status == 0, result.err
    return firm.month("2022-05"), (firm.root / "output/2022-05/one/valuation.html").read_text("utf-8")


def test_the_uk_example_reaches_the_warehouse_and_the_report(firm):
    def more(member, age, chance):
        when = START - timedelta(chance.randrange(int(age - 22) * 200))
        dates = {"deferred": {"date_left": when}, "pensioner": {"date_retired": when}}.get(member["status"], {})
        return {"section": chance.choice(["staff", "works"]), **dates}

    f, page = with_example(
        firm, "uk", invented(10, ("gmp_pre88", "gmp_post88", "pre97", "post97", "post09"), more=more)
    )
    bases = ("accounting", "technical_provisions", "low_dependency", "buy_out")
    assert sorted(bases, key=lambda basis: f("liability", basis)) == list(bases)
    reported = [
        ("section_liability", "works"),
        ("tranche_liability", "gmp_pre88"),
        ("contribution_rate", "entry_age"),
        ("pv01", None),
        ("sensitivity", "longevity"),
        *(
            (name, None)
            for name in ("recovery_contributions", "employer_contribution_rate", "duration", "maturity_date")
        ),
    ]
    for measure, part in reported:
        assert f(measure, "technical_provisions", part, field="id") in page
    assert f("cover", "buy_out", "deferred", field="id") in page
    assert all(each["id"] in page for each in firm.figures("--month", "2022-05", "--measure", "assumption"))


def test_the_australian_example_does_too(firm):
    firm.statements((START, "equities", 9e5))
    f, page = with_example(firm, "australia", invented(20, (), statuses=["active"]))
    assert f("liability", "funding", field="unit") == "AUD"
    for index in ("vested_benefits", "accrued_benefits", "retrenchment_benefits", "present_value"):
        assert f(f"{index}_index", "funding", field="id") in page


def test_the_python_guide_runs(firm, monkeypatch):
    monkeypatch.chdir(firm.scheme)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (REPOSITORY / "docs/python.md").read_text("utf-8"), re.DOTALL)[1], names)
    assert names["result"].liability == pytest.approx(expected(None, (0.05, 0.03, 0.04)), rel=0.001)


@pytest.mark.parametrize(
    ("page", "number", "model"),
    [
        ("configuration", 0, Scheme),
        ("configuration", 1, Firm),
        ("asset-values", 0, Scheme),
        ("expected-returns", 0, Scheme),
        ("checks", 0, SchemeDecisions),
        ("checks", 1, MarketDecisions),
    ],
)
def test_settings_shown_in_the_manual_are_valid(page, number, model):
    shown = tomllib.loads(
        re.findall(r"```toml\n(.*?)```", (REPOSITORY / f"docs/{page}.md").read_text("utf-8"), re.DOTALL)[number]
    )
    rest = {Scheme: tomllib.loads(SCHEME), Firm: {"name": "Firm"}}.get(model, {})
    assert model.model_validate(rest | shown).model_fields_set >= shown.keys()


def test_every_setting_is_documented():
    manual = "".join(
        (REPOSITORY / f"docs/{page}.md").read_text("utf-8")
        for page in ("configuration", "asset-values", "expected-returns")
    )
    schemas = [model.model_json_schema() for model in (Scheme, Firm)]
    keys = {key for schema in schemas for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    assert [key for key in keys if not re.search(rf"[`.\[ ]{key}[`.\] ]", manual)] == []
