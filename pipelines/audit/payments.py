"""Adds to a figure's trace the payments and discount factors behind each published liability in it.

The trace is a tree of entries, each of which lists its "inputs". The payments go beside a liability's inputs, and not
among them, since they are a second way to the same number.
"""

from fundline.models.liabilities.payment_schedule import DatedAmounts
from fundline.pipelines.audit.trace import FoundFigure
from fundline.pipelines.store.nodes import Nodes, Row
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.payments import StoredPayments
from fundline.reports.payments import LiabilityPayments


def add_payments(tree: Row, store: Store, found: FoundFigure) -> list[LiabilityPayments]:
    """Gives "payments" to a liability that is the figure traced or one of its direct inputs, and returns those added.

    A liability that lies deeper, or a part of one that is the figure traced, gets "payments_in" instead. That is the id
    whose trace has the payments.
    """
    if found.study or found.is_daily or found.comparisons:
        return []
    stored = StoredPayments(store, found.place)
    whole = stored.whole_of(tree["id"])
    if whole:
        tree["payments_in"] = whole

    added = []
    queue = [(tree, 0)]
    for entry, level in queue:  # the queue grows as it is read
        queue += [(below, level + 1) for below in entry["inputs"]]
        if entry["id"] not in stored or entry.get("repeated") or entry.get("cut"):
            continue
        if level > 1:
            entry["payments_in"] = entry["id"]
        else:
            payments = stored.of(entry["id"], Nodes(store, [found.place]))
            entry["payments"] = _as_json(payments)
            added.append(payments)
    return added


def _as_json(payments: LiabilityPayments) -> Row:
    schedule = payments.schedule
    pre_retirement = None
    if schedule.by_start:
        pre_retirement = {
            "years": [year._asdict() for year in schedule.by_start],
            "dates": _dated(schedule.values_on_starting),
            "monthly_rates": schedule.pre_retirement.rates.tolist(),
        }
    return {
        "years": [year._asdict() for year in schedule.by_year],
        "dates": _dated(schedule.payments),
        "monthly_rates": schedule.discount.rates.tolist(),
        "pre_retirement": pre_retirement,
        "discounted_payments": schedule.discounted_payments,
        "pre_retirement_adjustment": schedule.pre_retirement_adjustment,
        "expense_loading": schedule.expense_loading,
        "mva": schedule.mva,
        "reserves": [{key: reserve[key] for key in ("id", "part", "value")} for reserve in payments.reserves],
        "recomputed": payments.recomputed,
    }


def _dated(amounts: DatedAmounts) -> Row:
    return {"months": amounts.months.tolist(), "amounts": amounts.amounts.tolist()}
