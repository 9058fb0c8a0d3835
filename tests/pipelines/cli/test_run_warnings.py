"""A run's summary of its warnings, and `fundline warnings`, which has the detail."""

import re
import shlex
from dataclasses import replace
from datetime import date

from fundline.checks.findings import Finding
from fundline.pipelines.cli.run_warnings import occurrences, summary_lines
from fundline.pipelines.store.valuation_record import ValuationRecord
from support.workspaces import SCHEME, edit, fundline

MONTHS = [date(2022, 1, 31), date(2022, 2, 28)]


def warning(problem, file, **more):
    return Finding(problem, "Look into it.", file, **({"severity": "warning"} | more))


def summary(findings_by_scheme, of_the_run=()):
    records = [
        ValuationRecord(scheme, month, True, "", None, None, findings)
        for scheme, findings in findings_by_scheme.items()
        for month in MONTHS
    ]
    return summary_lines(occurrences(of_the_run, records), "COMMAND")


def test_many_warnings_are_grouped_by_kind_with_the_most_serious_first():
    findings = {}
    for number in range(40):
        folder = f"schemes/s{number}"
        findings[f"s{number}"] = [
            warning("the member has died", f"{folder}/members.csv", severity="note", rows=(2,), values=("PRIVATE",)),
            warning("the rpi is carried forward", "market/rpi.csv"),
            warning(f"a default affects {number * 100:,} members", f"{folder}/scheme.toml", check="married_at"),
        ]
    for name in list(findings)[30:]:
        jump = warning("has jumped", f"schemes/{name}/members.csv", column="salary", rows=(7,), values=("PRIVATE",))
        findings[name].append(jump)
    assert summary(findings, [warning("the totals are stale", None)]) == [
        "warning: the totals are stale",
        "    remedy: Look into it.",
        "warning: schemes/s30/members.csv: In one row, the salary has jumped. "
        "[and 9 more like it; 10 schemes, 2 months]",
        "    remedy: Look into it.",
        "warning: market/rpi.csv: the rpi is carried forward [40 schemes, 2 months]",
        "    remedy: Look into it.",
        "warning: schemes/s0/scheme.toml: a default affects 0 members [and 39 more like it; 40 schemes, 2 months]",
        "note: schemes/s0/members.csv, row 2: the member has died [and 39 more like it; 40 schemes, 2 months]",
        "52 warnings and 40 notes. For the detail: `COMMAND`",
    ]


def test_kinds_that_do_not_fit_are_counted_and_notes_give_way():
    findings = [warning("a note", "a.csv", severity="note")] + [
        warning(letter, "a.csv") for letter in "bcdefghijklmnop"
    ]
    lines = summary({"one": findings + [warning(letter, "a.csv", severity="note") for letter in "klmnopq"]})
    headings = [line.partition(" [")[0] for line in lines if "remedy" not in line]
    assert headings == [
        *(f"warning: a.csv: {letter}" for letter in "bcdefghijklm"),
        "... and 3 more kinds of warning",
        "note: a.csv: a note",
        *(f"note: a.csv: {letter}" for letter in "klm"),
        "... and 4 more kinds of note",
        "15 warnings and 8 notes. For the detail: `COMMAND`",
    ]


def test_warnings_that_differ_only_in_a_key_or_an_amount_are_one_kind():
    unset = [warning(f"bases.{name}.discount is not set, so 8.5% is used", "a.toml") for name in "abcdefghijklmno"]
    lines = summary({"one": [*unset, warning("the buy-in is in doubt", "a.toml")]})
    assert "and 14 more like it" in lines[0] and "the buy-in is in doubt" in lines[1]


def test_a_few_warnings_are_given_whole_and_errors_are_left_to_be_printed_in_full():
    findings = [warning("is odd", "a.csv"), Finding("is wrong", "Mend it.")]
    assert summary({"one": findings}) == [
        "warning: a.csv: is odd [one, 2 months]",
        "    remedy: Look into it.",
        "1 warning. For the detail: `COMMAND`",
    ]
    assert summary({"one": findings[1:]}) == []


def test_a_stored_finding_and_the_same_one_made_afresh_count_once():
    fresh = warning("is odd", "a.csv", rows=(2,), values=("9",), members=("A1",))
    record = ValuationRecord("one", MONTHS[0], True, "", None, None, [fresh.to_store()])
    (found,) = occurrences([], [record, replace(record, date=MONTHS[1], findings=[fresh])])
    assert found.months == set(MONTHS)


def test_the_command_that_a_run_names_shows_every_warning_and_values_nothing(firm):
    edit(firm.settings, "real_salary_growth = 0.01", "real_salary_growth = 0.1")
    second_scheme = firm.copy_scheme("two", SCHEME)
    unread = [second_scheme / f"Cash Flows {year}.csv" for year in range(2010, 2022)]
    for path in unread:
        path.write_text("")
    run = firm.run("2021-12", "2022-01")
    assert run.out.startswith("Published 2 schemes for 2 months, with 4 valuations new or changed.")
    assert run.err.count("is not read") == 1 and "and 11 more like it" in run.err
    totals, command = re.fullmatch(r"(.*)\. For the detail: `fundline (.*)`", run.err.splitlines()[-1]).groups()

    firm.lose_files()
    (firm.root / "fundline.toml").write_text('name = "Invented Firm"')
    detail = fundline(*shlex.split(command))
    assert (detail.status, detail.err) == (0, "")
    assert all(f"schemes/two/{path.name}: is not read" in detail.out for path in unread) and "write 0.001" in detail.out
    assert detail.out.splitlines()[-1] == f"{totals} for 2021-12 to 2022-01."

    (margin,) = [row for row in fundline(*shlex.split(command), "--json").json if "10% a year" in row["problem"]]
    assert (margin["schemes"], margin["months"]) == (["one"], ["2021-12-31", "2022-01-31"])
    assert "10% a year" not in firm("warnings", "--scheme", "two").out
    assert "Nothing has been run for 2022-06." in firm("warnings", "--month", "2022-06").out
    assert firm("warnings", "--from", "2022-02", "--to", "2022-01").status == 2


def test_a_warning_that_has_been_mended_is_not_shown_after_the_next_run(firm):
    (firm.scheme / "cash_flow.csv").write_text("")
    firm.run("2021-12")
    assert "is not read" in firm("warnings").out
    (firm.scheme / "cash_flow.csv").unlink()
    firm.run("2021-12")
    assert "is not read" not in firm("warnings").out
