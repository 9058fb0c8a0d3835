"""The commands and their options. This imports nothing heavy, so that --help answers at once."""

from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fundline.checks.findings import UsageError, suggestion
from fundline.models.lineage.measures import MEASURES
from fundline.pipelines.cli import funding_options, options, report_options, scenario_options, study_options
from fundline.pipelines.cli.usage import Parser
from fundline.pipelines.settings import rates
from fundline.pipelines.settings.skeleton import SCHEMAS

SHOCKS = {
    "yields": "change in nominal and real yields, such as -0.01",
    "inflation": "change in expected inflation",
    "credit_spreads": "further change in corporate yields",
    "equities": "change in their value, such as -0.2",
    "property": "likewise",
    "longevity": "years by which every life is rated younger",
}


def known_schemes(wanted: list[str], schemes: list[str]) -> list[str]:
    for scheme in wanted:
        if scheme not in schemes:
            raise UsageError(f"there is no scheme {scheme!r}. {suggestion(scheme, schemes)}")
    return list(dict.fromkeys(wanted))


def known_measure(measure: str | None) -> None:
    if measure and measure not in MEASURES:
        raise UsageError(f"there is no measure {measure!r}. {suggestion(measure, MEASURES)}")


def month_named(text: str) -> date:
    try:
        return options.month(text)
    except ArgumentTypeError as error:
        raise UsageError(str(error)) from None


def parser() -> Parser:
    top = Parser(
        prog="fundline",
        description="Monthly valuations, solvency indices and traceable reports for defined-benefit pension funds.",
        epilog="Exit status: 0 done, 1 data refused or a check failed, 2 wrong usage. "
        "New here? Try `fundline demo`, then `fundline manual first-valuation`.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"fundline {version('fundline')}")
    where = "the workspace (default: the current folder)"
    top.add_argument("-w", "--workspace", type=Path, default=Path(), metavar="DIR", help=where)
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, purpose: str, workspace: bool = False, json: bool = False, to: Any = commands) -> ArgumentParser:
        command: ArgumentParser = to.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", allow_abbrev=False
        )
        command.add_argument(
            "-w",
            "--workspace",
            type=Path,
            default=SUPPRESS,
            metavar="DIR",
            help=where if workspace else SUPPRESS,
        )
        if json:
            command.add_argument("--json", action="store_true", help="print JSON and nothing else")
        return command

    demo = add("demo", "make a workspace of invented schemes, and run it", json=True)
    demo.add_argument("folder", nargs="?", type=Path, metavar="DIR", help="default: fundline-demo")
    init = add("init", "make a workspace with commented settings")
    init.add_argument("folder", type=Path, metavar="DIR", help="a new folder, or . for this one")

    status = add("status", "say what is present, missing, stale or held back, and what to do next", True, True)
    status.add_argument("--scheme", action="append", default=[], metavar="ID", help="only this one; may be repeated")

    run = add("run", "check, value, publish and report at month end", workspace=True, json=True)
    run.add_argument("--month", type=options.month, metavar="M", help="such as 2022-09 (default: last month)")
    run.add_argument("--from", dest="first", type=options.month, metavar="M", help="the first of several months")
    run.add_argument("--to", dest="last", type=options.month, metavar="M", help="the last (default: last month)")
    run.add_argument("--scheme", action="append", default=[], metavar="ID", help="only this one; may be repeated")
    run.add_argument("--no-reports", action="store_true", help="publish the figures only")
    run.add_argument("--changed", action="store_true", help="of the months already run, only what changed files affect")
    run.add_argument(
        "--restate", type=options.words, metavar="REASON", help="change months that are signed off, saying why"
    )

    report_options.add_to(add("report", "write a month's reports again, or as PDF, Word or Excel", True, True))

    sign = add("sign-off", "fix a month's figures and reports, until they are restated", workspace=True)
    sign.add_argument("--month", type=options.month, required=True, metavar="M")
    sign.add_argument("--by", type=options.words, required=True, metavar="NAME", help="who signs")
    sign.add_argument("--scheme", action="append", default=[], metavar="ID", help="only this one; may be repeated")

    check = add("check", "list every problem in the data, and write the administrator's query list", True, True)
    check.add_argument(
        "--month", type=options.month, metavar="M", help="only what that month needs (default: every extract)"
    )
    check.add_argument("--scheme", action="append", default=[], metavar="ID", help="only this one; may be repeated")

    add("refresh", "download the market data, and say what is new and what is out of date", workspace=True, json=True)

    figures = add("figures", "list the current figures", workspace=True, json=True)
    figures.add_argument("--month", type=options.month, metavar="M", help="only this month's")
    figures.add_argument("--scheme", metavar="ID", help="only this scheme's")
    figures.add_argument("--measure", metavar="NAME", help="only this measure, such as funding_level")
    past = "as they stood at the end of that day, or at that time, in UTC"
    figures.add_argument("--as-known-at", type=options.moment, metavar="WHEN", help=past)

    trace = add("trace", "show what a figure rests on, or what rests on an input", workspace=True, json=True)
    trace.add_argument("id", nargs="?", metavar="ID", help="a figure's id, or its first six or more characters")
    trace.add_argument("--depth", type=options.whole(0, 10_000), metavar="N", help="stop this many levels down")
    trace.add_argument("--member", metavar="ID", help="lay out this member's calculation, year by year")
    onwards = trace.add_mutually_exclusive_group()
    onwards.add_argument("--forwards", action="store_true", help="list the figures and reports that rest on the figure")
    onwards.add_argument("--file", metavar="FILE", help="or on this file, given by its path or its SHA-256")
    onwards.add_argument("--observation", nargs=2, metavar=("NAME", "M"), help="or on this, such as rpi 2022-09")
    trace.add_argument("--scheme", metavar="ID", help="the member's; or, forwards, only this scheme's figures")
    trace.add_argument("--month", type=options.month, metavar="M", help="likewise (default for a member: the latest)")
    trace.add_argument("--basis", metavar="NAME", help="for a member (default: the figure's, or the solvency basis)")

    diff = add("diff", "show which inputs and figures changed between two runs, and why", workspace=True, json=True)
    diff.add_argument(
        "runs",
        nargs="*",
        type=lambda text: int(text) if text.isdecimal() else options.moment(text),
        metavar="RUN",
        help="two run numbers or dates; one, for what it changed (default: the last run that superseded figures)",
    )
    diff.add_argument("--measure", metavar="NAME", help="only this measure (default: the headlines; with --json, all)")

    verify = add("verify", "work the published figures out again from the archive, and compare", True, True)
    verify.add_argument("pack", nargs="?", type=Path, metavar="PACK", help="an audit pack, in place of the workspace")
    for command in (diff, verify):
        command.add_argument("--month", type=options.month, metavar="M", help="only this month's")
        command.add_argument(
            "--scheme", action="append", default=[], metavar="ID", help="only this one; may be repeated"
        )

    change = add("change", "show why the surplus moved between two month ends", workspace=True, json=True)
    change.add_argument(
        "--from", dest="first", type=options.month, metavar="M", help="from its end (default: a month before)"
    )
    change.add_argument(
        "--to", "--month", dest="last", type=options.month, metavar="M", help="default: the latest month run"
    )
    change.add_argument("--scheme", action="append", default=[], metavar="ID", help="only this one; may be repeated")
    change.add_argument("--basis", metavar="NAME", help="default: each scheme's solvency basis")

    stress = add("stress", "show the balance sheets after sudden shocks, publishing nothing", workspace=True, json=True)
    stress.add_argument("names", nargs="*", metavar="NAME", help="from [stresses] (default: all), or give the shocks")
    stress.add_argument("--month", type=options.month, metavar="M", help="default: the latest month run")
    stress.add_argument("--scheme", action="append", default=[], metavar="ID", help="only this one; may be repeated")
    stress.add_argument("--basis", metavar="NAME", help="default: each scheme's solvency basis")
    for name, meaning in SHOCKS.items():
        number = int if name == "longevity" else options.checked(rates.decimal)
        stress.add_argument(f"--{name.replace('_', '-')}", type=number, metavar="X", help=meaning)

    sql = add("sql", "query the warehouse, without changing it", workspace=True, json=True)
    sql.add_argument("query", nargs="?", metavar="QUERY", help="one SELECT, or - to read it (default: list the marts)")
    sql.add_argument("--csv", action="store_true", help="print CSV")
    sql.add_argument("--output", type=Path, metavar="FILE", help="save it as .csv, .parquet or .xlsx")

    export = add("export", "write a mart, the detail behind a liability, or an audit pack", workspace=True)
    export.add_argument(
        "table", metavar="TABLE", help="a mart such as figures or funding; member-values; cash-flows; or audit-pack"
    )
    export.add_argument("--scheme", metavar="ID", help="only this scheme's; required for the last three")
    export.add_argument("--month", type=options.month, metavar="M", help="only this month's; likewise")
    export.add_argument(
        "--basis", metavar="NAME", help="only this basis; for the detail, by default the solvency basis"
    )
    export.add_argument(
        "--output", type=Path, metavar="FILE", help=".csv, .parquet or .xlsx (default: print CSV); a pack is .zip"
    )

    ui = add("ui", "serve Dagster's web interface on this machine only", workspace=True)
    ui.add_argument("--port", type=options.whole(1, 65_535), default=3000, metavar="N", help="default: 3000")
    ui.add_argument("--daemon", action="store_true", help="run the schedules and watch for changed files too")

    read = add("read", "print as CSV what Fundline understands of an input file")
    read.add_argument("file", type=Path, metavar="FILE")
    read.add_argument("--scheme", type=Path, metavar="TOML", help="the scheme.toml that an extract belongs to")
    read.add_argument(
        "--date", type=options.day, metavar="D", help="an extract's date; for market data, only that date"
    )
    read.add_argument("--sheet", metavar="NAME", help="this and the next four stand in for the settings of those names")
    read.add_argument("--encoding", metavar="NAME", help="such as cp1250")
    read.add_argument("--date-order", choices=("dmy", "mdy"))
    read.add_argument("--excel-epoch", type=int, choices=(1900, 1904))
    read.add_argument("--decimal-mark", choices=(".", ","), metavar="MARK")

    value = add("value", "value an extract, with no workspace", json=True)
    value.add_argument("members", type=Path, metavar="MEMBERS")
    value.add_argument("--scheme", type=Path, required=True, metavar="TOML", help="the scheme's scheme.toml")
    value.add_argument("--date", type=options.day, required=True, metavar="D", help="the extract's date")
    options.add_rates(
        value, False, discount="as 0.05 or 5%%", inflation="in the UK, RPI", salary_growth="including inflation"
    )
    options.add_rates(
        value, False, cpi_gap="the RPI less the CPI", inflation_volatility="to value caps and floors by Black"
    )
    value.add_argument("--basis", metavar="NAME", help="one of the scheme's, in place of those rates")
    value.add_argument("--market", type=Path, metavar="DIR", help="if needed (default: that of the scheme's workspace)")
    value.add_argument(
        "--members-to", type=Path, metavar="FILE", help="save each member's value, as .csv, .parquet or .xlsx"
    )
    value.add_argument("--cash-flows-to", type=Path, metavar="FILE", help="save the yearly cash flows likewise")

    basis = add("basis", "show the basis that each method of Head et al. sets in a market", json=True)
    options.add_rates(basis, True, dividend_yield="of equities", gilt_yield="at 15 years", real_yield="at 15 years")
    mix = "such as equities=0.8,fixed_gilts=0.1,index_linked_gilts=0.05,cash=0.05"
    basis.add_argument("--allocation", type=options.portfolio, required=True, metavar="MIX", help=mix)
    basis.add_argument(
        "--notional",
        type=options.portfolio,
        metavar="MIX",
        help="Method 1a's (default: half equities, half index-linked)",
    )
    options.add_rates(
        basis,
        False,
        cash_return="needed if cash is held",
        discount="long-term (default: 0.08)",
        inflation="long-term (default: 0.04)",
        salary_growth="long-term (default: 0.06)",
        par_dividend_yield="default: 0.04",
    )
    options.add_rates(
        basis.add_mutually_exclusive_group(),
        False,
        premium="Method 4's constant premium, in place of appendix B's formula",
        premium_constant="the constant in that formula (default: -0.0063)",
    )

    studies = add("study", "investigate asset values, expected returns, or funding over time", workspace=True)
    kinds = studies.add_subparsers(dest="study", required=True, metavar="STUDY")

    def add_study(name: str, purpose: str) -> ArgumentParser:
        study = add(name, purpose, workspace=True, json=True, to=kinds)
        written = study.add_mutually_exclusive_group()
        written.add_argument("--report", type=Path, metavar="FILE", help="where to write it (default: output/studies/)")
        written.add_argument("--no-reports", action="store_true", help="write none")
        return study

    for module in (study_options, scenario_options, funding_options):
        module.add_studies(add_study)

    schema = add("schema", "print the JSON Schema with which an editor can check scheme.toml or fundline.toml")
    schema.add_argument(
        "file",
        nargs="?",
        type=lambda name: name.removesuffix(".toml"),
        choices=SCHEMAS,
        default="scheme",
        help="default: scheme",
    )
    manual = add("manual", "list the manual's pages, or print one")
    manual.add_argument("page", nargs="?", metavar="PAGE", help="such as first-valuation or configuration")
    return top
