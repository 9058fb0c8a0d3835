"""A member of a fund that pays a single sum on leaving."""

from support.every_rule.life import Member


class LumpSumMember(Member):
    def multiple(self, service, rate=None):
        return min((rate or self.rules["lump_sum"]["multiple"]) * service, self.rules["lump_sum"].get("maximum", 99))

    def on_leaving(self, time, kind="resignation"):
        rules, service = self.rules["lump_sum"], self.served + time
        early = min(self.wait(), rules.get("early_retirement_age", 99) - self.age) - time
        if early <= 0:
            return self.multiple(service)
        rule = rules.get(kind, {})
        steps = [share for years, share in rule.get("vesting", {0: 1}).items() if int(years) <= service]
        return self.multiple(service, rule.get("multiple")) * [0, *steps][-1] * (1 - rule.get("discount", 0)) ** early

    def accrued(self):
        """Stevenson's B t / n."""
        total = self.served + self.wait()
        return self.multiple(total) * self.pensionable(0) * self.served / total

    def value(self, until=0.0, leaving=False):
        if leaving:
            return self.on_leaving(0) * self.pensionable(0)
        value = 0
        for time, cause, chance in self.exits(self.wait()):
            service = self.served + time
            multiple = self.on_leaving(time) if cause == "withdrawal" else self.multiple(service)
            benefit = multiple * self.pensionable(time) * (self.served + min(time, until)) / service
            if time < until and cause in ("death", "ill_health"):
                rule = self.death if cause == "death" else self.rules.get("ill_health", {})
                granted = self.multiple(service + rule.get("prospective_service", 0) * (self.wait() - time))
                benefit += (granted - multiple) * self.pensionable(time)
                benefit += self.life_cover(time) * (cause == "death")
            value += chance * benefit * self.world.before_retirement(time)
        return value
