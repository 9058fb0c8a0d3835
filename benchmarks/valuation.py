"""Fundline against projecting each member, as ratios measured in one run. `make benchmark` runs it."""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks import job
from benchmarks.contestant import SECONDS

PEERS = {"numpy": 50, "heavylight": 100, "gaspatchio": 100}  # how many times faster Fundline aims to be
# Uniform deaths bend an annuity between birthdays, the more so as mortality rises, and whole-age cells do not follow.
AGREEMENT = {"total": 0.001, "year": 0.001, "member under 90": 0.001, "older member": 0.01}


def write_scheme(folder: Path) -> None:
    for name, rates in (("men", job.MEN), ("women", job.WOMEN)):
        pl.DataFrame({"age": range(len(rates)), "qx": rates}).write_csv(folder / f"{name}.csv")
    tranches = "\n".join(
        f'tranches.{name}.revaluation = {{ index = "rpi", cap = {compound} }}\n'
        f'tranches.{name}.increase = {{ index = "rpi", floor = {floor}, cap = {cap} }}'
        for name, (compound, floor, cap) in job.TRANCHES.items()
    )
    growth = f"inflation = {job.INFLATION}, salary_growth = {job.SALARY_GROWTH}"
    (folder / "scheme.toml").write_text(f"""\
name = "Invented"
mortality = {{ male.table = "men.csv", female.table = "women.csv" }}
demographics = {{ proportion_married = {job.MARRIED}, husband_older_by = {job.AGE_GAP} }}
bases.first = {{ method = "stated", discount = {job.DISCOUNT}, {growth} }}
bases.second = {{ method = "stated", discount = {job.DISCOUNT - 0.01}, {growth} }}
[benefits]
retirement_age = {job.RETIREMENT_AGE}
accrual = {job.ACCRUAL}
accruing_tranche = "{job.ACCRUING}"
spouse_fraction = {job.SPOUSE_FRACTION}
{tranches}
""")


def run(name: str, folder: Path, python: str = sys.executable, seconds: float = SECONDS) -> dict[str, float]:
    print(f"Timing {name}", file=sys.stderr)
    output = subprocess.check_output(
        [python, "-m", "benchmarks.contestant", name, folder, f"--seconds={seconds}"], text=True
    )
    return json.loads(output.splitlines()[-1])


def differences(folder: Path, peer: str) -> dict[str, float]:
    """In total, for the worst member, and for the worst year as a share of the largest."""
    (values, flows), (theirs, their_flows) = (np.load(folder / f"{name}.npz").values() for name in ("fundline", peer))
    old = (pl.read_parquet(folder / "members.parquet")["date_of_birth"] <= job.AT.replace(job.AT.year - 90)).to_numpy()
    years = max(len(flows), len(their_flows))
    flows, their_flows = (np.pad(each, (0, years - len(each))) for each in (flows, their_flows))
    return {
        "total": abs(values.sum() / theirs.sum() - 1),
        "member under 90": np.abs(values / theirs - 1)[~old].max(),
        "older member": np.abs(values / theirs - 1)[old].max(),
        "year": np.abs(flows - their_flows).max() / their_flows.max(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=1_000_000)
    parser.add_argument("--peers-python", default=sys.executable, help="a Python that has the peers installed")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS), help="the peers to compare with")
    parser.add_argument("--seconds", type=float, default=SECONDS, help="for how long each job is repeated")
    options = parser.parse_args()
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_scheme(folder)
        job.invent_members(options.members).write_parquet(folder / "members.parquet")
        ours = run("fundline", folder, seconds=options.seconds)
        rows = []
        for peer in options.peers:
            aim = PEERS[peer]
            theirs, apart = run(peer, folder, options.peers_python, options.seconds)["job"], differences(folder, peer)
            print(f"{peer} differs by", ", ".join(f"{size:.3%} ({what})" for what, size in apart.items()))
            if not all(apart[what] <= limit for what, limit in AGREEMENT.items()):
                sys.exit(f"Fundline and {peer} disagree, so their times are not compared.")
            rows.append((f"{peer} over Fundline", theirs, ours["job"], f"at least {aim}"))
            rows.append(("  with Fundline's checks", theirs, ours["job, checked"], ""))
        rows.append(("Fundline over one pass", ours["job"], ours["one pass"], "at most 20"))
        rows.append(("Another basis over the totals", ours["another basis"], ours["totals"], "under 0.05"))
        rows.append(("  with the checks", ours["another basis"], ours["totals, checked"], "under 0.05"))

        for file, count in (("small", 1000), ("one", options.members), ("ten", 10 * options.members)):
            job.invent_members(count).write_csv(folder / f"{file}.csv")
        one, ten = run("one.csv", folder), run("ten.csv", folder)
        rows.append(("From CSV: ten times the members", ten["job"], one["job"], "at most 12"))
    print(f"\n{options.members:,} members{'seconds':>31}{'over':>10}{'ratio':>10}  aim")
    for label, first, second, aim in rows:
        print(f"{label:38}{first:10.4f}{second:10.4f}{first / second:10.3g}  {aim}")
    print(f"Peak memory for ten times the members: {ten['peak'] / 1e9:.1f} GB (aim: within 8)")


if __name__ == "__main__":
    main()
