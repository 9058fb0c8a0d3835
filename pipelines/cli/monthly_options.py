"""Declares the commands that set up a workspace and carry out the monthly job.

This module imports no large library, so that `--help` appears at once.
"""

from pathlib import Path

from fundline.pipelines.cli import option_types
from fundline.pipelines.cli.common_options import Commands, add_command, add_month_option, add_schemes_option

REPORT_FORMATS = ("html", "pdf", "docx", "xlsx")
_HIGHEST_PORT = 65_535


def add_demo(commands: Commands) -> None:
    command = add_command(commands, "demo", "make a workspace of invented schemes, and run it", json=True)
    command.add_argument(
        "folder", nargs="?", type=Path, metavar="DIR", help="the folder to make (default: fundline-demo)"
    )


def add_init(commands: Commands) -> None:
    command = add_command(commands, "init", "make a workspace with commented settings")
    command.add_argument("folder", type=Path, metavar="DIR", help="a new folder, or . for this one")


def add_status(commands: Commands) -> None:
    purpose = "say what is present, missing, stale or held back, and what to do next"
    command = add_command(commands, "status", purpose, workspace=True, json=True)
    add_schemes_option(command)


def add_run(commands: Commands) -> None:
    command = add_command(commands, "run", "check, value, publish and report at month end", workspace=True, json=True)
    add_month_option(command, "the month to run, such as 2022-09 (default: last month)")
    command.add_argument(
        "--from", dest="first", type=option_types.month, metavar="M", help="the first of several months"
    )
    command.add_argument(
        "--to",
        dest="last",
        type=option_types.month,
        metavar="M",
        help="the last of several months (default: last month)",
    )
    add_schemes_option(command)
    command.add_argument("--no-reports", action="store_true", help="publish the figures only")
    command.add_argument(
        "--changed", action="store_true", help="value again only the months already run whose inputs have changed"
    )
    command.add_argument(
        "--restate", type=option_types.words, metavar="REASON", help="change months that are signed off, saying why"
    )


def add_warnings(commands: Commands) -> None:
    purpose = "print in full the warnings that a run summarised, without valuing again"
    command = add_command(commands, "warnings", purpose, workspace=True, json=True)
    command.add_argument(
        "--from", dest="first", type=option_types.month, metavar="M", help="the first of several months"
    )
    command.add_argument(
        "--to",
        "--month",
        dest="last",
        type=option_types.month,
        metavar="M",
        help="the month, or the last of several (default: the latest month run)",
    )
    add_schemes_option(command)


def add_report(commands: Commands) -> None:
    purpose = "write a month's reports again, or as PDF, Word or Excel"
    command = add_command(commands, "report", purpose, workspace=True, json=True)
    add_month_option(command, "the month to report (default: the latest month run)")
    add_schemes_option(command, "only this scheme's reports, without the firm's; may be repeated")
    command.add_argument(
        "--format",
        action="append",
        default=[],
        choices=REPORT_FORMATS,
        help="a format to write besides those in the setting reports.formats; may be repeated",
    )
    command.add_argument(
        "--appendix",
        nargs="?",
        const=True,
        choices=["all"],
        help="end PDF and Word files with a list of their figures' ids; the funding update has one only with `all`",
    )
    command.add_argument("--template", metavar="NAME", help="print that template, such as valuation.qmd, to adapt it")


def add_sign_off(commands: Commands) -> None:
    purpose = "fix a month's figures and reports, until they are restated"
    command = add_command(commands, "sign-off", purpose, workspace=True)
    command.add_argument("--month", type=option_types.month, required=True, metavar="M")
    command.add_argument(
        "--by", type=option_types.words, required=True, metavar="NAME", help="the name of the person who signs"
    )
    add_schemes_option(command)


def add_check(commands: Commands) -> None:
    purpose = "list every problem in the data, and write the administrator's query list"
    command = add_command(commands, "check", purpose, workspace=True, json=True)
    add_month_option(command, "only what that month needs (default: every extract)")
    add_schemes_option(command)


def add_expectations(commands: Commands) -> None:
    purpose = "list the stored results of Great Expectations, or print one of its suites"
    command = add_command(commands, "expectations", purpose, workspace=True, json=True)
    command.add_argument("suite", nargs="?", metavar="SUITE", help="print this suite, in the library's JSON form")
    add_schemes_option(command)


def add_refresh(commands: Commands) -> None:
    purpose = "download the market data, and say what is new and what is out of date"
    add_command(commands, "refresh", purpose, workspace=True, json=True)


def add_track(commands: Commands) -> None:
    purpose = "estimate each scheme on every day since its last published month, and test its triggers"
    command = add_command(commands, "track", purpose, workspace=True, json=True)
    command.add_argument("--to", type=option_types.day, metavar="D", help="the last day to estimate (default: today)")
    add_schemes_option(command)


def add_catch_up(commands: Commands) -> None:
    purpose = "for cron: run what has changed and each month whose data has arrived, and send alerts"
    command = add_command(commands, "catch-up", purpose, workspace=True)
    command.add_argument("--no-reports", action="store_true", help="publish the figures only")


def add_alerts(commands: Commands) -> None:
    purpose = "look for problems, and send the alerts that are waiting"
    command = add_command(commands, "alerts", purpose, workspace=True, json=True)
    command.add_argument("--test", action="store_true", help="send a test to each destination, and nothing else")


def add_erase(commands: Commands) -> None:
    purpose = "erase members' data: old extracts, or all of a departed scheme's"
    command = add_command(commands, "erase", purpose, workspace=True, json=True)
    command.add_argument("--before", type=option_types.day, metavar="D", help="the extracts dated before this day")
    add_schemes_option(command, "only this scheme; without --before, all its members' data; may be repeated")
    command.add_argument("--by", type=option_types.words, metavar="NAME", help="who has decided to erase it")
    command.add_argument("--reason", type=option_types.words, metavar="WHY", help="why, for the record")
    command.add_argument("--dry-run", action="store_true", help="only show what would be removed")
    command.add_argument("--yes", action="store_true", help="do not ask for confirmation")
    command.add_argument("--despite-faults", action="store_true", help="go on if verifying fails, and record why")
    command.add_argument("--finish", action="store_true", help="only finish an erasure that was interrupted")


def add_ui(commands: Commands) -> None:
    command = add_command(commands, "ui", "serve Dagster's web interface on this machine only", workspace=True)
    command.add_argument(
        "--port",
        type=option_types.whole_number(1, _HIGHEST_PORT),
        default=3000,
        metavar="N",
        help="the port to serve on (default: 3000)",
    )
    command.add_argument("--daemon", action="store_true", help="run the schedules and watch for changed files too")
