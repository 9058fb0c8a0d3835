"""fundline value"""

from argparse import Namespace

from fundline.checks.columns import members_table
from fundline.checks.plausibility import judge
from fundline.models.economy.basis import Basis
from fundline.pipelines.cli.output import print_json, print_table, report_findings, shown
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.mortality import read_mortality
from fundline.pipelines.readers.tables import read_table
from fundline.pipelines.valuation.assumptions import Assumptions
from fundline.pipelines.valuation.extract import Extract


def execute(arguments: Namespace) -> int:
    assumptions = Assumptions(InputFile.read(arguments.scheme), arguments.scheme.parent, InputFile.read, read_mortality)
    file = InputFile.read(arguments.members)
    reading = read_table(file, members_table(assumptions.benefits, arguments.date))
    extract = Extract(file, reading, arguments.date, assumptions, judge)
    report_findings([*assumptions.warnings, *extract.warnings])

    result = extract.projection.value(Basis.flat(arguments.discount, arguments.inflation, arguments.salary_growth))
    liability, currency = sum(result.by_status.values()), assumptions.scheme.currency
    vested = liability - result.by_status["active"] + result.actives_as_leavers
    standard_rate = result.accrual_cost / result.salary_value if result.accrual_cost else None
    if arguments.json:
        totals = {"members": len(reading.frame), "liability": liability, "by_status": result.by_status}
        others = {"vested_benefits": vested, "standard_contribution_rate": standard_rate}
        print_json(totals | others | {"currency": currency, "date": arguments.date})
        return 0
    rows = [
        (status, f"{group['members']:,}", shown(result.by_status[status], currency))
        for status, group in extract.summary.items()
    ]
    print_table(
        ("status", "members", "liability"),
        [*rows, ("total", f"{len(reading.frame):,}", shown(liability, currency))],
        1,
    )
    print(f"\nVested benefits: {shown(vested, currency)}")
    if standard_rate is not None:
        print(f"Standard contribution rate: {shown(standard_rate, 'ratio')}")
    return 0
