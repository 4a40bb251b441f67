"""The shadows' savings in words."""

from collections.abc import Iterator

from components.quantities import HOUR_S
from twin.report.wording import amount, duration, energy, listed, money, number, percent
from twin.results.run import Run
from twin.results.savings import ShadowSaving

_POOR_BILL = 0.05


def savings_findings(run: Run) -> Iterator[str]:
    currency = run.site.tariff.currency
    for name, saving in run.savings.items():
        sign, verb = (1, "saved") if saving.saved_cost >= 0 else (-1, "cost an extra")
        low, high = sorted((sign * saving.low, sign * saving.high))
        share = "" if saving.share is None else f", or {percent(abs(saving.share))} of the bill"
        yield (
            f"In {duration(HOUR_S * saving.hours)}, {name} would have {verb} {money(abs(saving.saved_cost), currency)} "
            f"(likely {number(low, 2)} to {money(high, currency)}){share}{_comfort(saving)}."
        )
    if saving_of_any := next(iter(run.savings.values()), None):
        yield f"These savings are estimated on a model. {_check(saving_of_any, currency)}"


def _comfort(saving: ShadowSaving) -> str:
    worse = [f"{amount(saving.added_discomfort_kh, 'K·h')} more discomfort"] if saving.added_discomfort_kh > 0.5 else []
    worse += [f"{energy(saving.added_unmet_heat_kwh)} more unmet heat"] if saving.added_unmet_heat_kwh > 0.5 else []
    return f", with {listed(worse)}" if worse else ""


def _check(saving: ShadowSaving, currency: str) -> str:
    text = f"The model's bill for the plant as it ran is {money(saving.model_cost, currency)}"
    if not saving.measured_cost:
        return f"{text}, and no meter checks that."
    is_poor = abs(saving.model_cost / saving.measured_cost - 1) > _POOR_BILL
    advice = " “geotwin calibrate” brings them closer, and narrows the range." if is_poor else ""
    return f"{text}, and the metered one is {money(saving.measured_cost, currency)}.{advice}"
