"""PPF-level benefits, as the same member in a scheme whose rules are the PPF's."""

from dataclasses import replace

from support.every_rule.pensions import PensionMember

KEPT_BY_SECTION = ("retirement_age", "payment", "increase_date", "reference_month", "first_increase", "children_until")


def share_paid(member, tranche):
    protected = member.data["status"] == "dependant" or member.data.get("ill_health") == "yes"
    return 1 if protected or tranche.due <= 0 else 0.9


def ppf_tranche(tranche):
    own = tranche.own
    earned = "before_1997" if tranche.gmp else own["earned"]
    rules = {key: own[key] for key in ("cash_multiple", "ends_at_age") if key in own}
    rules["retirement_age"] = tranche.due_age
    if tranche.commuted():
        rules["commutation_factor"] = tranche.setting("commutation_factor")
    rules["revaluation"] = {"index": "cpi", "floor": 0.0, "cap": 0.025 if earned == "after_2009" else 0.05}
    if own.get("revaluation") == {"fixed": 0.0}:
        rules["revaluation"] = {"fixed": 0.0}
    rules["increase"] = {"fixed": 0.0}
    if earned != "before_1997":
        dates = {key: own["increase"][key] for key in ("date", "reference_month") if key in own["increase"]}
        rules["increase"] = {"index": "cpi", "floor": 0.0, "cap": 0.025} | dates
    return rules


def pays_spouses_in_retirement(member):
    return any(tranche.setting("spouse_fraction") for tranche in member.tranches.values())


def pays_spouses_before_retirement(member):
    tranches = member.tranches.values()
    return any(each.spouse_fraction_before_retirement(deferred) for each in tranches for deferred in (False, True))


def compensated(member):
    """The member, with compensation in place of each pension."""
    rules = {key: member.rules[key] for key in KEPT_BY_SECTION if key in member.rules}
    rules["tranches"] = {name: ppf_tranche(tranche) for name, tranche in member.tranches.items()}
    if pays_spouses_in_retirement(member):
        rules["spouse_fraction"] = 0.5
    if pays_spouses_before_retirement(member):
        rules["death_before_retirement"] = {"spouse_fraction": 0.5}
    data = member.data | {"date_left": None, "spouse_fraction": None, "spouse_pension": None}
    if not member.retired:
        data |= {"status": "deferred", "retirement_age": None}
    for name, tranche in member.tranches.items():
        late = 1 if member.retired else float(member.for_lateness(tranche, member.left, 0.0))
        data[f"pension_{name}"] = member.pension_today(tranche) * late * share_paid(member, tranche)
    result = PensionMember(data, rules, replace(member.world, retire_at="due", deferred_retirement={}))
    result.in_retirement = member.in_retirement  # the band of mortality goes by the scheme's pension
    return result
