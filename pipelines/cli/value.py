"""fundline value"""

from argparse import Namespace

from fundline.checks.findings import UsageError
from fundline.pipelines import api
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.cli.saving import save
from fundline.pipelines.settings.bases import RATES
from fundline.pipelines.workspace.progress import say
from fundline.reports.figures import shown

_SHOWN_WITH_THE_LIABILITY = ("vested_benefits", "standard_contribution_rate", "duration", "pv01", "ie01")


def execute(arguments: Namespace) -> int:
    options = {name: getattr(arguments, name) for name in (*RATES, "cpi_gap", "inflation_volatility")}
    settings = {name: value for name, value in options.items() if value is not None}
    if settings if arguments.basis else not settings.keys() >= set(RATES):
        raise UsageError("give --discount, --inflation and --salary-growth; or --basis alone")
    valuation = api.Valuation(api.Scheme(arguments.scheme), arguments.members, arguments.date, market=arguments.market)
    result = valuation.on(arguments.basis, **settings)
    for warning in result.warnings():
        say(warning)
    if arguments.members_to:
        save(result.members(), arguments.members_to)
    if arguments.cash_flows_to:
        save(result.cash_flows(), arguments.cash_flows_to)

    figures = result.figures().rows_by_key(["measure", "part"], unique=True)
    by_status = {part: value for (measure, part), (value, _) in figures.items() if measure == "liability" and part}
    liability, currency = figures["liability", None]
    members = len(valuation.members) if "member_id" in valuation.members else None
    if arguments.json:
        headlines = {name: figures.get((name, None), [None])[0] for name in _SHOWN_WITH_THE_LIABILITY}
        totals = {"members": members, "liability": liability, "by_status": by_status}
        print_json(totals | headlines | {"currency": currency, "date": arguments.date})
        return 0
    rows = [(status, shown(value, currency)) for status, value in by_status.items() if value]
    rows.append(("liability" if members is None else f"liability, for {members:,} members", shown(liability, currency)))
    rows += [
        (name.replace("_", " "), shown(*figures[name, None]))
        for name in _SHOWN_WITH_THE_LIABILITY
        if (name, None) in figures
    ]
    print_table((f"At {arguments.date}", ""), rows, 1)
    return 0
