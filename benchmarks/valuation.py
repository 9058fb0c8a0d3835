"""Times Fundline's valuation against other ways of doing it, its peers. `make benchmark` runs it.

The valuation is the one in `job.py`, and the peers are in `peers/`. Each is timed in a process of its own, by
`contestant.py`. The benchmark stops unless their answers agree with Fundline's.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks import job
from benchmarks.contestant import WARM_UP_CSV
from benchmarks.timing import SECONDS, Ratio, print_ratios

GROUPED_PEER = "grouped_numpy"  # Fundline aims to be as fast as this one, checks and all
# The other peers project each member. Without its checks, Fundline aims to be this many times faster than they are.
UNCHECKED_AIMS = {"numpy": 50, "heavylight": 100, "gaspatchio": 100}
PEERS = [GROUPED_PEER, *UNCHECKED_AIMS]
# The largest relative differences allowed. Fundline values members at whole ages, and interpolates between them.
# Uniform deaths bend an annuity between birthdays, the more so as mortality rises, so the oldest differ most.
AGREEMENT = {"total": 0.001, "year": 0.001, "member under 90": 0.001, "older member": 0.01}
_WARM_UP_MEMBERS = 1000


def write_firm(folder: Path, scheme_id: str) -> Path:
    """Writes a firm whose only scheme is the one in `job.py`, with no members yet. Returns the scheme's folder."""
    scheme_folder = folder / "schemes" / scheme_id
    (scheme_folder / "members").mkdir(parents=True)
    (folder / "fundline.toml").write_text('name = "Invented"')
    write_scheme(scheme_folder)
    return scheme_folder


def write_scheme(folder: Path) -> None:
    """Writes the job's scheme.toml and mortality tables. The basis "second" discounts at 1% less than "first"."""
    for name, qx in (("men", job.MALE_QX), ("women", job.FEMALE_QX)):
        pl.DataFrame({"age": range(len(qx)), "qx": qx}).write_csv(folder / f"{name}.csv")
    tranches = "\n".join(
        f'tranches.{name}.revaluation = {{ index = "rpi", cap = {revaluation_cap} }}\n'
        f'tranches.{name}.increase = {{ index = "rpi", floor = {increase_floor}, cap = {increase_cap} }}'
        for name, (revaluation_cap, increase_floor, increase_cap) in job.TRANCHES.items()
    )
    growth = f"inflation = {job.INFLATION}, salary_growth = {job.SALARY_GROWTH}"
    (folder / "scheme.toml").write_text(f"""\
name = "Invented"
mortality = {{ male.table = "men.csv", female.table = "women.csv" }}
demographics = {{ proportion_married = {job.PROPORTION_MARRIED}, husband_older_by = {job.HUSBAND_OLDER_BY} }}
bases.first = {{ method = "stated", discount = {job.DISCOUNT}, {growth} }}
bases.second = {{ method = "stated", discount = {job.DISCOUNT - 0.01}, {growth} }}
[benefits]
retirement_age = {job.RETIREMENT_AGE}
accrual = {job.ACCRUAL}
accruing_tranche = "{job.ACCRUING_TRANCHE}"
spouse_fraction = {job.SPOUSE_FRACTION}
{tranches}
""")


def run_contestant(
    name: str, folder: Path, repeat_for: float = SECONDS, python: str = sys.executable
) -> dict[str, float]:
    """Times Fundline or a peer in a new process, and returns the measurements that `contestant.py` prints."""
    print(f"Timing {name}", file=sys.stderr)
    command = [python, "-m", "benchmarks.contestant", name, folder, f"--seconds={repeat_for}"]
    output = subprocess.check_output(command, text=True)
    return json.loads(output.splitlines()[-1])  # a peer may print lines of its own first


def differences(folder: Path, peer: str) -> dict[str, float]:
    """Returns the relative differences between Fundline's saved answer and a peer's, by the names in AGREEMENT.

    Those for members are for the member who differs most. That for the year is the largest difference in any year's
    payments, as a share of the largest year's payments.
    """
    ours = job.Answer(**np.load(folder / "fundline.npz"))
    theirs = job.Answer(**np.load(folder / f"{peer}.npz"))
    by_member = np.abs(ours.member_values / theirs.member_values - 1)
    ninety_years_ago = job.VALUATION_DATE.replace(year=job.VALUATION_DATE.year - 90)
    is_older = (pl.read_parquet(folder / "members.parquet")["date_of_birth"] <= ninety_years_ago).to_numpy()

    years = max(len(ours.payments), len(theirs.payments))
    our_payments = np.pad(ours.payments, (0, years - len(ours.payments)))
    their_payments = np.pad(theirs.payments, (0, years - len(theirs.payments)))
    return {
        "total": abs(ours.member_values.sum() / theirs.member_values.sum() - 1),
        "member under 90": by_member[~is_older].max(initial=0),
        "older member": by_member[is_older].max(initial=0),
        "year": np.abs(our_payments - their_payments).max() / their_payments.max(),
    }


def stop_unless_agreed(folder: Path, peer: str) -> None:
    """Prints how far a peer's answer is from Fundline's, and ends the benchmark if that is too far."""
    gaps = differences(folder, peer)
    print(f"{peer} differs by", ", ".join(f"{gap:.3%} ({name})" for name, gap in gaps.items()))
    if not all(gaps[name] <= limit for name, limit in AGREEMENT.items()):
        sys.exit(f"Fundline and {peer} disagree, so their times are not compared.")


def ratios_from_memory(folder: Path, options: argparse.Namespace) -> list[Ratio]:
    """Times Fundline and each peer on members who are already in memory."""
    job.invent_members(options.members).write_parquet(folder / "members.parquet")
    ours = run_contestant("fundline", folder, options.seconds)
    checked, unchecked = [], []
    for peer in options.peers:
        theirs = run_contestant(peer, folder, options.seconds, options.peers_python)
        stop_unless_agreed(folder, peer)
        aim = "at least 1" if peer == GROUPED_PEER else ""
        checked.append(Ratio(f"{peer} over Fundline", theirs["job"], ours["job"], aim))
        aim = f"at least {UNCHECKED_AIMS[peer]}" if peer in UNCHECKED_AIMS else ""
        unchecked.append(Ratio(f"Unchecked: {peer} over Fundline", theirs["job"], ours["job, unchecked"], aim))
    return [
        *checked,
        Ratio("Another basis over the totals", ours["another basis"], ours["totals"], "under 0.05"),
        *unchecked,
        Ratio("Unchecked: Fundline over one pass", ours["job, unchecked"], ours["one pass"], "at most 20"),
        Ratio(
            "Unchecked: another basis over the totals", ours["another basis"], ours["totals, unchecked"], "under 0.05"
        ),
    ]


def growth_from_csv(folder: Path, members: int) -> tuple[Ratio, float]:
    """Returns Fundline's time from a CSV file for ten times `members` over that for `members`, and its peak bytes."""
    job.invent_members(_WARM_UP_MEMBERS).write_csv(folder / WARM_UP_CSV)
    job.invent_members(members).write_csv(folder / "one.csv")
    job.invent_members(10 * members).write_csv(folder / "ten.csv")
    smaller = run_contestant("one.csv", folder)
    larger = run_contestant("ten.csv", folder)
    return Ratio("From CSV: ten times the members", larger["job"], smaller["job"], "at most 12"), larger["peak"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=1_000_000)
    parser.add_argument("--peers-python", default=sys.executable, help="a Python that has the peers installed")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS, help="the peers to compare with")
    parser.add_argument("--seconds", type=float, default=SECONDS, help="for how long each job is repeated")
    options = parser.parse_args()

    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        write_scheme(folder)
        ratios = ratios_from_memory(folder, options)
        growth, peak = growth_from_csv(folder, options.members)
    print_ratios(f"{options.members:,} members", [*ratios, growth])
    print(f"Peak memory for ten times the members: {peak / 1e9:.1f} GB (aim: within 8)")


if __name__ == "__main__":
    main()
