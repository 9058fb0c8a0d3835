"""Reconciles a membership extract with the one before it: counts who has moved, and queries unlikely changes.

The two extracts are matched by member id, into one row for each member of either. A column such as `status` is from the
new extract, and `status_before` from the earlier one. `fate` is "died" or "exited" (as by a transfer or a
refund) for a member whom the new extract marks so, and is otherwise null. A member who has gone because the whole
pension was due to stop, as a child's does, has also "exited".

Rows with a head count stand for groups, whose members cannot be followed. Only the totals are then compared.

A *measurement* is a number that is worked out for checking, such as a salary's growth, and a `Limit` bounds it. A
`judge` is the function that compares measurements with limits. Users waive a limit by its measurement's name, so those
names must not change.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from fundline.checks.findings import Finding, with_rows
from fundline.checks.member_ages import has_stopped
from fundline.checks.member_rules import is_in_section
from fundline.checks.plausibility import Judge, Limit, breaches, implausible_rows
from fundline.models.liabilities.benefits import Benefits
from fundline.models.liabilities.optional_columns import has_values, optional_column

_IN_PAYMENT = ["pensioner", "dependant"]
_NOT_YET_RETIRED = ["active", "deferred"]

_STATUS = pl.col("status")
_STATUS_BEFORE = pl.col("status_before")
_FATE = pl.col("fate")
_WAS_IN_PAYMENT = _STATUS_BEFORE.is_in(_IN_PAYMENT)
_WAS_NOT_YET_RETIRED = _STATUS_BEFORE.is_in(_NOT_YET_RETIRED)
# `row` is the member's row number in the new extract, and `row_before` is the number in the earlier extract.
_IS_NEW = pl.col("row_before").is_null()
_IS_GONE = _STATUS.is_null() & pl.col("row").is_null()

# Each kind of movement that is counted, and the members who have made it.
MOVEMENTS = {
    "joined": _IS_NEW & (_STATUS == "active"),
    "new_dependants": (_IS_NEW | (_STATUS_BEFORE != "dependant")) & (_STATUS == "dependant"),
    "appeared": _IS_NEW & _STATUS.is_in(["deferred", "pensioner"]),
    "left": (_STATUS_BEFORE == "active") & (_STATUS == "deferred"),
    "retired": _WAS_NOT_YET_RETIRED & (_STATUS == "pensioner"),
    # A pension in payment that stops with no reason given is taken to have ended in death.
    "died": _IS_GONE & ((_FATE == "died") | (_FATE.is_null() & _WAS_IN_PAYMENT)),
    "exited": _IS_GONE & (_FATE == "exited"),
    "vanished": _IS_GONE & _FATE.is_null() & _WAS_NOT_YET_RETIRED,
}

_CONFIRM = "Confirm it with the administrator."
_DIFFERS = "differs from the last extract"
_FEWEST_TO_COMPARE_IDS = 10  # members in each extract; with fewer, the ids may all differ by ordinary turnover
_FEWEST_TO_JUDGE_DEATHS = 20  # pensions in payment; with fewer, the rate of death is too erratic to test


def _query(measurement: str, column: str, problem: str, *, low: float | None = None, high: float = 0) -> Limit:
    """A warning about one member. True counts as 1, so by default the warning is given for any true measurement."""
    return Limit(measurement, low=low, high=high, severity="warning", problem=problem, remedy=_CONFIRM, column=column)


# `_unlikely_changes_in_members` defines these measurements. "on_retiring" is the new pension over the deferred pension.
# "pension_change" and "salary_change" are the member's ratio of new to old, over the median ratio for that status. So
# if the median pensioner's pension has risen by 4%, a pension that has risen by 35% measures 1.35 / 1.04 = 1.30.
_MEMBER_LIMITS = (
    Limit(
        "impossible_status",
        high=0,
        severity="error",
        problem="cannot follow the status in the last extract",
        remedy=_CONFIRM,
        column="status",
    ),
    _query("rejoined", "status", "was deferred in the last extract"),
    _query("appeared", "status", "was not in the last extract, and is not a new active"),
    _query("changed_birth", "date_of_birth", _DIFFERS),
    _query("changed_joining", "date_joined", _DIFFERS),
    _query("on_retiring", "pension", "is out of line with the deferred pension", low=0.3, high=8),
    _query("changed_sex", "sex", _DIFFERS),
    _query("pension_change", "pension", "has moved out of line with other pensions", low=0.8, high=1.25),
    _query("salary_change", "salary", "has moved out of line with other salaries", low=0.6, high=1.6),
)


def _warning(check: str, problem: str, remedy: str) -> Finding:
    return Finding(problem, remedy, severity="warning", kind="plausibility", check=check)


_ASK = "Ask the administrator what became of them."
_VANISHED = _warning("vanished", "is missing from {extract}, and nothing says why", _ASK)
_PRESUMED_DEAD = _warning("presumed_dead", "is missing from {extract}, and is treated as having died", _ASK)
_OTHER_IDS = _warning(
    "other_ids",
    "hardly any id is in the last extract too, so the two are not reconciled",
    "Check whether the ids have changed, or lost their leading zeros.",
)
_GROUPED = Finding(
    "this extract or the last has rows that stand for groups, so only their totals are compared, "
    "and no movements are counted",
    "None is needed.",
    severity="note",
    kind="plausibility",
)
_TOTAL_PENSION = pl.sum_horizontal(0.0, pl.col("^pension_.*$").exclude("pension_ends"))


@dataclass(frozen=True)
class Reconciliation:
    """The result of comparing two extracts."""

    # The number of members "before", and the count of each of MOVEMENTS. It is empty if the extracts could not be
    # matched.
    movements: dict[str, int]
    # A finding about members who have gone names the earlier extract's file. The caller names the new file in the rest.
    findings: list[Finding]


def without_stopped_pensions(before: pl.DataFrame, benefits: Benefits, dated: date, later_date: date) -> pl.DataFrame:
    """The extract of the date `dated`, with nil for each pension that is due to stop by the later extract's date.

    Pass the result to `reconcile`, so that the end of a child's pension or a bridging pension is not queried. The
    column `has_ended` is added, which is true for a member who had a pension and is due to have none.
    """
    remaining = before.with_columns(had_pension=_TOTAL_PENSION > 0)
    for section in benefits.sections:
        for tranche in section.tranches:
            if tranche.column in before:
                stops = is_in_section(section) & has_stopped(before, section, tranche, dated, later_date)
                remaining = remaining.with_columns(pl.col(tranche.column) * ~stops)
    return remaining.with_columns(has_ended=pl.col("had_pension") & (_TOTAL_PENSION == 0)).drop("had_pension")


def reconcile(
    before: pl.DataFrame,
    now: pl.DataFrame,
    years: float,
    fates: Mapping[str, Collection[str]],
    earlier_file: str,
    judge: Judge,
    later_extract: str = "the next extract",
) -> Reconciliation:
    """Compares the extract `now` with the one taken `years` before it, whose file is named `earlier_file`.

    `fates` has the ids that the new extract marks as "died", and those that it marks as "exited".
    `later_extract` is what a warning calls the new extract.
    """
    if _has_groups(before) or _has_groups(now):
        return Reconciliation(
            movements={}, findings=[_GROUPED, *_unlikely_changes_in_groups(before, now, years, judge)]
        )

    members_before = _comparable_columns(before)
    members_now = _comparable_columns(now)
    matched = members_now.join(members_before, on="member_id", how="full", suffix="_before", coalesce=True)
    matched = matched.sort("row", "row_before").with_columns(fate=_fate(fates))

    smaller_count = min(len(members_before), len(members_now))
    # A member of both extracts has only one row in `matched`: extracts of 100 and 95 that give 105 rows share 90.
    count_in_both = len(members_before) + len(members_now) - len(matched)
    if smaller_count >= _FEWEST_TO_COMPARE_IDS and count_in_both < smaller_count / 10:
        return Reconciliation(movements={}, findings=[_OTHER_IDS])

    counts = {name: has_moved.sum() for name, has_moved in MOVEMENTS.items()}
    movements = matched.select(**counts).row(0, named=True)
    findings = [
        *_unlikely_changes_in_members(matched, judge),
        *_unlikely_changes_in_totals(matched, movements["died"], years, judge),
        *_unexplained_departures(matched, earlier_file, later_extract),
    ]
    return Reconciliation(movements={"before": len(members_before), **movements}, findings=findings)


def _comparable_columns(extract: pl.DataFrame) -> pl.DataFrame:
    """One row for each member id, with the tranches added up into one `pension`."""
    members = extract.drop_nulls("member_id").unique("member_id", keep="first")
    return members.select(
        "member_id",
        "row",
        "status",
        "sex",
        "date_of_birth",
        "date_joined",
        "salary",
        pension=_TOTAL_PENSION.round(2),  # to the penny, since a finding quotes it
        has_ended=optional_column(members, "has_ended", pl.Boolean),
    )


def _fate(fates: Mapping[str, Collection[str]]) -> pl.Expr:
    """The first fate under which a member's id is listed. Otherwise it is null, unless the pension has ended."""
    by_fate = [pl.when(pl.col("member_id").is_in(list(ids))).then(pl.lit(fate)) for fate, ids in fates.items()]
    return pl.coalesce(*by_fate, pl.when(_IS_GONE & pl.col("has_ended_before")).then(pl.lit("exited")))


def _ratio_to_before(amount: str, *, of: pl.Expr) -> pl.Expr:
    """An amount now divided by the amount before, for the members for whom `of` is true and who had some before."""
    amount_before = pl.col(f"{amount}_before")
    return pl.when(of & (amount_before > 0)).then(pl.col(amount) / amount_before)


# Growth is measured only for members whose status has not changed.
_PENSION_GROWTH = _ratio_to_before("pension", of=(_STATUS == _STATUS_BEFORE) & (_STATUS != "active"))
_SALARY_GROWTH = _ratio_to_before("salary", of=(_STATUS == _STATUS_BEFORE) & (_STATUS == "active"))


def _unlikely_changes_in_members(matched: pl.DataFrame, judge: Judge) -> list[Finding]:
    """The findings about single members, such as a date of birth that has changed."""

    def has_changed(column: str) -> pl.Expr:
        return pl.col(column) != pl.col(f"{column}_before")

    # A spouse often takes over the member's id, so a new dependant may rightly have another sex and date of birth.
    # Every member counts as the same person, except one who has become a dependant since the earlier extract.
    is_same_person = (_STATUS != "dependant") | (_STATUS_BEFORE == "dependant")
    came_out_of_payment = _WAS_IN_PAYMENT & _STATUS.is_in(_NOT_YET_RETIRED)
    dependant_became_pensioner = (_STATUS_BEFORE == "dependant") & (_STATUS == "pensioner")
    retired_from_deferment = (_STATUS_BEFORE == "deferred") & (_STATUS == "pensioner")
    measured = matched.lazy().with_columns(
        impossible_status=came_out_of_payment | dependant_became_pensioner,
        rejoined=(_STATUS_BEFORE == "deferred") & (_STATUS == "active"),
        appeared=MOVEMENTS["appeared"],
        changed_birth=is_same_person & has_changed("date_of_birth"),
        changed_joining=(_STATUS == "active") & has_changed("date_joined"),
        on_retiring=_ratio_to_before("pension", of=retired_from_deferment),
        changed_sex=is_same_person & has_changed("sex"),
        pension_change=_PENSION_GROWTH / _PENSION_GROWTH.median().over("status"),
        salary_change=_SALARY_GROWTH / _SALARY_GROWTH.median().over("status"),
    )

    # A finding quotes both values, as in "active, from pensioner", or the new one alone if there was none before.
    quoted = {}
    for column in ("status", "sex", "date_of_birth", "date_joined", "salary", "pension"):
        both_values = pl.format("{}, from {}", column, f"{column}_before")
        quoted[column] = both_values.fill_null(pl.col(column).cast(pl.String))
    return implausible_rows(measured.with_columns(**quoted), _MEMBER_LIMITS, judge)


def _unlikely_changes_in_totals(matched: pl.DataFrame, deaths: int, years: float, judge: Judge) -> Iterator[Finding]:
    """Generates the findings about the membership as a whole.

    Each measurement is a ratio to the earlier extract. "deaths" is all deaths over the pensions that were in payment.
    """
    members_accounted_for = pl.col("row").count() + _FATE.count()  # those listed now, and those known to have gone
    payroll = pl.col("salary").filter(_STATUS == "active").sum()
    payroll_before = pl.col("salary_before").filter(_STATUS_BEFORE == "active").sum()
    in_payment_before = _WAS_IN_PAYMENT.sum()
    ratios = matched.select(
        headcount=members_accounted_for / pl.col("row_before").count(),
        pensions=_PENSION_GROWTH.filter(_STATUS != "deferred").median(),
        deferred_pensions=_PENSION_GROWTH.filter(_STATUS == "deferred").median(),
        salaries=_SALARY_GROWTH.median(),
        payroll=pl.when(payroll_before > 0).then(payroll / payroll_before),
        deaths=pl.when(in_payment_before >= _FEWEST_TO_JUDGE_DEATHS).then(deaths / in_payment_before),
    )
    yield from _ratios_out_of_limits(ratios, _limits_on_totals(years), judge)


def _has_groups(extract: pl.DataFrame) -> bool:
    return has_values(extract, "head_count") and (extract["head_count"] != 1).any()


def _unlikely_changes_in_groups(
    before: pl.DataFrame, now: pl.DataFrame, years: float, judge: Judge
) -> Iterator[Finding]:
    """Generates the findings about the totals of two extracts whose members cannot be matched.

    Mean amounts stand in for each member's change. They also move as the membership changes, so they are held only to
    the wide limits that are errors.
    """
    totals_before = _totals(before)
    totals_now = _totals(now)
    ratios = {}
    for name, total_before in totals_before.items():
        total_now = totals_now[name]
        ratios[name] = total_now / total_before if total_now and total_before else None
    limits = [
        limit
        for limit in _limits_on_totals(years)
        if limit.measurement in ("headcount", "payroll") or limit.severity == "error"
    ]
    return _ratios_out_of_limits(pl.DataFrame([ratios]).cast(pl.Float64), limits, judge)


def _totals(extract: pl.DataFrame) -> dict[str, float | None]:
    """An extract's number of members, its payroll, and its mean amounts, under the names of their limits."""
    head_count = optional_column(extract, "head_count").fill_null(1)

    def mean(amount: pl.Expr, statuses: list[str]) -> pl.Expr:
        counted = head_count * (_STATUS.is_in(statuses) & (amount > 0))
        return ((amount * counted).sum() / counted.sum()).fill_nan(None)

    totals = extract.select(
        headcount=head_count.sum(),
        payroll=(pl.col("salary") * head_count).filter(_STATUS == "active").sum(),
        pensions=mean(_TOTAL_PENSION, _IN_PAYMENT),
        deferred_pensions=mean(_TOTAL_PENSION, ["deferred"]),
        salaries=mean(pl.col("salary"), ["active"]),
    )
    return totals.row(0, named=True)


def _ratios_out_of_limits(ratios: pl.DataFrame, limits: list[Limit], judge: Judge) -> Iterator[Finding]:
    for limit, row in breaches(ratios, limits, judge):
        ratio = row[limit.measurement][0]
        yield replace(limit.finding(), values=(f"a ratio of {ratio:.3g}",))


def _limits_on_totals(years: float) -> list[Limit]:
    """The limits on the whole membership's ratios, which widen with the years between the extracts.

    The headcount, for example, gives a warning below 0.9 of the earlier count after one year, and below 0.9 ^ 3 = 0.73
    after three. It gives an error below 0.5 after one year, and below 0.5 * 0.95 ^ 2 = 0.45 after three.
    """
    years = max(years, 1)  # extracts that are less than a year apart are allowed a whole year's change
    check_complete = "Check that the extract is complete."
    check_units = "Check that both extracts give yearly amounts, in the same units."
    limits = [
        Limit(
            "headcount",
            low=0.5 * 0.95 ** (years - 1),
            severity="error",
            problem="has about half the last extract's members, or fewer",
            remedy=check_complete,
        ),
        Limit(
            "headcount",
            low=0.9**years,
            severity="warning",
            problem="the membership has fallen by over a tenth a year",
            remedy=check_complete,
        ),
        Limit(
            "deaths",
            high=0.15 * years,
            severity="warning",
            problem="over 15% a year of the pensions in payment have stopped",
            remedy=check_complete,
        ),
        Limit(
            "payroll",
            low=0.75**years,
            high=1.3**years,
            severity="warning",
            problem="the payroll has moved outside -25% to +30% a year",
            remedy=_CONFIRM,
        ),
    ]
    for measurement in ("pensions", "deferred_pensions", "salaries"):
        amounts = measurement.replace("_", " ")
        limits += [
            Limit(
                measurement,
                low=0.3,
                high=3 * 1.1**years,
                severity="error",
                problem=f"{amounts} have risen or fallen threefold since the last extract",
                remedy=check_units,
            ),
            Limit(
                measurement,
                low=0.99,
                high=1.15**years,
                severity="warning",
                problem=f"{amounts} have fallen, or risen by over 15% a year",
                remedy=_CONFIRM,
            ),
        ]
    return limits


def _unexplained_departures(matched: pl.DataFrame, earlier_file: str, later_extract: str) -> Iterator[Finding]:
    """Generates warnings about members who have gone with no reason given, citing their rows in the earlier file."""
    departed = matched.filter(_IS_GONE & _FATE.is_null()).with_columns(row="row_before")
    for finding, had_status in ((_VANISHED, _WAS_NOT_YET_RETIRED), (_PRESUMED_DEAD, _WAS_IN_PAYMENT)):
        rows = departed.filter(had_status)
        if not rows.is_empty():
            problem = finding.problem.format(extract=later_extract)
            yield with_rows(replace(finding, problem=problem, file=earlier_file), rows, "status_before")
