"""The options of `fundline report`."""

from argparse import ArgumentParser

from fundline.pipelines.cli import options

FORMATS = ("html", "pdf", "docx", "xlsx")


def add_to(report: ArgumentParser) -> None:
    report.add_argument("--month", type=options.month, metavar="M", help="default: the latest month run")
    only = "only this one's, without the firm's; may be repeated"
    report.add_argument("--scheme", action="append", default=[], metavar="ID", help=only)
    also = "as well as those of reports.formats; may be repeated"
    report.add_argument("--format", action="append", default=[], choices=FORMATS, help=also)
    report.add_argument("--template", metavar="NAME", help="print that template, such as valuation.qmd, to adapt it")
