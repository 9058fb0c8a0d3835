"""An extract against the one before it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import polars as pl

from fundline.checks.findings import Finding, cases
from fundline.checks.plausibility import Judge, Limit, breaches, implausible_rows

_CONFIRM = "Confirm it with the administrator."
_UNITS = "Check that both extracts give yearly amounts, in the same units."
_NOW, _BEFORE = pl.col("status"), pl.col("status_before")
_IN_PAYMENT, _WAITING = ["pensioner", "dependant"], ["active", "deferred"]
_GONE, _NEW = _NOW.is_null() & pl.col("row").is_null(), pl.col("row_before").is_null()

MOVEMENTS = {
    "joined": _NEW & (_NOW == "active"),
    "new_dependants": (_NEW | (_BEFORE != "dependant")) & (_NOW == "dependant"),
    "appeared": _NEW & _NOW.is_in(["deferred", "pensioner"]),
    "left": (_BEFORE == "active") & (_NOW == "deferred"),
    "retired": _BEFORE.is_in(_WAITING) & (_NOW == "pensioner"),
    "died": _GONE & ((pl.col("fate") == "died") | (pl.col("fate").is_null() & _BEFORE.is_in(_IN_PAYMENT))),
    "exited": _GONE & (pl.col("fate") == "exited"),
    "vanished": _GONE & pl.col("fate").is_null() & _BEFORE.is_in(_WAITING),
}
_SAME_PERSON = (_NOW != "dependant") | (_BEFORE == "dependant")  # a spouse often takes over the member's id
_CHANGES = {
    "impossible_status": (_BEFORE.is_in(_IN_PAYMENT) & _NOW.is_in(_WAITING))
    | ((_BEFORE == "dependant") & (_NOW == "pensioner")),
    "rejoined": (_BEFORE == "deferred") & (_NOW == "active"),
    "appeared": MOVEMENTS["appeared"],
    "changed_birth": _SAME_PERSON & (pl.col("date_of_birth") != pl.col("date_of_birth_before")),
    "changed_joining": (_NOW == "active") & (pl.col("date_joined") != pl.col("date_joined_before")),
    "on_retiring": pl.when((_BEFORE == "deferred") & (_NOW == "pensioner") & (pl.col("pension_before") > 0)).then(
        pl.col("pension") / pl.col("pension_before")
    ),
    "changed_sex": _SAME_PERSON & (pl.col("sex") != pl.col("sex_before")),
}
_ROW_LIMITS = (
    Limit("impossible_status", None, 0, "error", "cannot follow the status in the last extract", _CONFIRM, "status"),
    Limit("rejoined", None, 0, "warning", "was deferred in the last extract", _CONFIRM, "status"),
    Limit("appeared", None, 0, "warning", "was not in the last extract, and is not a new active", _CONFIRM, "status"),
    Limit("changed_birth", None, 0, "warning", "differs from the last extract", _CONFIRM, "date_of_birth"),
    Limit("changed_joining", None, 0, "warning", "differs from the last extract", _CONFIRM, "date_joined"),
    Limit("on_retiring", 0.3, 8, "warning", "is out of line with the deferred pension", _CONFIRM, "pension"),
    Limit("changed_sex", None, 0, "warning", "differs from the last extract", _CONFIRM, "sex"),
    Limit("pension_change", 0.8, 1.25, "warning", "has moved out of line with other pensions", _CONFIRM, "pension"),
    Limit("salary_change", 0.6, 1.6, "warning", "has moved out of line with other salaries", _CONFIRM, "salary"),
)
_ASK = "Ask the administrator what became of them."
_VANISHED = Limit("vanished", None, 0, "warning", "is not in the next extract, and nothing says why", _ASK).finding()
_PRESUMED_DEAD = Limit(
    "presumed_dead", None, 0, "warning", "is not in the next extract, so is taken to have died", _ASK
).finding()


@dataclass(frozen=True)
class Reconciliation:
    movements: dict[str, int]
    findings: list[Finding]  # those that name a file are of the earlier one


def reconcile(
    before: pl.DataFrame,
    now: pl.DataFrame,
    years: float,
    fates: Mapping[str, Collection[str]],
    earlier: str,
    judge: Judge,
) -> Reconciliation:
    """`fates` has the ids that the new extract marks as died or exited."""
    pension = pl.sum_horizontal(0.0, "^pension_.*$")
    old, new = (
        each.drop_nulls("member_id")
        .unique("member_id", keep="first")
        .select("member_id", "row", "status", "sex", "date_of_birth", "date_joined", "salary", pension=pension)
        for each in (before, now)
    )
    fate = pl.coalesce(
        pl.lit(None, pl.String),
        *(pl.when(pl.col("member_id").is_in(list(ids))).then(pl.lit(name)) for name, ids in fates.items()),
    )
    both = (
        new.join(old, on="member_id", how="full", suffix="_before", coalesce=True)
        .sort("row", "row_before")
        .with_columns(fate=fate)
    )
    if min(len(old), len(new)) >= 10 and len(old) + len(new) - len(both) < min(len(old), len(new)) / 10:
        problem = "hardly any id is in the last extract too, so the two are not reconciled"
        remedy = "Check whether the ids have changed, or lost their leading zeros."
        return Reconciliation({}, [Limit("other_ids", None, 0, "warning", problem, remedy).finding()])
    growth = {
        name: pl.when(continuing & (pl.col(f"{name}_before") > 0)).then(pl.col(name) / pl.col(f"{name}_before"))
        for name, continuing in (
            ("pension", (_NOW == _BEFORE) & (_NOW != "active")),
            ("salary", (_NOW == _BEFORE) & (_NOW == "active")),
        )
    }
    changes = {f"{name}_change": each / each.median().over("status") for name, each in growth.items()}
    shown = {
        name: pl.format("{}, from {}", name, f"{name}_before").fill_null(pl.col(name).cast(pl.String))
        for name in ("status", "sex", "date_of_birth", "date_joined", "salary", "pension")
    }
    measured = both.lazy().with_columns(**_CHANGES, **changes).with_columns(**shown)
    movements = both.select(**{name: each.sum() for name, each in MOVEMENTS.items()}).row(0, named=True)
    findings = [*implausible_rows(measured, _ROW_LIMITS, judge), *_of_the_whole(both, growth, movements, years, judge)]

    unexplained = both.filter(_GONE & pl.col("fate").is_null()).with_columns(row="row_before")
    for finding, statuses in ((_VANISHED, _WAITING), (_PRESUMED_DEAD, _IN_PAYMENT)):
        if not (rows := unexplained.filter(_BEFORE.is_in(statuses))).is_empty():
            findings.append(cases(replace(finding, file=earlier), rows, "status_before"))
    return Reconciliation({"before": len(old), **movements}, findings)


def _of_the_whole(
    both: pl.DataFrame, growth: Mapping[str, pl.Expr], movements: Mapping[str, int], years: float, judge: Judge
) -> Iterator[Finding]:
    span, stayed = max(years, 1), (pl.col("row").count() + pl.col("fate").count()) / pl.col("row_before").count()
    payroll = [pl.col(f"salary{when}").filter(pl.col(f"status{when}") == "active").sum() for when in ("", "_before")]
    measured = both.select(
        headcount=stayed,
        pensions=growth["pension"].filter(_NOW != "deferred").median(),
        deferred_pensions=growth["pension"].filter(_NOW == "deferred").median(),
        salaries=growth["salary"].median(),
        payroll=pl.when(payroll[1] > 0).then(payroll[0] / payroll[1]),
        deaths=pl.when(_BEFORE.is_in(_IN_PAYMENT).sum() >= 20).then(
            movements["died"] / _BEFORE.is_in(_IN_PAYMENT).sum()
        ),
    )
    cut = "Check that the extract is complete."
    limits = [
        Limit(
            "headcount",
            0.5 * 0.95 ** (span - 1),
            None,
            "error",
            "has about half the last extract's members, or fewer",
            cut,
        ),
        Limit("headcount", 0.9**span, None, "warning", "the membership has fallen by over a tenth a year", cut),
        Limit("deaths", None, 0.15 * span, "warning", "over 15% a year of the pensions in payment have stopped", cut),
        Limit(
            "payroll", 0.75**span, 1.3**span, "warning", "the payroll has moved outside -25% to +30% a year", _CONFIRM
        ),
    ]
    for name in ("pensions", "deferred_pensions", "salaries"):
        what = name.replace("_", " ")
        limits.append(
            Limit(
                name,
                0.3,
                3 * 1.1**span,
                "error",
                f"{what} have risen or fallen threefold since the last extract",
                _UNITS,
            )
        )
        limits.append(
            Limit(name, 0.99, 1.15**span, "warning", f"{what} have fallen, or risen by over 15% a year", _CONFIRM)
        )
    for limit, row in breaches(measured, limits, judge):
        yield replace(limit.finding(), values=(f"a ratio of {row[limit.measurement][0]:.3g}",))
