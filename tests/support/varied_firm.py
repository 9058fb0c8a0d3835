"""An invented firm whose schemes, between them, have most of what a report can show and a reader can wince at."""

from support.agreed_plan import SCHEDULE, WIDOWS, liabilities, signed
from support.plain_scheme import START
from support.workspaces import SCHEME, edit, extract_text

ACTION = "Ask the employer for cash | not *promises*"
OPEN = """
[bases.technical_provisions]
method = "stated"
discount = 0.05
inflation = 0.03
salary_growth = 0.04
asset_value = { method = "wills_ripps" }
reserves.gmp_equalisation = { share = 0.02, tranches = ["pre97"] }

[stresses]
equity_crash = { equities = -0.9, yields = -0.02 }
cpi_up = { inflation = 0.001 }

[triggers]
sharp_fall = { measure = "funding_level", fall = 0.03 }
low_funding = { measure = "funding_level", below = 0.5 }

[from.2022-02-01]
triggers.low_funding = { measure = "funding_level", below = 0.6 }
"""
CLOSED = f"""
[triggers]
large_deficit = {{ measure = "surplus", below = -100000, action = "{ACTION}" }}
vested_floor = {{ measure = "vested_benefits_index", below = 0.5 }}
"""
HEDGED = """
[assets.collateral]
max_leverage = 2.5
target_leverage = 2
sell = ["index_linked_gilts", "overseas_equities"]
"""
HISTORY = """\
date,market_value,book_value,contributions,benefits,income,realised_gains
2020-12-31,6000000,5000000,,,,
2021-12-31,7000000,5340000,300000,200000,240000,0
"""


def add_varied_schemes(firm):
    """Makes "one" an open scheme with awkward names, and adds a closed, a hedged and a faulty scheme."""
    closed = firm.copy_scheme("closed", named("Closed") + SCHEDULE + signed(1e6, liabilities(0.04)[0]) + CLOSED)
    (closed / f"members/{START}.csv").write_text(extract_text(WIDOWS))
    (closed / "assets.csv").write_text(f"date,asset_class,market_value\n{START},cash,900000\n")
    (closed / "cashflows.csv").write_text("date,contributions\n2022-01-28,0\n2022-02-28,0\n")

    hedged = firm.copy_scheme("hedged", named("Hedged") + HEDGED)
    holdings = f"{START},ldi,1e6,60,0\n{START},index_linked_gilts,6e6,,\n"
    (hedged / "assets.csv").write_text("date,asset_class,market_value,duration,inflation_duration\n" + holdings)

    faulty = firm.copy_scheme("faulty", named("Faulty"))
    edit(faulty / f"members/{START}.csv", "pensioner", "retyred")

    settings = SCHEME.replace("tranches.old", "tranches.pre97").replace("tranches.new", "tranches.post97")
    firm.settings.write_text('solvency_basis = "gilts"\n' + settings.replace('"new"', '"post97"') + OPEN)
    edit(firm.extract, "pension_old,pension_new", "pension_pre97,pension_post97")
    (firm.scheme / "history.csv").write_text(HISTORY)
    (firm.scheme / "cashflows.csv").write_text("date,contributions,benefits\n2022-01-15,30000,10000\n2022-02-15,0,0\n")
    return firm


def named(name):
    return SCHEME.replace("Invented Scheme", f"Invented {name} Scheme")
