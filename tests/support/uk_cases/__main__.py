"""Runs the comparison by hand. The package's docstring has examples."""

import argparse
import tempfile
from pathlib import Path

import tomli_w

from fundline.pipelines import api
from support.uk_cases.comparison import FOR_A_MEMBER, compare, describe
from support.uk_cases.extract import members_of
from support.uk_cases.rules import random_rules, scheme_with


def run(folder, names, seed, member):
    scheme = scheme_with(names, seed)
    members = members_of(scheme, seed)
    return scheme, compare(folder, scheme, members if member is None else [members[member]])


def shrunk(folder, names, seed, member):
    """Drops each rule without which the member's value, or cost of accrual, still differs."""
    names = scheme_with(names, seed).rules
    for name in reversed(names):
        fewer = [each for each in names if each != name]
        _, comparison = run(folder, fewer, seed, member)
        if abs(comparison.total) > FOR_A_MEMBER or comparison.accrual_differs():
            names = fewer
    return names


def report(folder, seed, options):
    """Prints one seed's differences, and returns whether they are within the limits."""
    names = random_rules(seed) if options.rules is None else options.rules.split(",")
    names += ["ppf"] * options.ppf
    if options.shrink:
        names = shrunk(folder, names, seed, options.member)
    try:
        scheme, comparison = run(folder, names, seed, options.member)
    except api.Refusal as refusal:
        print(f"Seed {seed} is refused:", *(finding.message() for finding in refusal.findings))
        return False
    rows = comparison.by_member()
    largest = rows[0][0] if rows else 0
    differences = f"{comparison.total:+.3%} in total, {largest:+.3%} for a member, {comparison.accrual:+.3%} in accrual"
    print(f"Seed {seed} at {scheme.at}: {differences}.", flush=True)
    if options.show or options.shrink:
        print(",".join(scheme.rules), scheme.basis, tomli_w.dumps(scheme.settings()), sep="\n")
    for row in rows:
        if options.show or options.shrink or abs(row[0]) > FOR_A_MEMBER:
            print("   ", describe(*row))
    if options.show or options.shrink or comparison.accrual_differs():
        print("   ", comparison.describe_accrual())
    return not comparison.faults()


def main():
    parser = argparse.ArgumentParser(prog="python -m support.uk_cases")
    parser.add_argument("seed", type=int)
    parser.add_argument("stop", type=int, nargs="?", help="run every seed up to this one, and not including it")
    parser.add_argument("--rules", help="the rules to use in place of each seed's own, with commas between")
    parser.add_argument("--ppf", action="store_true", help="value PPF-level benefits")
    parser.add_argument("--member", type=int, help="value only the member with this id")
    parser.add_argument("--shrink", action="store_true", help="with --member, drop each rule that is not to blame")
    parser.add_argument("--show", action="store_true", help="print the settings and every member")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        seeds = range(options.seed, options.stop or options.seed + 1)
        failed = [seed for seed in seeds if not report(Path(folder), seed, options)]
    print(f"Seeds outside the limits: {failed or 'none'}")
    return bool(failed)


if __name__ == "__main__":
    raise SystemExit(main())
