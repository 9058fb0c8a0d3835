"""Values a scheme again at the date of its last formal valuation, to give the plan its starting point.

The signed liability is a total, with no cash flows behind it. So Fundline values the latest extract (the membership
data) at that date, on that day's market and on the basis as it stood when the valuation was recorded. The signed
liability over Fundline's own is the *calibration*. A `Term` is a number that carries its formula and inputs.
"""

from datetime import date
from functools import cached_property

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import month_end
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.plan_start import assets_on
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

KEY = "funding.valuation"
_DIFFERENCE_TO_WARN_OF = 0.02  # as a share of the signed figure
_FACTOR_TO_REFUSE = 2  # figures this far apart are not of the same thing, or not in the same units


def recorded_on(assumptions: Assumptions) -> date:
    """The first day on which the formal valuation is in force: its own date, or that of its dated table if later."""
    layer = assumptions.layer_setting(KEY)
    assert layer
    if layer.of_firm:
        problem = f"{layer.prefix}{KEY} cannot be set for the whole firm"
        raise Refusal(Finding(problem, "Put it in the scheme's own scheme.toml.", layer.file.name))
    valuation_date: date = assumptions.value(f"{KEY}.date")
    return max(layer.since, valuation_date)


class FormalValuation:
    """The formal valuation that is in force in the month of `record`, which makes the figures on its basis."""

    def __init__(self, scheme: SchemeValuation, record: Recorder) -> None:
        self._scheme = scheme
        self._record = record
        self._assumptions = scheme.scheme_data.assumptions_at(record.date)
        self._file, self._written_key = self._assumptions.place(KEY)
        self.date: date = self._assumptions.value(f"{KEY}.date")
        # As with any setting, a dated table anywhere in a month is in force for that month.
        self.agreed_on = min(month_end(recorded_on(self._assumptions)), record.date)
        self.assets = self._assumptions.term(f"{KEY}.assets").named("signed_assets")
        self.liability = self._assumptions.term(f"{KEY}.liability").named("signed_liability")

    @cached_property
    def own_valuation(self) -> BasisValuation:
        """Fundline's valuation at the formal valuation's date. Refuses if there is no extract or market data for it."""
        scheme_data = self._scheme.scheme_data
        if min(scheme_data.extract_files) > self.date:
            problem = f"{self._written_key} is dated {self.date}, before the first extract"
            remedy = f"Add the data on which it was made, as {scheme_data.extract_folder}/{self.date}.csv."
            raise Refusal(Finding(problem, remedy, self._file))
        assumptions = scheme_data.assumptions_at(recorded_on(self._assumptions))
        valuation = self._scheme.valuation_on_assumptions(str(self._record.basis), self.date, assumptions)
        return valuation.varied("for the formal valuation")

    @cached_property
    def calibration(self) -> Term:
        """The signed liability over Fundline's own at the same date, with a warning if the two are far apart."""
        own_liability = self.own_valuation.liability.named(f"liability at {self.date}")
        inputs = {**own_liability.inputs, "date": self._assumptions.source(f"{KEY}.date")}
        own = self._record("liability_at_valuation", Term(own_liability.value, own_liability.formula, inputs))
        remedy = "Check its units, and that the extract, the benefits and the basis are those of the valuation."
        warnings = self._compared("liability", self.liability, own.value, remedy)
        warnings += self._warnings_of_assets() + self._warnings_of_benefit_changes()
        return self._record("plan_calibration", self.liability / own, remarks=tuple(warnings))

    def _warnings_of_assets(self) -> list[Finding]:
        """Compares the signed assets with Fundline's own, if the scheme has a statement by the valuation's date."""
        if self._scheme.scheme_data.statements.dates[0] > self.date:
            return []
        own = assets_on(self._scheme, self.own_valuation)
        remedy = "Check its units, and add the statement of that date. The difference counts as being off the plan."
        return self._compared("assets", self.assets, own.value, remedy)

    def _compared(self, name: str, signed: Term, own: float, remedy: str) -> list[Finding]:
        difference = own / signed.value - 1
        if abs(difference) <= _DIFFERENCE_TO_WARN_OF:
            return []
        problem = (
            f"{self._written_key}.{name} is {signed.value:,.0f}, and Fundline's own figure at {self.date} is "
            f"{own:,.0f}, which is {abs(difference):,.1%} {'more' if difference > 0 else 'less'}"
        )
        if not 1 / _FACTOR_TO_REFUSE < own / signed.value < _FACTOR_TO_REFUSE:
            raise Refusal(Finding(problem, remedy, self._file))
        return [Finding(problem, remedy, self._file, severity="warning", kind="plausibility")]

    def _warnings_of_benefit_changes(self) -> list[Finding]:
        changes = self._scheme.scheme_data.folder.benefit_changes
        days = [change.day for change in changes if self.date < change.since <= self.agreed_on]
        if not days:
            return []
        problem = f"the plan keeps the benefits of {self.date}, and does not expect their change on {days[0]}"
        remedy = "Allow for that in reading it: the change counts as being ahead of the plan, or behind it."
        return [Finding(problem, remedy, self._file, severity="warning", kind="plausibility")]
