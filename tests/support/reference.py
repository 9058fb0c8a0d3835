"""A valuation that follows every payment of every member at exact ages. It shares no code with Fundline."""

from datetime import date

AGES = range(20, 121)
MEN = {age: min(1.0, 0.0004 + 1.1e-5 * 1.108**age) for age in AGES}
WOMEN = {age: min(1.0, 0.0002 + 0.6e-5 * 1.110**age) for age in AGES}


def exact_years(start, at):
    def anniversary(year):
        try:
            return start.replace(year=year)
        except ValueError:
            return date(year, 3, 1)

    year = at.year if anniversary(at.year) <= at else at.year - 1
    return year - start.year + (at - anniversary(year)).days / (anniversary(year + 1) - anniversary(year)).days


def life_table(rates, rating=0):
    """l(x), linear between whole ages."""
    first, last = min(rates), max(rates)
    alive = [1.0]
    for age in range(260):
        alive.append(alive[-1] * (0 if age + rating >= last else 1 - rates[max(age + rating, first)]))
    return lambda age: alive[int(age)] + age % 1 * (alive[int(age) + 1] - alive[int(age)])


def value_member(member, at, scheme, discount, prices, salaries, leaving=False):
    """`discount`, `prices` and `salaries` are functions of time. A tranche is (revaluation cap, floor, cap)."""
    status, age = member["status"], exact_years(member["date_of_birth"], at)
    male = member["sex"] == "M"
    own, other = (scheme["men"], scheme["women"]) if male else (scheme["women"], scheme["men"])
    wait = max(scheme["retirement_age"] - age, 0) if status in ("active", "deferred") else 0
    reaches = own(age + wait) / own(age) if scheme["deaths_before_retirement"] else 1
    spouse_age = age + wait + (-scheme["age_gap"] if male else scheme["age_gap"])
    reversion = 0 if status == "dependant" else scheme["spouse_fraction"] * scheme["married"]

    pensions = {name: member.get(f"pension_{name}") for name in scheme["tranches"]}
    if all(pension is None for pension in pensions.values()):
        pensions[scheme["accruing"]] = scheme["accrual"] * member["salary"] * exact_years(member["date_joined"], at)

    value, frequency = 0.0, scheme["frequency"]
    for name, (revaluation_cap, floor, cap) in scheme["tranches"].items():
        pension = pensions[name] or 0
        if status == "active" and not leaving:
            pension *= salaries(wait)
        else:
            pension *= min(prices(wait), (1 + revaluation_cap) ** wait)
        for step in range(110 * frequency if pension else 0):
            time = step / frequency
            if step and step % frequency == 0:
                pension *= 1 + min(max(prices(wait + time) / prices(wait + time - 1) - 1, floor), cap)
            alive = own(age + wait + time) / own(age + wait)
            widowed = (1 - alive) * other(spouse_age + time) / other(spouse_age)
            value += reaches * pension / frequency * (alive + reversion * widowed) * discount(wait + time)
    return value


def flat(discount, inflation, salary_growth):
    return lambda t: (1 + discount) ** -t, lambda t: (1 + inflation) ** t, lambda t: (1 + salary_growth) ** t
