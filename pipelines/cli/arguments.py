"""Builds the parser of the command line, from the commands that the modules named `*_options.py` declare.

None of these modules may import a library that is slow to load, so that --help answers at once.
"""

from importlib.metadata import version
from pathlib import Path

from fundline.pipelines.cli import monthly_options, results_options, standalone_options, study_options
from fundline.pipelines.cli.common_options import WORKSPACE_HELP
from fundline.pipelines.cli.usage import Parser


def build_parser() -> Parser:
    """Return the parser for all of Fundline's commands. --help lists them in the order in which they are added."""
    program = Parser(
        prog="fundline",
        description="Monthly valuations, solvency indices and traceable reports for defined-benefit pension funds.",
        epilog="Exit status: 0 done, 1 data refused or a check failed, 2 wrong usage. "
        "New here? Try `fundline demo`, then `fundline manual first-valuation`.",
        allow_abbrev=False,
    )
    program.add_argument("--version", action="version", version=f"fundline {version('fundline')}")
    program.add_argument("-w", "--workspace", type=Path, default=Path(), metavar="DIR", help=WORKSPACE_HELP)
    commands = program.add_subparsers(dest="command", required=True, metavar="COMMAND")

    monthly_options.add_demo(commands)
    monthly_options.add_init(commands)
    monthly_options.add_status(commands)
    monthly_options.add_run(commands)
    monthly_options.add_warnings(commands)
    monthly_options.add_report(commands)
    monthly_options.add_sign_off(commands)
    monthly_options.add_check(commands)
    monthly_options.add_expectations(commands)
    monthly_options.add_refresh(commands)
    monthly_options.add_track(commands)
    results_options.add_figures(commands)
    results_options.add_trace(commands)
    results_options.add_diff(commands)
    results_options.add_verify(commands)
    results_options.add_change(commands)
    results_options.add_stress(commands)
    results_options.add_sql(commands)
    results_options.add_export(commands)
    monthly_options.add_erase(commands)
    monthly_options.add_ui(commands)
    monthly_options.add_catch_up(commands)
    monthly_options.add_alerts(commands)
    standalone_options.add_map(commands)
    standalone_options.add_read(commands)
    standalone_options.add_value(commands)
    standalone_options.add_basis(commands)
    study_options.add_studies(commands)
    standalone_options.add_schema(commands)
    standalone_options.add_manual(commands)
    return program
